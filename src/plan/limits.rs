//! Holds a plan against the config's `limits`.

use super::{ExceededLimit, Plan};
use crate::config::{Limits, Written};
use crate::model::Money;
use crate::text::count;

pub fn exceeded(plan: &Plan, limits: &Limits) -> Vec<ExceededLimit> {
    let mut exceeded = Vec::new();
    if let Some(limit) = &limits.max_spend {
        for total in &plan.totals {
            let (account, cost) = (&total.account, &total.cost);
            let allowed = Written {
                value: Money::new(limit.value, &cost.currency),
                place: limit.place.clone(),
            };
            if total.unknown_prices > 0 {
                let finding = format!(
                    "account {account} has {} of unknown price, which no limit covers",
                    count(total.unknown_prices, "purchase")
                );
                exceeded.push(over("max_spend", &allowed, "unknown", &finding));
            } else if cost.amount > limit.value {
                let finding = format!("account {account} would pay {cost}");
                exceeded.push(over("max_spend", &allowed, cost, &finding));
            }
        }
    }
    let (changes, lapses) = (plan.changes.len(), plan.count(|it| it.lapse_risk));
    for (name, limit, actual, noun) in [
        ("max_changes", &limits.max_changes, changes, "change"),
        ("max_lapses", &limits.max_lapses, lapses, "lapse risk"),
    ] {
        if let Some(limit) = limit.as_ref().filter(|limit| actual > limit.value) {
            let finding = format!("the plan has {}", count(actual, noun));
            exceeded.push(over(name, limit, actual, &finding));
        }
    }
    exceeded
}

fn over(
    name: &str,
    limit: &Written<impl ToString>,
    actual: impl ToString,
    finding: &str,
) -> ExceededLimit {
    let (allowed, place) = (limit.value.to_string(), limit.place.to_string());
    ExceededLimit {
        message: format!("{name} is {allowed}, but {finding}; the limit is set at {place}"),
        limit: name.to_owned(),
        allowed,
        actual: actual.to_string(),
        place,
    }
}
