//! What deserves a look although it stops nothing.

use std::collections::HashSet;

use jiff::{SignedDuration, Timestamp};

use super::decide::Decision;
use super::resolve::{Resolver, Wanted};
use super::{Total, Warning};
use crate::config::Config;
use crate::diagnostic::Diagnostic;
use crate::model::{ChargeType, Instance, Money, Reading, Renewal, add_months, billing_day};
use crate::text::count;

const EXPIRES_SOON: SignedDuration = SignedDuration::from_hours(14 * 24);
const WEEK: SignedDuration = SignedDuration::from_hours(7 * 24);

/// `ins-r8hr2upy (web)`
pub fn named(instance: &Instance) -> String {
    match instance.name.as_str() {
        "" => instance.id.clone(),
        name => format!("{} ({name})", instance.id),
    }
}

pub fn about(instance: &Instance, address: &str, predicate: &str) -> Warning {
    Warning {
        address: Some(address.to_owned()),
        id: Some(instance.id.clone()),
        message: format!("{} {predicate}", named(instance)),
        block: None,
    }
}

/// The danger that an instance is in even after the plan, as the rest of a sentence.
pub(super) fn danger(
    instance: &Instance,
    wanted: &Wanted,
    decision: &Decision,
    now: Timestamp,
) -> Option<String> {
    if instance.isolated && decision.extension.is_none() {
        return Some(isolation(instance, now));
    }
    let expires = (decision.extension.as_ref().map(|it| it.expires_after)).or(instance.expires)?;
    let (left, after) = (expires.duration_since(now), decision.after);
    let setting = match after.renewal {
        Some(Renewal::Manual) if instance.renewal != after.renewal => "will be on manual renewal",
        Some(Renewal::Manual) => "is on manual renewal",
        Some(Renewal::Expire) if !wanted.is_meant_to_expire() => {
            "stays set to expire, which no block asks for,"
        }
        Some(Renewal::Auto) if left.is_negative() => {
            "is on automatic renewal, but has not been renewed"
        }
        None if after.charge_type.has_term() => "has no renewal setting",
        _ => return None,
    };
    // What the config asked for would have saved it, so there is no time at which this is fine.
    let is_thwarted = after.renewal == Some(Renewal::Expire) && !decision.obstacles.is_empty();
    let when = match left.as_secs().div_euclid(86_400) {
        ..0 => "has expired".to_owned(),
        0 => "expires within a day".to_owned(),
        days => format!("expires in {}", count(usize::try_from(days).ok()?, "day")),
    };
    (left <= EXPIRES_SOON || is_thwarted).then(|| format!("{setting} and {when}"))
}

/// Why the plan may not be the last word on an instance, each as the rest of a sentence.
pub(super) fn remarks(
    instance: &Instance,
    wanted: &Wanted,
    decision: &Decision,
    changes_again: bool,
) -> Vec<String> {
    let is_as_wanted = (wanted.renewal).is_some_and(|it| Some(it.value) == instance.renewal);
    let seems_met = decision.causes.is_empty() && is_as_wanted;
    let remarks = [
        changes_again.then_some("will match other policies after this change, so the next run changes it further"),
        decision.is_carried.then_some("goes along with its machine's conversion; the next plan sets whatever else is asked of it"),
        (seems_met && instance.may_be_on_expire()).then_some("shows manual renewal, but billing does not list it, so it may be set to expire"),
    ];
    remarks.into_iter().flatten().map(str::to_owned).collect()
}

pub fn is_meant_to_expire(
    resolver: &Resolver,
    account: usize,
    instance: &Instance,
) -> Result<bool, Diagnostic> {
    Ok(resolver.wanted(account, instance)?.is_meant_to_expire())
}

/// The danger to an isolated instance, as the rest of a sentence.
pub fn isolation(instance: &Instance, now: Timestamp) -> String {
    let rescue = rescue_setting(instance, now).map(|setting| format!(", or with `{setting}`"));
    format!(
        "is isolated, and will be destroyed unless it is renewed in the console{}",
        rescue.unwrap_or_default()
    )
}

/// What brings an isolated instance back with one month's renewal, if anything does.
pub fn rescue_setting(instance: &Instance, now: Timestamp) -> Option<String> {
    let can_be_renewed = instance.isolated
        && instance.known_as.is_some()
        && instance.charge_type == ChargeType::Prepaid
        && instance.unrenewable.is_none();
    let expires = instance.expires?;
    let week_on = expires.max(now).checked_add(WEEK).ok()?;
    let day = billing_day(add_months(expires, 1).max(week_on));
    can_be_renewed.then(|| format!("paid_through = \"{day}\""))
}

pub fn rescue_block(instance: &Instance, now: Timestamp) -> Option<String> {
    let (id, setting) = (&instance.id, rescue_setting(instance, now)?);
    Some(format!(
        "resource \"instance\" \"{id}\" {{\n  id           = \"{id}\"\n  {setting}\n}}\n"
    ))
}

/// What was sought and could not be seen.
pub fn blind_spots(config: &Config, readings: &[Reading]) -> Vec<Warning> {
    let named: HashSet<&String> = config.resources.iter().map(|it| &it.id).collect();
    let mut warnings = Vec::new();
    for (provider, reading) in config.providers.iter().zip(readings) {
        warnings.extend(reading.inventory.unknown_regions.iter().map(|region| {
            Warning::general(format!("the cloud has no machines in the region {region}; check its spelling in the provider {}", provider.name()))
        }));
        let unseen = reading.inventory.billing_only.values();
        let unseen = unseen.filter(|listed| !named.contains(&listed.id));
        warnings.extend(unseen.map(|listed| Warning {
            id: Some(listed.id.clone()),
            ..Warning::general(format!(
                "billing lists {}, but its own service does not, so no policy was applied to it",
                listed.id
            ))
        }));
    }
    warnings
}

pub fn about_balance(total: &Total, balance: &Result<Money, String>) -> Option<Warning> {
    let Total { account, cost, .. } = total;
    match balance {
        Ok(balance) if balance.amount >= cost.amount => None,
        Ok(balance) => Some(format!("the purchases cost {cost} but account {account} has {balance}; apply buys nothing until it is topped up")),
        Err(problem) => Some(format!("the balance of account {account} cannot be read, and apply buys nothing without it: {problem}")),
    }
    .map(Warning::general)
}
