//! An account as a config that asks for no change.

use std::collections::{HashMap, HashSet};

use super::pieces::only_if;
use super::plan::phrases;
use crate::config::Provider;
use crate::lang::quote;
use crate::model::{ChargeType, Instance, Period, Reading, Site, is_billing_id};
use crate::text::inert;

const LONGEST_LABEL: usize = 48;
const SETTABLE: [ChargeType; 2] = [ChargeType::Prepaid, ChargeType::Postpaid];

/// What is known of an account besides its instances.
pub struct Setting {
    /// As its currency shows, which need not be the provider's.
    pub site: Site,
    /// By id: the block that manages an instance already.
    pub managers: HashMap<String, String>,
}

/// `readings` and `settings` have one for each provider. An instance that several of them see is written once.
pub fn hcl(
    providers: &[Provider],
    readings: &[Reading],
    settings: &[Setting],
    is_sandbox: bool,
) -> String {
    let mut blocks = Vec::new();
    if is_sandbox {
        blocks.push("# Imported from the sandbox, a simulated account.\n".to_owned());
    }
    let (mut seen, mut labels) = (HashSet::new(), HashSet::new());
    for ((provider, reading), setting) in providers.iter().zip(readings).zip(settings) {
        blocks.push(provider_block(provider, &reading.account_id, setting.site));
        let mut instances: Vec<&Instance> = (reading.inventory.instances.values())
            .filter(|instance| seen.insert((&reading.account_id, &instance.id)))
            .collect();
        instances.sort_by_key(|it| (it.kind, &it.region, &it.name, &it.id));
        for instance in instances {
            // A resource would override every policy, and clash with another resource.
            blocks.push(match setting.managers.get(&instance.id) {
                Some(manager) => {
                    description(instance)
                        + &comment(&format!("{} is left to {manager}.", instance.id))
                }
                None => resource_block(provider, instance, &mut labels),
            });
        }
    }
    blocks.join("\n")
}

/// One that the config has already is only mentioned, so that the two files can stand side by side.
fn provider_block(provider: &Provider, account_id: &str, site: Site) -> String {
    if let Some(place) = &provider.place {
        return comment(&format!(
            "Account {account_id}, through the provider at {place}."
        ));
    }
    let attributes = [
        ("site", quote(site.name())),
        ("allowed_account_ids", format!("[{}]", quote(account_id))),
    ];
    block("provider \"tencentcloud\"", &attributes)
}

fn resource_block(
    provider: &Provider,
    instance: &Instance,
    labels: &mut HashSet<(&'static str, String)>,
) -> String {
    let (id, kind) = (&instance.id, type_name(instance));
    let fits_type = instance.kind.is_subscription() || instance.is(|it| it.accepts_id(id));
    if !is_billing_id(id) || !fits_type {
        return comment(&format!(
            "Only a policy can manage {}, as its id is not that of a {kind}.",
            quote(id)
        ));
    }
    let has_service = instance.is_firsthand;
    let region = instance.region.as_deref().filter(|_| has_service);
    let charge_type = Some(instance.charge_type)
        .filter(|_| instance.is(|it| !it.to_prepaid.is_empty()))
        .filter(|it| has_service && SETTABLE.contains(it));
    // A product's own call sets a monthly period, and is quicker than billing's.
    let period = (instance.period()).filter(|period| {
        period.is_settable()
            && !(instance.is(|it| it.sizes.flags.is_some()) && *period == Period::MONTH)
    });
    let attributes = [
        ("provider", provider.alias.as_ref().map(|_| provider.name())),
        ("id", Some(quote(id))),
        ("region", region.map(quote)),
        ("charge_type", charge_type.map(|it| quote(it.name()))),
        ("renewal", instance.renewal.map(|it| quote(it.name()))),
        ("renewal_period", period.map(|it| quote(&it.to_string()))),
    ];
    let attributes: Vec<_> = (attributes.into_iter())
        .filter_map(|(name, value)| Some((name, value?)))
        .collect();
    let header = format!("resource \"{kind}\" \"{}\"", label(instance, labels));
    description(instance) + &block(&header, &attributes)
}

/// A `subscription` has no charge type to set.
fn type_name(instance: &Instance) -> &'static str {
    if instance.kind.is_subscription() && instance.is_firsthand {
        "instance"
    } else {
        instance.kind.name()
    }
}

/// What a reader wants to know and the attributes do not say.
fn description(instance: &Instance) -> String {
    let is_plain = SETTABLE.contains(&instance.charge_type);
    let facts = [
        Some(instance.name.trim().to_owned()),
        (instance.kind.is_subscription()).then(|| instance.product().to_owned()),
        (instance.attached_to.as_ref()).map(|machine| format!("attached to {machine}")),
        (!is_plain).then(|| instance.charge_type.to_string()),
        instance.isolated.then(|| "isolated".to_owned()),
        (instance.expires).map(|expires| format!("expires {}", phrases::moment(expires))),
    ];
    let facts = Vec::from_iter(facts.into_iter().flatten().filter(|it| !it.is_empty()));
    only_if(!facts.is_empty(), &comment(&facts.join(", "))).to_owned()
}

/// From the name where that is free, then with the id, then with a number.
fn label(instance: &Instance, taken: &mut HashSet<(&'static str, String)>) -> String {
    let with_id = identifier(&format!("{} {}", identifier(&instance.name), instance.id));
    let numbered = (2_u64..).map(|number| format!("{with_id}_{number}"));
    [identifier(&instance.name), with_id.clone()]
        .into_iter()
        .chain(numbered)
        .find(|label| !label.is_empty() && taken.insert((type_name(instance), label.clone())))
        .unwrap_or_default()
}

/// The text's ASCII words, or nothing if it has no letter.
fn identifier(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let mut identifier = words.join("_").to_ascii_lowercase();
    identifier.truncate(LONGEST_LABEL);
    match identifier.find(|c: char| c.is_ascii_alphabetic()) {
        None => String::new(),
        Some(0) => identifier,
        Some(_) => format!("_{identifier}"),
    }
}

fn comment(text: &str) -> String {
    format!("# {}\n", inert(text))
}

fn block(header: &str, attributes: &[(&str, String)]) -> String {
    let width = attributes.iter().map(|(name, _)| name.len()).max();
    let width = width.unwrap_or_default();
    let line = |(name, value): &(&str, String)| format!("  {name:width$} = {value}\n");
    let lines = String::from_iter(attributes.iter().map(line));
    format!("{header} {{\n{lines}}}\n")
}
