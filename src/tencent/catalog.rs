//! CVM's price list: the one read that gives a model's hourly and its monthly price.

use std::collections::HashMap;

use rust_decimal::Decimal;
use serde_json::json;

use super::action::{Action, Service};
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client, PAGE_SIZE};
use crate::model::{ChargeType, Tariff};

const SERVICE: Service = Service {
    name: "cvm",
    version: "2017-03-12",
};
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 40);
/// The description gives no rate, so this is that of the price inquiries.
const OFFERS: Action = SERVICE.action("DescribeZoneInstanceConfigInfos", 10);

reply! {
    struct Described { instance_set: List<Machine> }
    struct Machine { instance_id: Scalar, instance_type: Scalar, placement: Option<Placement> }
    struct Placement { zone: Scalar }
    struct Offers { instance_type_quota_set: List<Offer> }
    struct Offer { instance_type: Scalar, instance_charge_type: Scalar, price: Option<Price> }
    struct Price {
        discount_price: Scalar,
        unit_price_discount: Scalar,
        unit_price_discount_second_step: Scalar,
        unit_price_discount_third_step: Scalar,
    }
}

/// Where a machine stands in the price list.
pub struct Model {
    pub id: String,
    pub zone: String,
    pub name: String,
}

/// For at most [`PAGE_SIZE`] machines.
pub async fn models(client: &Client, region: &str, ids: &[&str]) -> Result<Vec<Model>, ApiError> {
    let parameters = json!({ "InstanceIds": ids, "Limit": PAGE_SIZE });
    let reply: Described = client
        .read(DESCRIBE.request(Some(region), parameters))
        .await?;
    let models = reply.instance_set.0.into_iter().filter_map(|machine| {
        Some(Model {
            id: machine.instance_id.text()?,
            zone: machine.placement?.zone.text()?,
            name: machine.instance_type.text()?,
        })
    });
    Ok(models.collect())
}

/// By model. One that the zone does not sell both ways is left out.
pub async fn tariffs(
    client: &Client,
    region: &str,
    zone: &str,
) -> Result<HashMap<String, Tariff>, ApiError> {
    let parameters = json!({ "Filters": [{ "Name": "zone", "Values": [zone] }] });
    let offers: Offers = client
        .read(OFFERS.request(Some(region), parameters))
        .await?;
    Ok(offers.tariffs())
}

impl Offers {
    fn tariffs(&self) -> HashMap<String, Tariff> {
        let prices = |charge_type, read: fn(&Price) -> Option<Decimal>| -> HashMap<_, _> {
            (self.instance_type_quota_set.0.iter())
                .filter(|offer| {
                    ChargeType::parse(offer.instance_charge_type.as_str()) == Some(charge_type)
                })
                .filter_map(|offer| {
                    Some((offer.instance_type.as_str(), read(offer.price.as_ref()?)?))
                })
                .collect()
        };
        let monthly = prices(ChargeType::Prepaid, |price| given(&price.discount_price));
        let hourly = prices(ChargeType::Postpaid, |price| {
            given(&price.unit_price_discount_third_step)
                .or_else(|| given(&price.unit_price_discount_second_step))
                .or_else(|| given(&price.unit_price_discount))
        });
        let tariffs = hourly.into_iter().filter_map(|(model, hourly)| {
            let tariff = Tariff {
                model: model.to_owned(),
                hourly,
                monthly: *monthly.get(model)?,
            };
            Some((model.to_owned(), tariff))
        });
        tariffs.collect()
    }
}

/// The list writes 0 for a price that does not apply.
fn given(price: &Scalar) -> Option<Decimal> {
    price.decimal().filter(|price| *price > Decimal::ZERO)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tariff_needs_both_prices_and_takes_the_last_hourly_tier() {
        let offer = |model, charge_type, price| json!({"InstanceType": model, "InstanceChargeType": charge_type, "Price": price});
        let reply = json!({"InstanceTypeQuotaSet": [
            offer("tiered", "PREPAID", json!({"DiscountPrice": 40, "OriginalPrice": 50})),
            offer("tiered", "POSTPAID_BY_HOUR", json!({"UnitPriceDiscount": 0.12, "UnitPriceDiscountThirdStep": 0.07})),
            offer("tiered", "SPOTPAID", json!({"UnitPriceDiscount": 0.01})),
            offer("zero", "PREPAID", json!({"DiscountPrice": 40})),
            offer("zero", "POSTPAID_BY_HOUR", json!({"UnitPriceDiscount": 0, "DiscountPrice": 40})),
            offer("hourly only", "POSTPAID_BY_HOUR", json!({"UnitPriceDiscount": 0.1})),
        ]});
        let offers: Offers = serde_json::from_str(&reply.to_string()).unwrap();
        let tiered = Tariff {
            model: "tiered".to_owned(),
            hourly: Decimal::new(7, 2),
            monthly: Decimal::from(40),
        };
        assert_eq!(offers.tariffs(), [("tiered".to_owned(), tiered)].into());
    }
}
