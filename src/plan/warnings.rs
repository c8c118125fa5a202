//! What deserves a look although it stops nothing.

use jiff::{SignedDuration, Timestamp};

use super::{State, Total, Warning};
use crate::config::Config;
use crate::model::{Instance, Reading, Renewal};
use crate::text::count;

const EXPIRES_SOON: SignedDuration = SignedDuration::from_hours(14 * 24);

pub fn general(message: String) -> Warning {
    Warning {
        address: None,
        id: None,
        message,
    }
}

pub fn about(instance: &Instance, address: &str, predicate: &str) -> Warning {
    let name = if instance.name.is_empty() {
        String::new()
    } else {
        format!(" ({})", instance.name)
    };
    Warning {
        address: Some(address.to_owned()),
        id: Some(instance.id.clone()),
        message: format!("{}{name} {predicate}", instance.id),
    }
}

/// The danger that an instance is in even after the plan, as the rest of a sentence.
pub fn danger(instance: &Instance, after: State, now: Timestamp) -> Option<String> {
    if instance.isolated {
        return Some(
            "is isolated, and will be destroyed unless it is renewed in the console".to_owned(),
        );
    }
    let left = instance.expires?.duration_since(now);
    let setting = match after.renewal {
        Some(Renewal::Manual) if instance.renewal != after.renewal => "will be on manual renewal",
        Some(Renewal::Manual) => "is on manual renewal",
        None if after.charge_type.has_term() => "has no renewal setting",
        _ => return None,
    };
    let when = match instance.expires_in_days(now)? {
        ..0 => "has expired".to_owned(),
        0 => "expires within a day".to_owned(),
        days => format!("expires in {}", count(usize::try_from(days).ok()?, "day")),
    };
    (left <= EXPIRES_SOON).then(|| format!("{setting} and {when}"))
}

/// What was sought and could not be seen.
pub fn blind_spots(config: &Config, readings: &[Reading]) -> Vec<Warning> {
    let named: std::collections::HashSet<&str> = config
        .resources
        .iter()
        .map(|resource| resource.id.as_str())
        .collect();
    let mut warnings = Vec::new();
    for (provider, reading) in config.providers.iter().zip(readings) {
        warnings.extend(reading.inventory.unknown_regions.iter().map(|region| {
            general(format!("the cloud has no machines in the region {region}; check its spelling in the provider {}", provider.name()))
        }));
        let unseen = reading
            .inventory
            .billing_only
            .values()
            .filter(|listed| !named.contains(listed.id.as_str()));
        warnings.extend(unseen.map(|listed| Warning {
            id: Some(listed.id.clone()),
            ..general(format!(
                "billing lists {}, but its own service does not, so no policy was applied to it",
                listed.id
            ))
        }));
    }
    warnings
}

pub fn about_balance(total: &Total, balance_problem: Option<&str>) -> Option<Warning> {
    let Total { account, cost, .. } = total;
    match &total.balance {
        Some(balance) if balance.amount >= cost.amount => None,
        Some(balance) => Some(format!("the purchases cost {cost} but account {account} has {balance}; apply buys nothing until it is topped up")),
        None => balance_problem.map(|problem| format!("the balance of account {account} cannot be read, and apply buys nothing without it: {problem}")),
    }
    .map(general)
}
