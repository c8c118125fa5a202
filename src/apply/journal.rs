//! The record of orders, written ahead of them. It is how a later run knows not to buy again.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::pending::{Goal, Pending};
use crate::model::{ChargeType, Kind, Money};
use crate::plan::Change;

/// Only the lines of a renewal need this one. The others are written as version 1.
const FORMAT_VERSION: u32 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// About to be sent. Nothing later means that the run ended without learning more.
    Intended,
    Accepted,
    /// Sent, with no clear answer.
    Unclear,
    /// The cloud said no, at once or later. Nothing was bought.
    Failed,
    /// Read back.
    Done,
}

/// One line. Each holds the whole order, so the last line for an instance is all that counts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub stage: Stage,
    pub ordered_at: Timestamp,
    pub account: String,
    pub id: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub region: Option<String>,
    pub charge_type: ChargeType,
    pub months: Option<u8>,
    pub price: Option<Money>,
    pub plan_digest: String,
    pub request_id: Option<String>,
    /// The expiry that a renewal adds to. `None` for a conversion.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renews: Option<Timestamp>,
    /// Its announcement among the claims.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<String>,
}

impl Entry {
    pub fn amount(&self) -> rust_decimal::Decimal {
        self.price.as_ref().map(|it| it.amount).unwrap_or_default()
    }

    pub fn pending(&self) -> Pending {
        let goal = match (self.months, self.renews) {
            (Some(months), Some(from)) => Goal::Renewed { months, from },
            (Some(months), None) => Goal::Prepaid { months },
            (None, _) => Goal::Postpaid,
        };
        Pending {
            region: self.region.clone().unwrap_or_default(),
            goal,
            at: self.ordered_at,
        }
    }

    /// It may have taken effect, or may yet.
    pub fn is_open(&self) -> bool {
        !matches!(self.stage, Stage::Failed | Stage::Done)
    }
}

#[derive(Serialize, Deserialize)]
struct Line<T> {
    format_version: u32,
    #[serde(flatten)]
    order: T,
}

/// The caller holds the directory's [`Lock`](super::Lock).
#[derive(Default)]
pub struct Journal {
    path: PathBuf,
    /// By account and instance.
    latest: RefCell<BTreeMap<(String, String), Entry>>,
    /// What a torn last line needs before the next is added: the length to cut to, and a prefix.
    repair: RefCell<Option<(u64, &'static str)>>,
    /// Once it could not be read or written, no order may rely on it.
    fault: RefCell<Option<String>>,
}

impl Journal {
    /// A journal that cannot be read still opens, with a [`fault`](Self::fault): free changes need none.
    pub fn open(directory: &Path) -> Self {
        let journal = Self {
            path: directory.join("journal.jsonl"),
            ..Self::default()
        };
        if let Err(error) = journal.load() {
            journal.fail("read", &error);
        }
        journal
    }

    pub fn fault(&self) -> Option<String> {
        self.fault.borrow().clone()
    }

    fn fail(&self, verb: &str, error: &anyhow::Error) -> String {
        let path = self.path.display();
        let fault = format!("the journal {path} cannot be {verb}: {error:#}");
        self.fault.borrow_mut().insert(fault).clone()
    }

    pub(super) fn latest(&self, account: &str, id: &str) -> Option<Entry> {
        let key = (account.to_owned(), id.to_owned());
        self.latest.borrow().get(&key).cloned()
    }

    /// An order for the instance that may still take effect.
    pub(super) fn open_order(&self, account: &str, id: &str) -> Option<Entry> {
        self.latest(account, id).filter(Entry::is_open)
    }

    /// Whether the instance was seen to change by an order from `since` or later.
    pub fn has_ordered(&self, change: &Change, since: Timestamp) -> bool {
        self.latest(&change.account, &change.id)
            .is_some_and(|order| order.stage == Stage::Done && order.ordered_at >= since)
    }

    /// The instances of an account that have an open order.
    pub(super) fn open_ids(&self, account: &str) -> Vec<String> {
        let latest = self.latest.borrow();
        let open = (latest.values()).filter(|order| order.is_open() && order.account == account);
        open.map(|order| order.id.clone()).collect()
    }

    /// Returns once the line is on disk.
    pub(super) fn record(&self, order: Entry) -> Result<(), String> {
        if let Some(fault) = self.fault() {
            return Err(fault);
        }
        (self.append(&order)).map_err(|error| self.fail("written", &error))?;
        self.remember(order);
        Ok(())
    }

    /// Moves an open order on. If that cannot be written it stays open on disk, which errs on the
    /// safe side, and the fault stops further orders.
    pub(super) fn advance(&self, mut order: Entry, stage: Stage, request_id: Option<&str>) {
        order.stage = stage;
        order.request_id = request_id.map(str::to_owned).or(order.request_id);
        let _ = self.record(order);
    }

    fn remember(&self, order: Entry) {
        let key = (order.account.clone(), order.id.clone());
        self.latest.borrow_mut().insert(key, order);
    }

