//! Asks what things cost, and what the account can pay.

use std::collections::{BTreeMap, HashMap};

use anyhow::Context;
use futures_util::future::join_all;

use crate::model::{Instance, Money, Order, Quote, Tariff};
use crate::products::{self, Place};
use crate::tencent::{ApiError, Client, ErrorKind, billing};

/// What an order costs now, or what an hour costs after a move to postpaid.
pub async fn quote(client: &Client, instance: &Instance, order: Order) -> Quote {
    let site = client.gateway().site();
    let is_of_twin = instance.is(|it| it.estimates(site, order.is_conversion()));
    match inquire(client, &[instance], order).await {
        // What is no longer sold new can still be converted and renewed.
        Err(error) if error.kind == ErrorKind::Refused && is_of_twin => {
            let noun = instance.known_as.map_or("", |product| product.noun);
            Quote::Unknown(format!("a new {noun} like it has no price: {error}"))
        }
        answer => judge(client, answer),
    }
}

/// For instances of one product and region.
pub async fn inquire(
    client: &Client,
    instances: &[&Instance],
    order: Order,
) -> Result<Option<Money>, ApiError> {
    let first = instances.first();
    let own = first.and_then(|it| products::api(it.known_as).zip(it.region.as_deref()));
    match own.and_then(|(api, region)| (api.quote)(Place { client, region }, instances, order)) {
        Some(price) => price.await,
        None => Ok(None),
    }
}

/// Judges the answer to any price inquiry. A price always comes in the account's currency.
pub fn judge(client: &Client, answer: Result<Option<Money>, ApiError>) -> Quote {
    let site = client.gateway().site();
    match answer {
        Ok(Some(price)) if price.currency != site.currency() => Quote::Unknown(format!(
            "it is quoted as {price}, but accounts on the {site} site pay in {}",
            site.currency()
        )),
        // Nothing here is free, and any `max_spend` or balance would cover this.
        Ok(Some(price)) if price.amount.is_zero() => {
            Quote::Unknown("the cloud quoted a price of zero".to_owned())
        }
        Ok(Some(price)) if !price.amount.is_sign_negative() => Quote::Price(price),
        Ok(_) => Quote::Unknown("the cloud gave no price".to_owned()),
        Err(error) => match error.kind {
            ErrorKind::NotServed => Quote::Refused(error.to_string()),
            ErrorKind::Refused if is_about_instance(&error) => Quote::Refused(error.to_string()),
            ErrorKind::Refused | ErrorKind::Money => Quote::Failed(error.to_string()),
            _ => Quote::Unknown(error.to_string()),
        },
    }
}

/// A code that is not known to blame the instance may be an outage, or the account's own trouble.
fn is_about_instance(error: &ApiError) -> bool {
    const SIGNS: [&str; 6] = [
        "Instance",
        "Disk",
        "NotPortable",
        "NotSupported",
        "UnsupportedOperation",
        "InvalidParameterValue",
    ];
    let code = error.code.as_deref().unwrap_or_default();
    SIGNS.iter().any(|sign| code.contains(sign))
        && !code.contains("Price")
        && !code.starts_with("LimitExceeded")
}

pub async fn balance(client: &Client) -> anyhow::Result<Money> {
    let balance = billing::balance(client).await?;
    balance.context("billing's reply holds no balance")
}

/// By id: each one's tariff, or why it could not be read. One that no price list has is left out.
pub async fn tariffs(
    client: &Client,
    instances: &[&Instance],
) -> HashMap<String, Result<Tariff, String>> {
    let mut groups: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for instance in instances {
        let region = instance.region.as_deref().unwrap_or_default();
        let group = groups.entry((instance.known_as, region)).or_default();
        group.push(&instance.id);
    }
    let reads = groups.iter().map(async |(&(product, region), ids)| {
        let Some(read) = products::api(product).and_then(|api| api.tariffs) else {
            return Vec::new();
        };
        match read(Place { client, region }, ids).await {
            Ok(found) => found.into_iter().map(|(id, it)| (id, Ok(it))).collect(),
            Err(error) => (ids.iter())
                .map(|id| ((*id).to_owned(), Err(error.to_string())))
                .collect(),
        }
    });
    join_all(reads).await.into_iter().flatten().collect()
}
