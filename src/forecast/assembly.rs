//! Puts one account's forecast together.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rust_decimal::Decimal;

use super::costs::{Costs, costs};
use super::run_out::{self, RunOut};
use super::schedule::Schedule;
use super::{
    Account, Breakdown, Entry, Forecast, Group, Line, Month, Product, Quotes, Tally, risks, savings,
};
use crate::model::{Sum, billing_day};

const PERIOD_ASSUMED: &str = "billing gives no renewal period for it, so a month is assumed";

impl<'a> Account<'a> {
    /// `None` while `quotes` wants more batches priced.
    pub fn forecast(&self, quotes: &mut Quotes<'a>) -> Option<Forecast> {
        let schedules: Vec<Schedule> = (self.instances.iter())
            .filter_map(|instance| Schedule::current(instance, &self.horizon))
            .collect();
        let costs = costs(&schedules, self, quotes)?;
        let total = costs.whole.amount;
        let run_out = match &self.balance {
            Ok(balance) => run_out::find(self, &costs.months, balance.amount, quotes)?,
            Err(_) => RunOut::Never,
        };
        let plan = match self.plan {
            Some(plan) => Some(self.effect(plan, total, quotes)?),
            None => None,
        };
        let assumed = (schedules.iter())
            .filter(|schedule| schedule.is_period_assumed)
            .map(|schedule| (schedule.item.instance, PERIOD_ASSUMED.to_owned()));
        let balance = self.balance.as_ref().ok();
        let usage = self.used_by(billing_day(self.horizon.until));
        let products = self.tallies(&schedules, &costs, &Breakdown::Product);
        let groups = self.tallies(&schedules, &costs, &self.by);
        Some(Forecast {
            id: self.id.clone(),
            site: self.site,
            total: self.money(total),
            complete: costs.whole.unpriced.is_empty(),
            usage_per_month: self.usage_per_month.map(|usage| self.money(usage)),
            usage: self.usage_per_month.map(|_| self.money(usage)),
            balance: balance.cloned(),
            balance_problem: self.balance.as_ref().err().cloned(),
            balance_runs_out: run_out.day(),
            balance_runs_out_is_earliest: matches!(run_out, RunOut::NotBefore(_)),
            shortfall: (balance.filter(|_| run_out != RunOut::Never)).map(|balance| {
                self.money(total.saturating_add(usage).saturating_sub(balance.amount))
            }),
            months: self.months(&costs),
            products: products
                .map(|(product, tally)| Product { product, tally })
                .collect(),
            groups: groups.map(|(name, tally)| Group { name, tally }).collect(),
            lines: if quotes.is_itemised {
                self.lines(&schedules, quotes)?
            } else {
                Vec::new()
            },
            unpriced: self.entries(costs.whole.unpriced),
            estimated: self.entries(costs.whole.estimated.into_iter().chain(assumed)),
            risks: risks::risks(self, &schedules, run_out.day()),
            plan,
            savings: savings::savings(self),
        })
    }

    fn lines(&self, schedules: &[Schedule<'a>], quotes: &mut Quotes<'a>) -> Option<Vec<Line>> {
        let mut lines = Vec::new();
        for schedule in schedules {
            let instance = schedule.item.instance;
            let sum = match schedule.obstacle {
                Some(reason) => Sum::unknown(&[instance], reason),
                None => quotes.sum([(schedule.item, 1)])?,
            };
            let assumed = schedule.is_period_assumed.then_some(PERIOD_ASSUMED);
            let reason = sum.unpriced.first().or(sum.estimated.first());
            let reason = reason.map(|(_, reason)| reason.as_str()).or(assumed);
            let days = schedule.days.iter().copied().map(Some);
            let undated = schedule.days.is_empty().then_some(None);
            lines.extend(days.chain(undated).map(|date| Line {
                entry: Entry {
                    date,
                    ..self.entry(instance, reason.unwrap_or_default().to_owned())
                },
                project: instance.project.clone(),
                group: self.by.group(instance).to_owned(),
                months: schedule.item.months,
                cost: sum.unpriced.is_empty().then(|| self.money(sum.amount)),
            }));
        }
        lines.sort_by_key(|line| line.entry.date);
        Some(lines)
    }

    fn months(&self, costs: &Costs) -> Vec<Month> {
        let mut balance = self.balance.as_ref().ok().map(|balance| balance.amount);
        let mut used = Decimal::ZERO;
        let amounts = |costs: &BTreeMap<&str, Decimal>| {
            let costs = costs.iter();
            BTreeMap::from_iter(costs.map(|(name, cost)| (name.to_string(), self.money(*cost))))
        };
        let months = self.horizon.calendar_months().zip(&costs.months);
        let months = months.map(|((first_day, last_day), month)| {
            let usage = self.used_by(last_day).saturating_sub(used);
            used = used.saturating_add(usage);
            balance = balance.map(|it| it.saturating_sub(month.total()).saturating_sub(usage));
            let is_unknown = month.priced.is_empty() && !month.unpriced.is_empty();
            Month {
                month: first_day.strftime("%Y-%m").to_string(),
                first_day,
                last_day,
                renewals: month.priced.len() + month.unpriced.len(),
                unpriced_renewals: month.unpriced.len(),
                cost: (!is_unknown).then(|| self.money(month.total())),
                products: amounts(&month.by_product),
                groups: amounts(&month.by_group),
                usage: self.usage_per_month.map(|_| self.money(usage)),
                balance_after: balance.map(|balance| self.money(balance)),
            }
        });
        months.collect()
    }

    /// The dearest first, and those without a price last.
    fn tallies(
        &self,
        schedules: &[Schedule],
        costs: &Costs,
        by: &Breakdown,
    ) -> std::vec::IntoIter<(String, Tally)> {
        let mut tallies: BTreeMap<&str, Tally> = BTreeMap::new();
        for schedule in schedules {
            let tally = tallies.entry(by.group(schedule.item.instance)).or_default();
            tally.instances += 1;
            tally.renewals += schedule.days.len();
        }
        for month in &costs.months {
            for item in &month.unpriced {
                let tally = tallies.entry(by.group(item.instance)).or_default();
                tally.unpriced_renewals += 1;
            }
            let sums = match by {
                Breakdown::Product => &month.by_product,
                _ => &month.by_group,
            };
            for (name, sum) in sums {
                let cost = &mut tallies.entry(name).or_default().cost;
                let before = cost.as_ref().map_or(Decimal::ZERO, |it| it.amount);
                *cost = Some(self.money(before.saturating_add(*sum)));
            }
        }
        let mut tallies =
            Vec::from_iter(tallies.into_iter().map(|(name, it)| (name.to_owned(), it)));
        tallies.sort_by_key(|(_, tally)| Reverse(tally.cost.as_ref().map(|it| it.amount)));
        tallies.into_iter()
    }
}
