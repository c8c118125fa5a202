//! The built-in account.

use jiff::Timestamp;

use super::account::Account;
use super::calendar;
use super::scenario::Scenario;
use crate::model::{Deadline, Site, billing_day};

pub fn scenario(site: Site) -> anyhow::Result<Scenario> {
    let mut scenario = Scenario::parse(include_str!("demo.json"))?;
    scenario.site = site;
    // Request ids must differ from those of earlier runs, which the account remembers.
    scenario.seed = fastrand::u64(..);
    Ok(scenario)
}

/// Its dates count from the end of the day, so all of a day's runs see the same account.
pub fn open(site: Site, now: Timestamp) -> anyhow::Result<Account> {
    let end_of_day = Deadline::Day(billing_day(now)).end();
    Account::open(scenario(site)?, calendar::whole_second(end_of_day))
}
