//! The built-in account's changes on disk, shared by every process in a directory.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs::File;
use std::io::{ErrorKind, Write as _};
use std::path::{Path, PathBuf};

use anyhow::Context;
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::account::{Account, Charge, Operation, Write};
use super::{demo, scenario};
use crate::hint::hinted;
use crate::model::Site;

const FORMAT_VERSION: u64 = 2;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    format_version: u64,
    now: Timestamp,
    balance: Decimal,
    instances: Vec<Value>,
    pending: VecDeque<Operation>,
    writes: Vec<Write>,
    charges: Vec<Charge>,
    #[serde(default)]
    usage: BTreeMap<jiff::civil::Date, Decimal>,
    #[serde(default)]
    tags: BTreeMap<String, BTreeSet<String>>,
}

#[derive(Debug)]
pub struct Store {
    directory: PathBuf,
    site: Site,
    /// The file's content that the account in memory stands on; `None` for no file.
    seen: Option<Vec<u8>>,
    /// The account in memory holds a change that could not be stored.
    is_ahead: bool,
}

impl Store {
    pub fn new(directory: &Path, site: Site) -> Self {
        Self {
            directory: directory.to_owned(),
            site,
            seen: None,
            is_ahead: false,
        }
    }

    fn path(&self) -> PathBuf {
        self.directory.join(format!("account-{}.json", self.site))
    }

    /// Keeps other processes from writing until it is dropped.
    pub fn lock(&self) -> anyhow::Result<File> {
        let path = self.directory.join("account.lock");
        let mut options = File::options();
        options.append(true).read(true).create(true);
        std::fs::create_dir_all(&self.directory)
            .and_then(|()| options.open(&path))
            .and_then(|file| file.lock().map(|()| file))
            .with_context(|| format!("cannot lock {}", path.display()))
    }

    /// Replaces the account if the file is not as last seen, and then gives the account's time.
    pub fn refresh(&mut self, account: &mut Account) -> anyhow::Result<Option<Timestamp>> {
        let path = self.path();
        let content = match std::fs::read(&path) {
            Ok(content) => Some(content),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error).context(format!("cannot read {}", path.display())),
        };
        if content == self.seen && !self.is_ahead {
            return Ok(None);
        }
        let today = Timestamp::now();
        let (mut fresh, now) = match &content {
            Some(content) => restore(content, self.site, today).map_err(|error| {
                let path = path.display();
                hinted(
                    format!("cannot use the sandbox's account in {path}: {error:#}"),
                    "`renewctl sandbox reset` starts again from the built-in account",
                )
            })?,
            None => (demo::open(self.site, today)?, today),
        };
        fresh.ledger.counts = std::mem::take(&mut account.ledger.counts);
        *account = fresh;
        (self.seen, self.is_ahead) = (content, false);
        Ok(Some(now))
    }

    pub fn save(&mut self, account: &Account, now: Timestamp) -> anyhow::Result<()> {
        self.is_ahead = true;
        let instances = account.fleet.all().iter().map(serde_json::to_value);
        let content = serde_json::to_vec_pretty(&Saved {
            format_version: FORMAT_VERSION,
            now,
            balance: account.balance,
            instances: instances.collect::<Result<_, _>>()?,
            pending: account.pending.clone(),
            writes: account.ledger.writes.clone(),
            charges: account.ledger.charges.clone(),
            usage: account.ledger.usage.clone(),
            tags: account.tags.clone(),
        })?;
        let path = self.path();
        // One name will do under the lock, and a killed process leaves no litter that grows.
        let draft = path.with_extension("tmp");
        let _ = std::fs::remove_file(&draft);
        File::create_new(&draft)
            .and_then(|mut file| file.write_all(&content).and_then(|()| file.sync_data()))
            .and_then(|()| std::fs::rename(&draft, &path))
            .with_context(|| format!("cannot write {}", path.display()))?;
        (self.seen, self.is_ahead) = (Some(content), false);
        Ok(())
    }
}

/// The account as it would be `today`, had it been running all along.
fn restore(content: &[u8], site: Site, today: Timestamp) -> anyhow::Result<(Account, Timestamp)> {
    let saved: Saved = scenario::read_versioned(serde_json::from_slice(content)?, FORMAT_VERSION)?;
    let mut scenario = demo::scenario(site)?;
    scenario.balance = saved.balance;
    scenario.instances = saved.instances;
    let mut account = Account::open(scenario, saved.now)?;
    account.pending = saved.pending;
    account.tags = saved.tags;
    account.ledger.writes = saved.writes;
    account.ledger.charges = saved.charges;
    account.ledger.usage = saved.usage;
    let now = today.max(saved.now);
    account.pass_time(saved.now, now);
    Ok((account, now))
}
