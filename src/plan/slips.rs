//! What in a config matches less than its author meant.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::Warning;
use crate::config::{Config, Policy, Written};
use crate::diagnostic::Diagnostic;
use crate::model::{MOST_MONTHS_AHEAD, Reading, add_months, billing_day, well_known_regions};
use crate::products;
use crate::text::nearest;

const MOST_STRAYS: usize = 20;

pub fn far_dates(config: &Config, now: Timestamp) -> Vec<Diagnostic> {
    let latest = add_months(now, MOST_MONTHS_AHEAD);
    let settings = (config.resources.iter().map(|it| &it.settings))
        .chain(config.policies.iter().map(|it| &it.settings));
    let mut places = HashSet::new();
    let far = (settings.filter_map(|it| it.paid_through.as_ref()))
        .filter(|date| date.value.start() > latest && places.insert(date.place.to_string()));
    let last_day = billing_day(latest);
    let errors = far.map(|Written { value, place }| {
        let message = format!("paid_through is {value}, which is further off than the cloud sells");
        let hint = format!("the latest that can be asked for today is {last_day}");
        Diagnostic::error(message).at(place, "").hint(hint)
    });
    errors.collect()
}

/// `matched` names the policies that match some instance.
pub fn idle_members(
    config: &Config,
    readings: &[Reading],
    matched: &HashSet<&str>,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for policy in &config.policies {
        let address = format!("policy.{}", policy.name);
        let mut problems = strays(policy, config, &readings[policy.provider]);
        if !matched.contains(policy.name.as_str()) {
            let causes: String = problems.iter().map(|it| format!("; it {it}")).collect();
            problems = vec![format!("matches no instance{causes}")];
        }
        warnings.extend(problems.into_iter().map(|problem| Warning {
            address: Some(address.clone()),
            ..Warning::general(format!("{address} ({}) {problem}", policy.place))
        }));
    }
    warnings
}

/// The members of its lists that stand for nothing.
fn strays(policy: &Policy, config: &Config, reading: &Reading) -> Vec<String> {
    let (matcher, inventory) = (&policy.matcher, &reading.inventory);
    let instances = || inventory.instances.values();
    let mut found = Vec::new();
    let regions = matcher.regions.iter().flatten();
    if let Some(searched) = &config.providers[policy.provider].regions {
        let searched = searched.iter().map(String::as_str);
        found.extend(not_found("region", regions, searched, false));
    } else {
        let known = well_known_regions()
            .chain(inventory.regions.iter().map(String::as_str))
            .chain(instances().filter_map(|it| it.region.as_deref()));
        found.extend(not_found("region", regions, known, false));
    }

    let projects = matcher.projects.iter().flatten();
    let known = (inventory.projects.iter().map(String::as_str))
        .chain(instances().filter_map(|it| it.project.as_deref()));
    found.extend(not_found("project", projects, known, false));

    let unknown = (matcher.products.iter().flatten()).filter(|name| {
        products::named(name).is_none() && !instances().any(|it| it.is_product(name))
    });
    let names = products::all().flat_map(|it| it.names).map(|it| &**it);
    let known = names.chain(instances().map(|it| it.product()));
    found.extend(not_found("product", unknown, known, false));

    let names = matcher.plain_names().into_iter().flatten();
    let known = instances().map(|it| it.name.as_str());
    found.extend(not_found("instance", names, known, false));

    // A value that no instance has yet is usual, so only a near miss is told of.
    for (key, wanted) in &matcher.tags {
        let values = || instances().filter_map(|it| it.tags.get(key));
        let unused = wanted
            .iter()
            .filter(|value| values().all(|it| it != *value));
        let others = values()
            .filter(|it| !wanted.contains(*it))
            .map(String::as_str);
        found.extend(not_found(&format!("{key} tag"), unused, others, true));
    }
    found
}

fn not_found<'a>(
    what: &str,
    members: impl Iterator<Item = &'a String>,
    known: impl Iterator<Item = &'a str>,
    needs_near: bool,
) -> Vec<String> {
    let members = BTreeSet::from_iter(members.map(String::as_str));
    if members.is_empty() {
        return Vec::new();
    }
    let known = BTreeSet::from_iter(known);
    let strays = members.difference(&known).take(MOST_STRAYS);
    let problems = strays.filter_map(|member| {
        let problem = format!("names the {what} {member:?}, which is not found");
        match nearest(member, known.iter().copied()) {
            Some(near) => Some(format!("{problem} (did you mean {near:?}?)")),
            None => (!needs_near).then_some(problem),
        }
    });
    problems.collect()
}
