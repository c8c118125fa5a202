//! Why an order cannot be placed, as far as that shows without asking for its price.

use super::resolve::{Claim, Wanted};
use crate::model::{ChargeType, Instance, Site};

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
    let needs_term = renewers
        .into_iter()
        .flatten()
        .find(|block| to == ChargeType::Postpaid && block.rank() >= claim.block.rank());
    let sites = instance
        .known_as
        .map_or(&[][..], |it| it.conversion_sites(to));
    let noun = (instance.known_as.filter(|it| it.kind.is_subscription()))
        .map_or(instance.kind.name(), |it| it.noun);
    if instance.isolated {
        Some(ISOLATED.to_owned())
    } else if sites.is_empty() {
        Some(format!("a {noun} cannot be converted to {to}"))
    } else if !sites.contains(&site) {
        let instead = if instance.attached_to.is_some() {
            "; `convert_data_disks` converts it along with its machine"
        } else {
            ""
        };
        Some(format!(
            "the {site} site has no call to convert a {noun} to {to}{instead}"
        ))
    } else if !instance.is_firsthand {
        Some(SECONDHAND.to_owned())
    } else if !matches!(from, ChargeType::Prepaid | ChargeType::Postpaid) {
        Some(format!(
            "its charge type is {from}, which cannot be converted"
        ))
    } else if let Some(reason) = instance.unconvertible {
        Some(format!("{reason}, so it cannot be converted"))
    } else {
        needs_term.map(|block| {
            format!(
                "{} sets its renewal, which only a prepaid instance has",
                block.name()
            )
        })
    }
}

pub fn why_not_extend(
    instance: &Instance,
    wanted: &Wanted,
    charge_type: ChargeType,
) -> Option<String> {
    let has_foreign_period =
        (instance.listing.as_ref()).is_some_and(|listing| listing.has_foreign_period);
    Some(if instance.known_as.is_none() {
        format!(
            "renewctl has no call to renew the product {}",
            instance.product()
        )
    } else if charge_type != ChargeType::Prepaid {
        format!("only a prepaid instance can be renewed, and its charge type is {charge_type}")
    } else if !instance.is_firsthand {
        SECONDHAND.to_owned()
    } else if let Some(reason) = instance.unrenewable {
        format!("{reason}, so it cannot be renewed")
    } else if instance.renewal.is_none() && wanted.renewal.is_none() {
        "an order carries a renewal setting, and it has none; set `renewal` too".to_owned()
    } else if has_foreign_period && wanted.renewal_period.is_none() {
        "an order can reset its renewal period, which cannot be sent back; set `renewal_period` too"
            .to_owned()
    } else {
        return None;
    })
}
