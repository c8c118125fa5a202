//! The forecast as users see it. These keys are a promise; see `docs/forecast.md`.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Serialize, Serializer};

use super::{Breakdown, Horizon};
use crate::model::{Kind, Money, Site, billing_day};

const FORMAT_VERSION: u32 = 1;

#[derive(Debug, Serialize)]
pub struct Report {
    pub format_version: u32,
    pub sandbox: bool,
    pub months: u16,
    pub from: Timestamp,
    pub until: Timestamp,
    #[serde(serialize_with = "as_text")]
    pub by: Breakdown,
    /// No renewal is unpriced.
    pub complete: bool,
    /// `None` when the accounts pay in different currencies.
    pub total: Option<Money>,
    /// The earliest of any account.
    pub balance_runs_out: Option<Date>,
    pub unpriced: Vec<Entry>,
    pub accounts: Vec<Forecast>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

fn as_text<S: Serializer>(by: &Breakdown, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(by)
}

impl Report {
    pub fn new(horizon: Horizon, by: Breakdown, accounts: Vec<Forecast>) -> Self {
        let all = || accounts.iter();
        Self {
            format_version: FORMAT_VERSION,
            sandbox: false,
            by,
            complete: all().all(|account| account.complete),
            months: horizon.months,
            from: horizon.from,
            until: horizon.until,
            total: accounts.first().and_then(|first| {
                let currency = &first.total.currency;
                let totals = || all().map(|account| &account.total);
                (totals().all(|total| total.currency == *currency))
                    .then(|| Money::total(totals(), currency))
            }),
            balance_runs_out: all().filter_map(|account| account.balance_runs_out).min(),
            unpriced: all().flat_map(|account| account.unpriced.clone()).collect(),
            accounts,
            warnings: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn first_and_last_day(&self) -> (Date, Date) {
        (billing_day(self.from), billing_day(self.until))
    }
}

/// Of one account.
#[derive(Debug, Serialize)]
pub struct Forecast {
    pub id: String,
    pub site: Site,
    /// Of the renewals that have a price.
    pub total: Money,
    /// No renewal is unpriced.
    pub complete: bool,
    /// Pay-as-you-go, at the rate of the recent bills. `None` when they could not be read.
    pub usage_per_month: Option<Money>,
    /// The same for all the months.
    pub usage: Option<Money>,
    pub balance: Option<Money>,
    /// Why the balance could not be read.
    pub balance_problem: Option<String>,
    pub balance_runs_out: Option<Date>,
    /// A quote failed, so the true day may be a later one of that month.
    pub balance_runs_out_is_earliest: bool,
    /// The top-up that would cover the total and the use.
    pub shortfall: Option<Money>,
    pub months: Vec<Month>,
    pub products: Vec<Product>,
    pub groups: Vec<Group>,
    /// Empty unless it is itemised.
    #[serde(skip)]
    pub lines: Vec<Line>,
    pub unpriced: Vec<Entry>,
    pub estimated: Vec<Entry>,
    #[serde(flatten)]
    pub risks: Risks,
    /// `None` without a config.
    pub plan: Option<PlanEffect>,
    pub savings: Savings,
}

#[derive(Debug, Serialize)]
pub struct Month {
    /// `2027-01`
    pub month: String,
    pub first_day: Date,
    pub last_day: Date,
    pub renewals: usize,
    pub unpriced_renewals: usize,
    /// `None` when it has renewals and none has a price.
    pub cost: Option<Money>,
    pub products: BTreeMap<String, Money>,
    pub groups: BTreeMap<String, Money>,
    pub usage: Option<Money>,
    pub balance_after: Option<Money>,
}

#[derive(Debug, Serialize)]
pub struct Product {
    pub product: String,
    #[serde(flatten)]
    pub tally: Tally,
}

#[derive(Debug, Serialize)]
pub struct Group {
    /// Empty for the instances that have no such tag or project.
    pub name: String,
    #[serde(flatten)]
    pub tally: Tally,
}

/// One renewal.
#[derive(Debug)]
pub struct Line {
    /// Its date is the renewal's. Its reason is empty for an exact quote.
    pub entry: Entry,
    pub project: Option<String>,
    pub group: String,
    pub months: u16,
    pub cost: Option<Money>,
}

#[derive(Debug, Default, Serialize)]
pub struct Tally {
    pub instances: usize,
    pub renewals: usize,
    pub unpriced_renewals: usize,
    /// `None` when no renewal has a price.
    pub cost: Option<Money>,
}

/// An instance in one of the lists, and why it is there.
#[derive(Debug, Clone, Serialize)]
pub struct Entry {
    pub id: String,
    pub name: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub product: String,
    pub region: Option<String>,
    pub account: String,
    /// When it expires; among the uncovered, the day of the renewal that is not covered.
    pub date: Option<Date>,
    pub reason: String,
}

#[derive(Debug, Serialize)]
pub struct Risks {
    pub isolated: Vec<Entry>,
    /// On automatic renewal, yet past their expiry.
    pub overdue: Vec<Entry>,
    /// Not on automatic renewal.
    pub expiring: Vec<Entry>,
    /// Due on or after the day on which the balance runs out.
    pub uncovered: Vec<Entry>,
}

#[derive(Debug, Serialize)]
pub struct PlanEffect {
    pub changes: usize,
    pub purchases: Money,
    /// How much more the renewals cost.
    pub renewals: Money,
    /// The sum of those two.
    pub difference: Money,
    pub total: Money,
    /// Their hourly charges and refunds are not counted.
    pub made_postpaid: usize,
    pub unpriced: Vec<Entry>,
    pub estimated: Vec<Entry>,
}

#[derive(Debug, Serialize)]
pub struct Savings {
    pub monthly: Money,
    pub machines: Vec<Saving>,
    /// Those for which the vendor did not give both prices.
    pub unknown: Vec<Entry>,
}

/// All but the hourly price are for a month.
#[derive(Debug, Serialize)]
pub struct Saving {
    pub id: String,
    pub name: String,
    pub region: Option<String>,
    pub model: String,
    pub hourly_price: Money,
    pub postpaid: Money,
    pub prepaid: Money,
    pub saving: Money,
}
