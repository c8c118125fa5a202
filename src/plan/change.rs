//! A decision as the plan records it, with its price and what a reviewer should weigh.

use super::decide::{Case, Decision};
use super::resolve::{Block, Wanted};
use super::{Basis, Change, basis};
use crate::model::{Money, Quote};

/// `None` when the decision changes nothing.
pub fn of(case: Case, wanted: &Wanted, decision: &Decision) -> Option<Change> {
    let (block, others) = decision.causes.split_first()?;
    let (config, instance, site, quotes) =
        (case.resolver.config, case.instance, case.site, case.quotes);
    let (after, conversion) = (decision.after, decision.conversion);
    let is_renewed = decision.extension.is_some();
    let renewals = decision.extension.iter().flat_map(|it| &it.orders);
    let answers: Vec<Option<&Quote>> = (conversion.map(|_| quotes.conversion.as_ref()).into_iter())
        .chain(renewals.map(|it| quotes.renewals.get(&it.months)))
        .collect();
    let prices: Option<Vec<&Money>> = answers.iter().map(|it| (*it)?.price()).collect();
    let prices = prices.filter(|it| !it.is_empty());
    let price = prices.map(|it| Money::total(it, site.currency()));
    let price_unknown = answers.iter().find_map(|answer| match answer {
        Some(Quote::Unknown(reason)) => Some(reason.clone()),
        _ => None,
    });
    let is_purchase = decision.has_orders() && after.charge_type.has_term();
    let is_of_twin = instance.is(|it| it.estimates(site, conversion.is_some()));
    let (lapse_risk, commitment_period) = (decision.risks_lapse(), decision.commitment(instance));
    let lapser = (wanted.renewal).filter(|it| lapse_risk && !it.block.is(*block));
    let is_own = |block: &Block| matches!(block, Block::Resource(it) if it.id == instance.id);
    let is_chosen = !decision.causes.iter().all(is_own);
    let basis = if is_chosen && (decision.has_orders() || lapse_risk) {
        basis::of(config, instance, case.machine(), is_renewed)
    } else {
        Basis::new()
    };
    Some(Change {
        address: block.address(&instance.id),
        place: block.place().to_string(),
        also_from: others.iter().map(|it| it.address(&instance.id)).collect(),
        provider: config.providers[block.provider()].name(),
        account: case.account_id().to_owned(),
        id: instance.id.clone(),
        kind: instance.kind,
        product: instance.product().to_owned(),
        region: instance.region.clone(),
        name: instance.name.clone(),
        expires: instance.expires,
        before: decision.before,
        after,
        conversion,
        extension: decision.extension.clone(),
        cost: price.clone().filter(|_| is_purchase),
        // What is still pay-as-you-go cannot be quoted a renewal.
        estimate: is_purchase && (is_of_twin || (conversion.is_some() && is_renewed)),
        hourly_price: price.filter(|_| !is_purchase),
        price_unknown,
        lapse_risk,
        lapse_from: lapser.map(|it| it.block.address(&instance.id)),
        commitment: commitment_period.is_some(),
        commitment_period,
        next_charge: None,
        basis,
        cause: None,
    })
}
