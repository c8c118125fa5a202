//! How the total would change once a plan is applied.

use std::collections::HashMap;

use rust_decimal::Decimal;

use super::schedule::Schedule;
use super::{Account, Horizon, PlanEffect, Quotes};
use crate::model::{Inquiry, Instance, Period, Renewal, Sum};
use crate::plan::{Change, Plan};

pub fn effect<'a>(
    account: &Account<'a>,
    plan: &Plan,
    total: Decimal,
    quotes: &mut Quotes<'a>,
) -> Option<PlanEffect> {
    let instances: HashMap<&str, &Instance> = (account.instances.iter())
        .map(|instance| (instance.id.as_str(), *instance))
        .collect();
    let changes: Vec<(&Change, &Instance)> = (plan.changes.iter())
        .filter(|change| change.account == account.id)
        .filter_map(|change| Some((change, *instances.get(change.id.as_str())?)))
        .collect();
    let (mut purchases, mut renewals) = (Sum::default(), Sum::default());
    let mut items = Vec::new();
    for &(change, instance) in &changes {
        if change.is_purchase() {
            purchases.add(purchase(change, instance));
        }
        let before = Schedule::current(instance, &account.horizon);
        let after = after(change, instance, &account.horizon);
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
        purchases: account.money(bought),
        renewals: account.money(renewed),
        difference: account.money(difference.amount),
        total: account.money(total.saturating_add(difference.amount)),
        made_postpaid: (changes.iter())
            .filter(|(change, _)| change.ends_term())
            .count(),
        unpriced: account.entries(difference.unpriced),
        estimated: account.entries(difference.estimated),
    })
}

fn purchase<'a>(change: &Change, instance: &'a Instance) -> Sum<'a> {
    let Some(cost) = &change.cost else {
        let reason = change.price_unknown.as_deref();
        return Sum::unknown(&[instance], reason.unwrap_or("its purchase has no price"));
    };
    let estimate = (
        instance,
        "it is priced as a new database like it".to_owned(),
    );
    Sum {
        amount: cost.amount,
        unpriced: Vec::new(),
        estimated: Vec::from_iter(change.estimate.then_some(estimate)),
    }
}

fn after<'a>(change: &Change, instance: &'a Instance, horizon: &Horizon) -> Option<Schedule<'a>> {
    (change.after.renewal == Some(Renewal::Auto)).then_some(())?;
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
            Some(Horizon::after(horizon.from, conversion.term?.months.into())),
            period.or(Some(Period::MONTH)),
        ),
    };
    Schedule::automatic(instance, inquiry, expires, period, horizon)
}
