//! What in a config matches less than its author meant.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::Warning;
use crate::config::{Config, Policy};
use crate::diagnostic::Diagnostic;
use crate::model::{
    Instance, MOST_MONTHS_AHEAD, Reading, add_months, billing_day, well_known_regions,
};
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
    far.map(|date| {
        Diagnostic::error(format!(
            "paid_through is {}, which is further off than the cloud sells",
            date.value
        ))
        .at(&date.place, "")
        .hint(format!(
            "the latest that can be asked for today is {}",
            billing_day(latest)
        ))
    })
    .collect()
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
    let values = |of: &dyn Fn(&Instance) -> Option<&str>| -> BTreeSet<&str> {
        instances().filter_map(of).collect()
    };
    let mut found = Vec::new();
    let mut check = |what: &str,
                     members: BTreeSet<&String>,
                     known: &dyn Fn() -> BTreeSet<String>,
                     needs_near: bool| {
        let known = if members.is_empty() {
            BTreeSet::new()
        } else {
            known()
        };
        for member in members
            .into_iter()
            .filter(|it| !known.contains(*it))
            .take(MOST_STRAYS)
        {
            let near = nearest(member, known.iter().map(String::as_str));
            if near.is_some() || !needs_near {
                let hint = near
                    .map(|near| format!(" (did you mean {near:?}?)"))
                    .unwrap_or_default();
                found.push(format!(
                    "names the {what} {member:?}, which is not found{hint}"
                ));
            }
        }
    };
    let owned =
        |set: BTreeSet<&str>| -> BTreeSet<String> { set.into_iter().map(str::to_owned).collect() };
    let regions = || match &config.providers[policy.provider].regions {
        Some(searched) => searched.iter().cloned().collect(),
        None => owned(
            well_known_regions()
                .map(|it| -> &str { it })
                .chain(inventory.regions.iter().map(String::as_str))
                .chain(values(&|it| it.region.as_deref()))
                .collect(),
        ),
    };
    check(
        "region",
        matcher.regions.iter().flatten().collect(),
        &regions,
        false,
    );
    let projects = || &inventory.projects | &owned(values(&|it| it.project.as_deref()));
    check(
        "project",
        matcher.projects.iter().flatten().collect(),
        &projects,
        false,
    );
    let unknown = (matcher.products.iter().flatten()).filter(|name| {
        products::named(name).is_none() && !instances().any(|it| it.is_product(name))
    });
    let codes = || {
        owned(
            products::all()
                .flat_map(|it| it.names)
                .map(|it| -> &str { it })
                .chain(values(&|it| Some(it.product())))
                .collect(),
        )
    };
    check("product", unknown.collect(), &codes, false);
    check(
        "instance",
        matcher.plain_names().into_iter().flatten().collect(),
        &|| owned(values(&|it| Some(&it.name))),
        false,
    );
    // A value that no instance has yet is usual, so only a near miss is told of.
    for (key, wanted) in &matcher.tags {
        let known = || {
            instances()
                .filter_map(|it| it.tags.get(key))
                .filter(|it| !wanted.contains(*it))
                .cloned()
                .collect()
        };
        let unused = wanted
            .iter()
            .filter(|value| !instances().any(|it| it.tags.get(key) == Some(value)));
        check(&format!("{key} tag"), unused.collect(), &known, true);
    }
    found
}
