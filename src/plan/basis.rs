//! The facts for which policies chose an instance, so that a saved plan can be held to them.

use super::Basis;
use crate::config::{Config, Policy};
use crate::model::{Instance, Inventory};

const TAG: &str = "tags.";

/// Every policy counts, as a change of tags can also bring in one that outranks the others.
/// `is_renewed`: the plan itself moves the expiry.
pub fn of(
    config: &Config,
    instance: &Instance,
    machine: Option<&Instance>,
    is_renewed: bool,
) -> Basis {
    let mut basis = Basis::new();
    for subject in std::iter::once(instance).chain(machine) {
        let policies = (config.policies.iter()).filter(|it| it.matcher.may_match(subject.known_as));
        let mut names: Vec<String> = policies.flat_map(read_by).collect();
        names.retain(|name| name != "expires" || !is_renewed);
        if machine.is_some() && subject.id == instance.id {
            names.push("attached_to".to_owned());
        }
        for name in names {
            let (facts, value) = (basis.entry(subject.id.clone()), fact(subject, &name));
            facts.or_default().insert(name, value);
        }
    }
    basis
}

fn read_by(policy: &Policy) -> Vec<String> {
    let matcher = &policy.matcher;
    let reads_name = matcher.plain_names().is_some() || policy.tests("name");
    let whole = [
        reads_name.then_some("name"),
        policy.reads_project().then_some("project"),
        policy.tests("tags").then_some("tags"),
        policy.tests("expires_in_days").then_some("expires"),
        policy.tests("attached_to").then_some("attached_to"),
    ];
    let whole = whole.into_iter().flatten().map(str::to_owned);
    let tags = matcher.tags.iter().map(|(key, _)| format!("{TAG}{key}"));
    whole.chain(tags).collect()
}

pub fn fact(instance: &Instance, name: &str) -> Option<String> {
    match name {
        "name" => Some(instance.name.clone()),
        "project" => instance.project.clone(),
        "tags" => serde_json::to_string(&instance.tags).ok(),
        "expires" => instance.expires.map(|time| time.to_string()),
        "attached_to" => instance.attached_to.clone(),
        _ => instance.tags.get(name.strip_prefix(TAG)?).cloned(),
    }
}

/// The first fact that is no longer so.
pub fn lost(basis: &Basis, inventory: &Inventory) -> Option<String> {
    let shown = |value: Option<&str>| value.map_or("unset".to_owned(), |it| format!("{it:?}"));
    for (id, facts) in basis {
        let Some(instance) = inventory.instances.get(id) else {
            return Some(format!("{id}, on which the plan rests, no longer exists"));
        };
        for (name, then) in facts {
            let now = fact(instance, name);
            if now != *then {
                let (then, now) = (shown(then.as_deref()), shown(now.as_deref()));
                return Some(format!(
                    "it was chosen when the {name} of {id} was {then}, and that is now {now}"
                ));
            }
        }
    }
    None
}
