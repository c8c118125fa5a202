//! The simulated account: its instances, its money and its history. No wire formats.

mod fleet;
mod instance;
mod ledger;
mod operations;
mod renewals;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use anyhow::{Context, ensure};
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::Deserialize;
use serde_json::{Map, Value};

pub use fleet::{Fleet, Order, Selection};
pub use instance::{Bond, Instance, NO_REGION, OTHER_PRODUCT, Obstacle};
pub use ledger::{Cause, Charge, Ledger, Outcome, Told, Write};
pub use operations::{Change, Operation};

use super::scenario::{Region, Scenario};
use crate::model::Site;

pub const CLAIMS: &str = "renewctl-order";

#[derive(Debug)]
pub struct Account {
    pub site: Site,
    pub id: u64,
    pub balance: Decimal,
    pub on_credit: bool,
    pub converts_to_postpaid: bool,
    pub overlapping_orders: bool,
    pub record_lag_ms: u32,
    short_days: u8,
    flag_lock_ms: u32,
    /// The values of each tag that is attached to nothing.
    pub tags: BTreeMap<String, BTreeSet<String>>,
    pub regions: BTreeMap<String, Region>,
    pub fleet: Fleet,
    /// Soonest first.
    pub pending: VecDeque<Operation>,
    pub ledger: Ledger,
}

/// What someone does in the console, behind the client's back.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    Create(Value),
    /// An `id`, and the fields to replace.
    Change(Map<String, Value>),
    Delete(String),
    Balance(Decimal),
    /// The cloud makes its next automatic renewal now, if it is set to.
    Renew(String),
    /// Replaces the values of the tag that claims instances.
    Claims(BTreeSet<String>),
}

impl Account {
    /// Takes the scenario's instances, counting their relative dates from `today`.
    pub fn open(scenario: &mut Scenario, today: Timestamp) -> anyhow::Result<Self> {
        let entries = std::mem::take(&mut scenario.instances)
            .into_iter()
            .enumerate();
        let instances = entries
            .map(|(index, entry)| {
                Instance::describe(entry, today).with_context(|| format!("instances[{index}]"))
            })
            .collect::<anyhow::Result<Vec<_>>>()?;
        instance::check_amount("balance", scenario.balance)?;
        let mut regions = scenario.regions.clone();
        regions.entry(instance::HOME_REGION.to_owned()).or_default();
        instances
            .iter()
            .for_each(|instance| open_region(&mut regions, instance));
        Ok(Self {
            site: scenario.site,
            id: scenario.account_id,
            balance: scenario.balance,
            on_credit: scenario.on_credit,
            converts_to_postpaid: scenario.converts_to_postpaid,
            overlapping_orders: scenario.overlapping_orders,
            record_lag_ms: scenario.record_lag_ms,
            short_days: scenario.short_days,
            flag_lock_ms: scenario.flag_lock_ms,
            tags: [(CLAIMS.to_owned(), scenario.claims.drain(..).collect())].into(),
            regions,
            fleet: Fleet::new(instances)?,
            pending: VecDeque::new(),
            ledger: Ledger::default(),
        })
    }

    pub fn edit(&mut self, edit: &Edit, now: Timestamp) -> anyhow::Result<()> {
        let instance = match edit {
            Edit::Create(entry) => {
                let instance = Instance::describe(entry.clone(), now)?;
                ensure!(
                    self.fleet.get(&instance.id).is_none(),
                    "{} exists already",
                    instance.id
                );
                instance
            }
            Edit::Change(fields) => {
                let id = fields.get("id").and_then(Value::as_str);
                self.existing(id.context("id: expected a string")?)?
                    .changed(fields, now)?
            }
            Edit::Delete(id) => {
                self.existing(id)?;
                self.fleet.remove(|instance| instance.id == *id);
                return Ok(());
            }
            Edit::Claims(values) => {
                self.tags.insert(CLAIMS.to_owned(), values.clone());
                return Ok(());
            }
            Edit::Renew(id) => {
                self.existing(id)?;
                self.renew_automatically(id, now);
                return Ok(());
            }
            Edit::Balance(balance) => {
                instance::check_amount("balance", *balance)?;
                self.balance = *balance;
                return Ok(());
            }
        };
        open_region(&mut self.regions, &instance);
        self.fleet.put(instance);
        Ok(())
    }

    fn existing(&self, id: &str) -> anyhow::Result<&Instance> {
        self.fleet
            .get(id)
            .with_context(|| format!("there is no instance {id}"))
    }

    fn charge(&mut self, charge: Charge) {
        self.balance = self.balance.saturating_sub(charge.amount);
        self.ledger.charges.push(charge);
    }
}

fn open_region(regions: &mut BTreeMap<String, Region>, instance: &Instance) {
    if let Some(region) = &instance.region
        && region != NO_REGION
    {
        regions.entry(region.clone()).or_default();
    }
}
