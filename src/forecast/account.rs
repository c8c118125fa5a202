//! Puts one account's forecast together.

use std::collections::{BTreeMap, HashMap};

use rust_decimal::Decimal;

use super::calendar::billing_day;
use super::costs::{Costs, costs};
use super::run_out::{self, RunOut};
use super::schedule::Schedule;
use super::{Entry, Forecast, Horizon, Month, Product, Quotes, effect, risks, savings};
use crate::model::{Instance, Money, Site, Tariff};
use crate::plan::Plan;

const PERIOD_ASSUMED: &str = "billing gives no renewal period for it, so a month is assumed";

/// All that is known of an account, but for its renewal prices.
pub struct Account<'a> {
    pub id: String,
    pub site: Site,
    pub horizon: Horizon,
    pub instances: Vec<&'a Instance>,
    /// Or why it could not be read.
    pub balance: Result<Money, String>,
    /// By id, of the machines that could be prepaid.
    pub tariffs: HashMap<String, Result<Tariff, String>>,
    pub plan: Option<&'a Plan>,
}

impl<'a> Account<'a> {
    /// `None` while `quotes` wants more batches priced.
    pub fn forecast(&self, quotes: &mut Quotes<'a>) -> Option<Forecast> {
        let schedules: Vec<Schedule> = (self.instances.iter())
            .filter_map(|instance| Schedule::current(instance, &self.horizon))
            .collect();
        let costs = costs(&schedules, &self.horizon, quotes)?;
        let total = costs.whole.amount;
        let run_out = match &self.balance {
            Ok(balance) => run_out::find(&costs.months, balance.amount, quotes)?,
            Err(_) => RunOut::Never,
        };
        let plan = match self.plan {
            Some(plan) => Some(effect::effect(self, plan, total, quotes)?),
            None => None,
        };
        let assumed = (schedules.iter())
            .filter(|schedule| schedule.is_period_assumed)
            .map(|schedule| (schedule.item.instance, PERIOD_ASSUMED.to_owned()));
        let balance = self.balance.as_ref().ok();
        Some(Forecast {
            id: self.id.clone(),
            site: self.site,
            total: self.money(total),
            balance: balance.cloned(),
            balance_problem: self.balance.as_ref().err().cloned(),
            balance_runs_out: run_out.day(),
            balance_runs_out_is_earliest: matches!(run_out, RunOut::NotBefore(_)),
            shortfall: (balance.filter(|_| run_out != RunOut::Never))
                .map(|balance| self.money(total.saturating_sub(balance.amount))),
            months: self.months(&costs),
            products: self.products(&schedules, &costs),
            unpriced: self.entries(costs.whole.unpriced),
            estimated: self.entries(costs.whole.estimated.into_iter().chain(assumed)),
            risks: risks::risks(self, &schedules, run_out.day()),
            plan,
            savings: savings::savings(self),
        })
    }

    fn months(&self, costs: &Costs) -> Vec<Month> {
        let mut balance = self.balance.as_ref().ok().map(|balance| balance.amount);
        let months = self.horizon.calendar_months().zip(&costs.months);
        let months = months.map(|((first_day, last_day), month)| {
            balance = balance.map(|balance| balance.saturating_sub(month.total()));
            let is_unknown = month.priced.is_empty() && !month.unpriced.is_empty();
            Month {
                month: first_day.strftime("%Y-%m").to_string(),
                first_day,
                last_day,
                renewals: month.priced.len() + month.unpriced.len(),
                unpriced_renewals: month.unpriced.len(),
                cost: (!is_unknown).then(|| self.money(month.total())),
                products: (month.by_product.iter())
                    .map(|(product, cost)| ((*product).to_owned(), self.money(*cost)))
                    .collect(),
                balance_after: balance.map(|balance| self.money(balance)),
            }
        });
        months.collect()
    }

    /// The dearest first, and those without a price last.
    fn products(&self, schedules: &[Schedule], costs: &Costs) -> Vec<Product> {
        let mut products: BTreeMap<&str, Product> = BTreeMap::new();
        for schedule in schedules {
            let name = schedule.item.instance.product();
            let product = products.entry(name).or_insert_with(|| Product {
                product: name.to_owned(),
                ..Product::default()
            });
            product.instances += 1;
            product.renewals += schedule.days.len();
        }
        for (name, product) in &mut products {
            let months = costs.months.iter();
            product.unpriced_renewals = (months.clone().flat_map(|month| &month.unpriced))
                .filter(|item| item.instance.product() == *name)
                .count();
            product.cost = (months.filter_map(|month| month.by_product.get(name).copied()))
                .reduce(Decimal::saturating_add)
                .map(|cost| self.money(cost));
        }
        let mut products: Vec<Product> = products.into_values().collect();
        products
            .sort_by_key(|product| std::cmp::Reverse(product.cost.as_ref().map(|it| it.amount)));
        products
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
