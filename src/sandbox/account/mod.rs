//! The simulated account: its instances, its money and its history. No wire formats.

mod fleet;
mod instance;
mod ledger;
mod operations;
mod renewals;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem::take;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::Value;

pub use fleet::{Fleet, Order, Page, Selection};
pub use instance::{Bond, Instance, Obstacle};
pub use ledger::{Cause, Charge, Ledger, Outcome, Told, Write};
pub use operations::{Change, Operation};

use super::scenario::{Edit, NO_REGION, Region, Scenario};

pub const CLAIMS: &str = "renewctl-order";

#[derive(Debug)]
pub struct Account {
    /// How its cloud behaves. The balance, claims, regions and instances in it were only the start.
    pub rules: Scenario,
    pub balance: Decimal,
    /// The values of each tag that is attached to nothing.
    pub tags: BTreeMap<String, BTreeSet<String>>,
    pub regions: BTreeMap<String, Region>,
    pub fleet: Fleet,
    /// Soonest first.
    pub pending: VecDeque<Operation>,
    pub ledger: Ledger,
}

impl Account {
    /// Takes the scenario's instances, counting their relative dates from `today`.
    pub fn open(mut scenario: Scenario, today: Timestamp) -> anyhow::Result<Self> {
        let mut regions = scenario.regions.clone();
        regions.entry(instance::HOME_REGION.to_owned()).or_default();
        let mut instances = Vec::new();
        for (index, entry) in take(&mut scenario.instances).into_iter().enumerate() {
            let instance =
                Instance::describe(entry, today).with_context(|| format!("instances[{index}]"))?;
            open_region(&mut regions, &instance);
            instances.push(instance);
        }
        instance::check_amount("balance", scenario.balance)?;
        Ok(Self {
            balance: scenario.balance,
            tags: [(CLAIMS.to_owned(), scenario.claims.drain(..).collect())].into(),
            regions,
            fleet: Fleet::new(instances)?,
            pending: VecDeque::new(),
            ledger: Ledger::default(),
            rules: scenario,
        })
    }

    pub fn edit(&mut self, edit: &Edit, now: Timestamp) -> anyhow::Result<()> {
        match edit {
            Edit::Create(entry) => {
                let instance = Instance::describe(entry.clone(), now)?;
                let id = &instance.id;
                ensure!(self.fleet.get(id).is_none(), "{id} exists already");
                self.put(instance);
            }
            Edit::Change(fields) => {
                let id = fields.get("id").and_then(Value::as_str);
                let instance = self.existing(id.context("id: expected a string")?)?;
                self.put(instance.changed(fields, now)?);
            }
            Edit::Delete(id) => {
                self.existing(id)?;
                self.fleet.remove(|instance| instance.id == *id);
            }
            Edit::Claims(values) => {
                self.tags.insert(CLAIMS.to_owned(), values.clone());
            }
            Edit::Renew(id) => {
                self.existing(id)?;
                self.renew_automatically(id, now);
            }
            Edit::Balance(balance) => {
                instance::check_amount("balance", *balance)?;
                self.balance = *balance;
            }
        }
        Ok(())
    }

    fn put(&mut self, instance: Instance) {
        open_region(&mut self.regions, &instance);
        self.fleet.put(instance);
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
