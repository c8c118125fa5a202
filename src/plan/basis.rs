//! The facts for which policies chose an instance, so that a saved plan can be held to them.

use std::collections::BTreeMap;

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
    let facts = |subject: &Instance| {
        let policies = config
            .policies
            .iter()
            .filter(|it| it.matcher.may_match(subject.known_as));
        let mut names: Vec<String> = policies.flat_map(read_by).collect();
        names.retain(|name| name != "expires" || !is_renewed);
        names.extend(
            (machine.is_some() && subject.id == instance.id).then(|| "attached_to".to_owned()),
        );
        let facts = names
            .into_iter()
            .map(|name| (name.clone(), fact(subject, &name)));
        (subject.id.clone(), facts.collect::<BTreeMap<_, _>>())
    };
    let subjects = std::iter::once(instance).chain(machine);
    subjects
        .map(facts)
        .filter(|(_, facts)| !facts.is_empty())
        .collect()
}

fn read_by(policy: &Policy) -> Vec<String> {
    let whole = [
        (
            "name",
            policy.matcher.plain_names().is_some() || policy.tests("name"),
        ),
        ("project", policy.reads_project()),
        ("tags", policy.tests("tags")),
        ("expires", policy.tests("expires_in_days")),
        ("attached_to", policy.tests("attached_to")),
    ];
    let whole = whole
        .into_iter()
        .filter(|(_, is_read)| *is_read)
        .map(|(name, _)| name.to_owned());
    whole
        .chain(
            policy
                .matcher
                .tags
                .iter()
                .map(|(key, _)| format!("{TAG}{key}")),
        )
        .collect()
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
    basis.iter().find_map(|(id, facts)| {
        let Some(instance) = inventory.instances.get(id) else {
            return Some(format!("{id}, on which the plan rests, no longer exists"));
        };
        let shown = |value: &Option<String>| {
            value
                .as_ref()
                .map_or("unset".to_owned(), |it| format!("{it:?}"))
        };
        facts.iter().find_map(|(name, then)| {
            let now = fact(instance, name);
            (now != *then).then(|| {
                format!(
                    "it was chosen when the {name} of {id} was {}, and that is now {}",
                    shown(then),
                    shown(&now)
                )
            })
        })
    })
}
