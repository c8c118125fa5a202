//! Why a block cannot be met, as far as that shows without asking for a price.

use super::resolve::{Claim, Wanted};
use crate::config::{Config, Resource};
use crate::model::{ChargeType, Instance, Reading, Site};

const SECONDHAND: &str = "billing lists it, but its own service does not";
pub const ISOLATED: &str =
    "it is isolated; renew it, with `paid_through` or in the console, before it is destroyed";

pub fn why_not_convert(
    instance: &Instance,
    wanted: &Wanted,
    claim: Claim<ChargeType>,
    site: Site,
) -> Option<String> {
    let (from, to) = (instance.charge_type, claim.value);
    let renewers = [
        wanted.renewal.map(|claim| claim.block),
        wanted.renewal_period.map(|claim| claim.block),
        wanted.paid_through.map(|claim| claim.block),
    ];
    let mut renewers = renewers.into_iter().flatten();
    let needs_term =
        renewers.find(|it| to == ChargeType::Postpaid && it.rank() >= claim.block.rank());
    let sites = (instance.known_as).map_or(&[][..], |it| it.conversion_sites(to));
    let noun = (instance.known_as.filter(|it| it.kind.is_subscription()))
        .map_or(instance.kind.name(), |it| it.noun);
    Some(if instance.isolated {
        ISOLATED.to_owned()
    } else if sites.is_empty() {
        format!("a {noun} cannot be converted to {to}")
    } else if !sites.contains(&site) {
        let instead = match instance.attached_to {
            Some(_) => "; `convert_data_disks` converts it along with its machine",
            None => "",
        };
        format!("the {site} site has no call to convert a {noun} to {to}{instead}")
    } else if !instance.is_firsthand {
        SECONDHAND.to_owned()
    } else if !matches!(from, ChargeType::Prepaid | ChargeType::Postpaid) {
        format!("its charge type is {from}, which cannot be converted")
    } else if let Some(reason) = instance.unconvertible {
        format!("{reason}, so it cannot be converted")
    } else {
        let block = needs_term?.name();
        format!("{block} sets its renewal, which only a prepaid instance has")
    })
}

pub fn why_not_extend(
    instance: &Instance,
    wanted: &Wanted,
    charge_type: ChargeType,
    site: Site,
) -> Option<String> {
    // Such a move is only put off, by isolation or by the cloud's refusal to quote it.
    let ender = wanted.charge_type.filter(|claim| {
        let mut restored = instance.clone();
        restored.isolated = false;
        claim.value == ChargeType::Postpaid
            && why_not_convert(&restored, wanted, *claim, site).is_none()
    });
    Some(if instance.known_as.is_none() {
        let product = instance.product();
        format!("renewctl has no call to renew the product {product}")
    } else if charge_type != ChargeType::Prepaid {
        format!("only a prepaid instance can be renewed, and its charge type is {charge_type}")
    } else if let Some(claim) = ender {
        let block = claim.block.name();
        format!("{block} moves it to postpaid, which would end what a renewal pays for")
    } else if !instance.is_firsthand {
        SECONDHAND.to_owned()
    } else if let Some(reason) = instance.unrenewable {
        format!("{reason}, so it cannot be renewed")
    } else if instance.renewal.is_none() && wanted.renewal.is_none() {
        "an order carries a renewal setting, and it has none; set `renewal` too".to_owned()
    } else if instance.renewal.is_none()
        && instance.listing.is_none()
        && instance.charge_type.has_term()
    {
        "an order carries a renewal setting, and it gets none while billing does not list it; plan again later".to_owned()
    } else if instance.has_foreign_period() && wanted.renewal_period.is_none() {
        "an order can reset its renewal period, which cannot be sent back; set `renewal_period` too"
            .to_owned()
    } else {
        return None;
    })
}

pub fn why_not_found(resource: &Resource, config: &Config, reading: &Reading) -> String {
    let (account_id, inventory) = (&reading.account_id, &reading.inventory);
    if let Some(listed) = inventory.billing_only.get(&resource.id) {
        let region = listed.region.as_deref().unwrap_or("no region");
        return misdescription(resource, listed).unwrap_or_else(|| {
                format!("not found, although billing lists it in {region}; it was just deleted, or that is outside the provider's regions")
            });
    }
    if inventory.parts.contains(&resource.id) {
        return "it shares its machine's life, so has no settings of its own; manage the machine instead".to_owned();
    }
    let was_sought_in_service =
        resource.product.is_some() && (resource.settings.may_order() || inventory.notes.is_empty());
    let is_subscription = resource.product.is_none_or(|it| it.kind.is_subscription());
    if is_subscription && !was_sought_in_service {
        return format!(
            "not found in the billing listing of account {account_id}, which holds only what is prepaid and can drop an instance for a while; look in the console before you change the config"
        );
    }
    let provider = &config.providers[resource.provider];
    let searched = match (&resource.region, &provider.regions) {
        (Some(region), _) => region.clone(),
        (None, Some(regions)) => regions.join(", "),
        (None, None) => "any region".to_owned(),
    };
    format!(
        "not found in {searched} of account {account_id}; if it was deleted, remove it from the config"
    )
}

/// How a resource's type or region is at odds with the instance that has its id.
pub fn misdescription(resource: &Resource, instance: &Instance) -> Option<String> {
    if let Some(kind) = resource.kind.filter(|kind| *kind != instance.kind) {
        return Some(format!("it is a {}, not a {kind}", instance.kind));
    }
    let (written, actual) = resource.region.as_ref().zip(instance.region.as_ref())?;
    (written != actual).then(|| format!("not found in {written}; it is in {actual}"))
}
