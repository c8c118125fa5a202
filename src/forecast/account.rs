//! What a forecast is made from.

use std::collections::{BTreeMap, HashMap};

use jiff::civil::Date;
use rust_decimal::Decimal;

use super::{Breakdown, Entry, Horizon};
use crate::model::{Deadline, Instance, Money, SECONDS_A_MONTH, Site, Tariff, billing_day};
use crate::plan::Plan;

/// All that is known of an account, but for its renewal prices.
pub struct Account<'a> {
    pub id: String,
    pub site: Site,
    pub horizon: Horizon,
    pub instances: Vec<&'a Instance>,
    pub by: Breakdown,
    /// Or why it could not be read.
    pub balance: Result<Money, String>,
    pub usage_per_month: Option<Decimal>,
    /// By id, of the machines that could be prepaid.
    pub tariffs: HashMap<String, Result<Tariff, String>>,
    pub plan: Option<&'a Plan>,
}

impl<'a> Account<'a> {
    /// One of which only the instances are known.
    pub fn new(id: String, site: Site, horizon: Horizon, instances: Vec<&'a Instance>) -> Self {
        Self {
            id,
            site,
            horizon,
            instances,
            by: Breakdown::default(),
            balance: Err("it was not asked for".to_owned()),
            usage_per_month: None,
            tariffs: HashMap::new(),
            plan: None,
        }
    }

    /// What pay-as-you-go use will have cost by the end of `day`.
    pub(super) fn used_by(&self, day: Date) -> Decimal {
        let end = Deadline::Day(day).end().min(self.horizon.until);
        let seconds = end.duration_since(self.horizon.from).as_secs().max(0);
        let months = Decimal::from(seconds) / Decimal::from(SECONDS_A_MONTH);
        let monthly = self.usage_per_month.unwrap_or_default();
        monthly.saturating_mul(months).round_dp(2)
    }

    pub(super) fn money(&self, amount: Decimal) -> Money {
        Money::new(amount, self.site.currency())
    }

    pub(super) fn entry(&self, instance: &Instance, reason: String) -> Entry {
        Entry {
            id: instance.id.clone(),
            name: instance.name.clone(),
            kind: instance.kind,
            product: instance.product().to_owned(),
            region: instance.region.clone(),
            account: self.id.clone(),
            date: instance.expires.map(billing_day),
            reason,
        }
    }

    /// Each instance once, the soonest expiry first.
    pub(super) fn entries<'i>(
        &self,
        reasons: impl IntoIterator<Item = (&'i Instance, String)>,
    ) -> Vec<Entry> {
        let mut ordered = BTreeMap::new();
        for (instance, reason) in reasons {
            ordered
                .entry((instance.expires.is_none(), instance.expires, &instance.id))
                .or_insert_with(|| self.entry(instance, reason));
        }
        ordered.into_values().collect()
    }
}
