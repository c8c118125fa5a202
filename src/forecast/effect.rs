//! How the total would change once a plan is applied.

use std::collections::HashMap;

use rust_decimal::Decimal;

use super::schedule::Schedule;
use super::{Account, Horizon, PlanEffect, Quotes};
use crate::model::{Inquiry, Instance, Period, Renewal, Sum, add_months};
use crate::plan::{Change, Plan};

impl<'a> Account<'a> {
    /// `total` is what the renewals cost without the plan.
    pub fn effect(
        &self,
        plan: &Plan,
        total: Decimal,
        quotes: &mut Quotes<'a>,
    ) -> Option<PlanEffect> {
        let instances: HashMap<&str, &Instance> = (self.instances.iter())
            .map(|instance| (instance.id.as_str(), *instance))
            .collect();
        let changes: Vec<(&Change, &Instance)> = (plan.changes.iter())
            .filter(|change| change.account == self.id)
            .filter_map(|change| Some((change, *instances.get(change.id.as_str())?)))
            .collect();
        let (mut purchases, mut renewals) = (Sum::default(), Sum::default());
        let mut items = Vec::new();
        for &(change, instance) in &changes {
            if change.is_purchase() {
                purchases.add(purchase(change, instance));
            }
            let before = Schedule::current(instance, &self.horizon);
            let after = after(change, instance, &self.horizon);
            for (schedule, sign) in [(before, -1), (after, 1)] {
                match schedule {
                    Some(Schedule {
                        obstacle: Some(reason),
                        ..
                    }) => renewals.add(Sum::unknown(&[instance], reason)),
                    Some(Schedule { item, days, .. }) => {
                        items.extend(days.iter().map(|_| (item, sign)));
                    }
                    None => {}
                }
            }
        }
        renewals.add(quotes.sum(items)?);
        let (bought, renewed) = (purchases.amount, renewals.amount);
        let mut difference = purchases;
        difference.add(renewals);
        Some(PlanEffect {
            changes: changes.len(),
            purchases: self.money(bought),
            renewals: self.money(renewed),
            difference: self.money(difference.amount),
            total: self.money(total.saturating_add(difference.amount)),
            made_postpaid: (changes.iter())
                .filter(|(change, _)| change.ends_term())
                .count(),
            unpriced: self.entries(difference.unpriced),
            estimated: self.entries(difference.estimated),
        })
    }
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
    let period = change.after.renewal_period;
    let (inquiry, expires, period) = match change.conversion {
        None => (
            Inquiry::Renewal,
            instance.expires,
            period.or(instance.period()),
        ),
        Some(conversion) => (
            Inquiry::Conversion {
                data_disks: conversion.data_disks,
            },
            Some(add_months(horizon.from, conversion.term?.months.into())),
            period.or(Some(Period::MONTH)),
        ),
    };
    Schedule::automatic(instance, inquiry, extended.or(expires), period, horizon)
}