    fn load(&self) -> anyhow::Result<()> {
        match std::fs::metadata(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            metadata => anyhow::ensure!(metadata?.is_file(), "it is not a regular file"),
        }
        let bytes = std::fs::read(&self.path)?;
        anyhow::ensure!(
            !bytes.starts_with(b"\xff\xfe") && !bytes.starts_with(b"\xfe\xff"),
            "it was saved as UTF-16; save it as UTF-8"
        );

        // As one long line it would pass for a torn one, and be dropped.
        anyhow::ensure!(
            bytes.contains(&b'\n') || !bytes.trim_ascii().contains(&b'\r'),
            "its lines end in CR alone; save it with LF"
        );
        let mut start = 0;
        for (index, line) in bytes.split_inclusive(|byte| *byte == b'\n').enumerate() {
            let end = start + line.len();
            let is_last = bytes[end..].trim_ascii().is_empty();
            let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
            let text = text.trim_ascii();
            match serde_json::from_slice::<serde_json::Value>(text) {
                _ if text.is_empty() => {}
                Ok(line) => {
                    self.remember(parse(line).with_context(|| format!("line {}", index + 1))?)
                }
                // Its write never finished, so the order that it announces was never sent.
                Err(error) if is_last && (error.is_eof() || !line.ends_with(b"\n")) => {
                    self.repair.replace(Some((start as u64, "")));
                    return Ok(());
                }
                Err(_) => anyhow::bail!("line {} is damaged", index + 1),
            }
            start = end;
        }
        if bytes.last().is_some_and(|byte| *byte != b'\n') {
            self.repair.replace(Some((bytes.len() as u64, "\n")));
        }
        Ok(())
    }

    fn append(&self, order: &Entry) -> anyhow::Result<()> {
        let mut line = String::new();
        if let Some((length, prefix)) = self.repair.take() {
            let file = File::options().write(true).open(&self.path)?;
            file.set_len(length)?;
            line.push_str(prefix);
        }
        line.push_str(&serde_json::to_string(&Line {
            format_version: order.renews.map_or(1, |_| FORMAT_VERSION),
            order,
        })?);
        line.push('\n');
        let is_new = !self.path.exists();
        let mut file = File::options().create(true).append(true).open(&self.path)?;
        file.write_all(line.as_bytes())?;
        file.sync_all()?;
        // A new file, in a directory that may be new too, survives a power cut only once their
        // entries do. Windows has no such call and needs none.
        if is_new && cfg!(unix) {
            for directory in std::path::absolute(&self.path)?.ancestors().skip(1).take(2) {
                File::open(directory)?.sync_all()?;
            }
        }
        Ok(())
    }
}

fn parse(line: serde_json::Value) -> anyhow::Result<Entry> {
    let version = line.get("format_version").and_then(|it| it.as_u64());
    anyhow::ensure!(
        version.is_none_or(|version| version <= u64::from(FORMAT_VERSION)),
        "it was written by a newer renewctl"
    );
    Ok(serde_json::from_value::<Line<Entry>>(line)?.order)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIXTURE: &str = include_str!("../../tests/fixtures/journal-v1.jsonl");
    const ACCOUNT: &str = "100000000001";

    fn open(content: impl AsRef<[u8]>) -> (tempfile::TempDir, Journal) {
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join("journal.jsonl"), content).unwrap();
        let journal = Journal::open(directory.path());
        (directory, journal)
    }

    fn open_ids(journal: &Journal) -> Vec<String> {
        assert_eq!(journal.fault(), None);
        journal.open_ids(ACCOUNT)
    }

    #[test]
    fn version_1_opens_however_it_was_saved() {
        let from_windows = format!("\u{feff}{}", FIXTURE.replace('\n', "\r\n"));
        for content in [FIXTURE, &from_windows] {
            let (_directory, journal) = open(content);
            assert_eq!(open_ids(&journal), ["ins-00000002"]);
            let done = journal.latest(ACCOUNT, "ins-00000001").unwrap();
            assert_eq!((done.stage, done.months), (Stage::Done, Some(12)));
            assert_eq!(done.price.unwrap().to_string(), "600.00 USD");
        }
    }

    #[test]
    fn version_2_holds_a_renewal() {
        let (_directory, journal) = open(include_str!("../../tests/fixtures/journal-v2.jsonl"));
        assert_eq!(open_ids(&journal), ["cdb-00000001"]);
        let from = "2027-01-02T15:59:59Z".parse().unwrap();
        let order = journal.open_order(ACCOUNT, "cdb-00000001").unwrap();
        assert_eq!(order.pending().goal, Goal::Renewed { months: 12, from });
    }

    #[test]
    fn a_journal_cut_at_any_byte_opens_and_takes_more_lines() {
        let (_directory, whole) = open(FIXTURE);
        let mut order = whole.open_order(ACCOUNT, "ins-00000002").unwrap();
        order.id = "ins-00000009".into();
        for length in (0..=FIXTURE.len()).step_by(23).chain([FIXTURE.len() - 1]) {
            let (directory, journal) = open(&FIXTURE[..length]);
            let mut expected = open_ids(&journal);
            expected.push(order.id.clone());
            journal.record(order.clone()).unwrap();
            let reopened = Journal::open(directory.path());
            assert_eq!(open_ids(&reopened), expected, "{length}");
        }
    }

    #[test]
    fn damage_other_than_a_torn_last_line_or_a_newer_version_is_a_fault() {
        for (content, fault) in [
            (format!("{},\n", FIXTURE.trim_end()), "is damaged"),
            (FIXTURE.replace('\n', "\r"), "CR alone"),
            (format!("{{\"sta\n{FIXTURE}"), "line 1 is damaged"),
            ("{\"format_version\":3}\n".to_owned(), "newer renewctl"),
        ] {
            assert!(open(content).1.fault().unwrap().contains(fault), "{fault}");
        }
    }
}
