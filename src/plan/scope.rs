//! The least that has to be read to plan a config.

use crate::config::{Config, Policy, Settings, Written};
use crate::model::{Named, Need, Product, Scope};
use crate::products;

/// One for each provider.
pub fn scopes(config: &Config) -> Vec<Scope> {
    let indexes = 0..config.providers.len();
    indexes.map(|index| scope(config, index)).collect()
}

fn scope(config: &Config, index: usize) -> Scope {
    let policies = || config.policies.iter().filter(|it| it.provider == index);
    let resources = || config.resources.iter().filter(|it| it.provider == index);
    let settings = || (resources().map(|it| &it.settings)).chain(policies().map(|it| &it.settings));
    let any_is_on = |switch: fn(&Settings) -> &Option<Written<bool>>| {
        settings().any(|it| switch(it).as_ref().is_some_and(|it| it.value))
    };
    let lends_orders = any_is_on(|it| &it.include_disks) && settings().any(Settings::may_order);
    let needs_service = |policy: &Policy, product: &Product| {
        policy.matcher.may_match(Some(product))
            && (!product.kind.is_subscription()
                || policy.may_order(product)
                || (product.attaches && policy.tests("attached_to")))
    };
    let swept = products::all().filter(|product| policies().any(|it| needs_service(it, product)));
    let named = resources().map(|resource| Named {
        region: resource.region.clone(),
        ..Named::new(
            &resource.id,
            resource.product,
            resource.settings.may_order(),
        )
    });
    let names: Option<Vec<_>> = policies().map(|it| it.matcher.products.clone()).collect();
    Scope {
        regions: config.providers[index].regions.clone(),
        products: swept.map(|product| (product, Need::Required)).collect(),
        subscriptions: policies().any(|it| it.matcher.may_match(None)),
        subscription_tags: policies().any(|it| it.matcher.may_match(None) && it.reads_tags()),
        product_names: names.map(|lists| lists.concat()),
        named: named.collect(),
        projects: (policies().any(Policy::reads_project)).then_some(Need::Required),
        listed_disks: true,
        disks: (lends_orders.then_some(Need::Required))
            .or(any_is_on(|it| &it.convert_data_disks).then_some(Need::Optional)),
        claims: true,
    }
}
