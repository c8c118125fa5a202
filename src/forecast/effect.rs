//! How the total would change once a plan is applied.

use std::collections::HashMap;

use rust_decimal::Decimal;

use super::schedule::Schedule;
use super::{Account, Horizon, PlanEffect, Quotes};
use crate::model::{Conversion, Inquiry, Instance, Period, Renewal, Sum, add_months};
use crate::plan::{Change, Outlook, Plan};

type Changes<'p, 'a> = Vec<(&'p Change, &'a Instance)>;

impl<'a> Account<'a> {
    /// `total` is what the renewals cost without the plan.
    pub(super) fn effect(
        &self,
        plan: &Plan,
        total: Decimal,
        quotes: &mut Quotes<'a>,
    ) -> Option<PlanEffect> {
        let changes = self.changes(plan);
        let parts = [purchases(&changes), self.renewals(&changes, quotes)?];
        let [purchases, renewals] = parts.each_ref().map(|part| self.money(part.amount));
        let difference: Sum = parts.into_iter().sum();
        Some(PlanEffect {
            changes: changes.len(),
            purchases,
            renewals,
            difference: self.money(difference.amount),
            total: self.money(total.saturating_add(difference.amount)),
            made_postpaid: changes.iter().filter(|(it, _)| it.ends_term()).count(),
            unpriced: self.entries(difference.unpriced),
            estimated: self.entries(difference.estimated),
        })
    }

    /// The difference alone, which takes no price of what the plan leaves as it is.
    pub fn outlook(&self, plan: &Plan, quotes: &mut Quotes<'a>) -> Option<Outlook> {
        let changes = self.changes(plan);
        let usage = changes.iter().map(|(change, it)| self.usage(change, it));
        let renewals = self.renewals(&changes, quotes)?;
        let parts = [purchases(&changes), renewals, usage.sum()];
        let [purchases, renewals, usage] = parts.each_ref().map(|part| self.money(part.amount));
        let difference: Sum = parts.into_iter().sum();
        let ids = |reasons| self.entries(reasons).into_iter().map(|it| it.id).collect();
        Some(Outlook {
            account: self.id.clone(),
            months: self.horizon.months,
            purchases,
            renewals,
            usage,
            difference: self.money(difference.amount),
            unpriced: ids(difference.unpriced),
            estimated: ids(difference.estimated),
        })
    }

    fn changes<'p>(&self, plan: &'p Plan) -> Changes<'p, 'a> {
        let instances: HashMap<&str, &Instance> = (self.instances.iter())
            .map(|instance| (instance.id.as_str(), *instance))
            .collect();
        (plan.changes.iter())
            .filter(|change| change.account == self.id)
            .filter_map(|change| Some((change, *instances.get(change.id.as_str())?)))
            .collect()
    }

    /// Those after the changes, less those before.
    fn renewals(&self, changes: &Changes<'_, 'a>, quotes: &mut Quotes<'a>) -> Option<Sum<'a>> {
        let (mut sum, mut items) = (Sum::default(), Vec::new());
        for &(change, instance) in changes {
            let before = Schedule::current(instance, &self.horizon).zip(Some(-1));
            let after = after(change, instance, &self.horizon).zip(Some(1));
            for (schedule, sign) in before.into_iter().chain(after) {
                match schedule.obstacle {
                    Some(reason) => sum.add(Sum::unknown(&[instance], reason)),
                    None => items.extend(schedule.days.iter().map(|_| (schedule.item, sign))),
                }
            }
        }
        sum.add(quotes.sum(items)?);
        Some(sum)
    }

    /// The hourly charges that a conversion begins or ends.
    fn usage(&self, change: &Change, instance: &'a Instance) -> Sum<'a> {
        let hourly = match change.conversion {
            None => return Sum::default(),
            Some(_) if change.ends_term() => change.hourly_price.as_ref().map(|it| it.amount),
            Some(_) => {
                (self.tariffs.get(&change.id)).and_then(|it| Some(-it.as_ref().ok()?.hourly))
            }
        };
        let Horizon { from, until, .. } = self.horizon;
        let hours = until.duration_since(from).as_hours();
        match hourly {
            Some(hourly) => Sum {
                amount: hourly.saturating_mul(hours.into()).round_dp(2),
                unpriced: Vec::new(),
                estimated: vec![(instance, "it is taken to run all the time".to_owned())],
            },
            None => Sum::unknown(&[instance], "its hourly price is not known"),
        }
    }
}

fn purchases<'a>(changes: &Changes<'_, 'a>) -> Sum<'a> {
    let bought = changes.iter().filter(|(change, _)| change.is_purchase());
    bought.map(|(change, it)| purchase(change, it)).sum()
}

fn purchase<'a>(change: &Change, instance: &'a Instance) -> Sum<'a> {
    let Some(cost) = &change.cost else {
        let reason = change.price_unknown.as_deref();
        return Sum::unknown(&[instance], reason.unwrap_or("its purchase has no price"));
    };
    let noun = instance.known_as.map_or("one", |product| product.noun);
    let estimate = (instance, format!("it is priced as a new {noun} like it"));
    Sum {
        amount: cost.amount,
        unpriced: Vec::new(),
        estimated: Vec::from_iter(change.estimate.then_some(estimate)),
    }
}

fn after<'a>(change: &Change, instance: &'a Instance, horizon: &Horizon) -> Option<Schedule<'a>> {
    let extended = change.extension.as_ref().map(|it| it.expires_after);
    let is_running = !instance.isolated || extended.is_some();
    (change.after.renewal == Some(Renewal::Auto) && is_running).then_some(())?;
    let (inquiry, expires, period) = match change.conversion {
        None => (Inquiry::Renewal, instance.expires, instance.period()),
        Some(Conversion { term, data_disks }) => (
            Inquiry::Conversion { data_disks },
            Some(add_months(horizon.from, term?.months.into())),
            Some(Period::MONTH),
        ),
    };
    let period = change.after.renewal_period.or(period);
    Schedule::automatic(instance, inquiry, extended.or(expires), period, horizon)
}
