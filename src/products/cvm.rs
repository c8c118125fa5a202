//! Cloud Virtual Machine.

use std::collections::{BTreeSet, HashMap};

use futures_util::FutureExt;
use futures_util::future::try_join_all;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::api::{Answer, Api, Page, Which, charge_type, ids, prepaid};
use crate::model::{
    ChargeType, Instance, Kind, Money, Operation, Order, Product, Renewal, Site, Sizes, Tariff,
};
use crate::tencent::region::{self, Region};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Client, Purpose, Service, Table, Write, tag};

const PRODUCT: &Product = &Product {
    kind: Kind::Machine,
    names: &["cvm"],
    code: "p_cvm",
    noun: "machine",
    id_prefixes: &["ins-"],
    to_prepaid: &Site::ALL,
    // The international description rules it out and shows it done, so the price inquiry decides.
    to_postpaid: &Site::ALL,
    has_data_disks: true,
    has_price_list: true,
    sizes: Sizes {
        flags: Some(100),
        renewal_quote: 100,
        conversion_quote: 20,
        ..Sizes::USUAL
    },
    ..Product::USUAL
};

const SERVICE: Service = Service {
    name: "cvm",
    version: "2017-03-12",
};
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 40);
const SET_FLAG: Action = SERVICE.action("ModifyInstancesRenewFlag", 10);
const CONVERT: Action = SERVICE.action("ModifyInstancesChargeType", 10);
const RENEW: Action = SERVICE.action("RenewInstances", 10);
/// The description gives no rate, so this is that of the price inquiries.
const OFFERS: Action = SERVICE.action("DescribeZoneInstanceConfigInfos", 10);
const PRICE_CONVERSION: Action = SERVICE.action("InquiryPriceModifyInstancesChargeType", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewInstances", 10);
const ACTIONS: Table = &[
    (&DESCRIBE, Purpose::Instances),
    (&OFFERS, Purpose::Forecast),
    (&PRICE_RENEWAL, Purpose::QuoteRenewal),
    (&PRICE_CONVERSION, Purpose::QuoteConversion),
    (&SET_FLAG, Purpose::SetFlag),
    (&RENEW, Purpose::Renew),
    (&CONVERT, Purpose::ToPrepaid),
    (&CONVERT, Purpose::ToPostpaid),
];

const PASSING_STATES: [&str; 9] = [
    "PENDING",
    "STARTING",
    "STOPPING",
    "REBOOTING",
    "ENTER_RESCUE_MODE",
    "EXIT_RESCUE_MODE",
    "ENTER_SERVICE_LIVE_MIGRATE",
    "SERVICE_LIVE_MIGRATE",
    "EXIT_SERVICE_LIVE_MIGRATE",
];

reply! {
    struct Described { total_count: Scalar, instance_set: List<Machine> }
    struct Machine {
        instance_id: Scalar,
        instance_name: Scalar,
        instance_type: Scalar,
        instance_state: Scalar,
        instance_charge_type: Scalar,
        renew_flag: Scalar,
        created_time: Scalar,
        expired_time: Scalar,
        restrict_state: Scalar,
        isolated_source: Scalar,
        stop_charging_mode: Scalar,
        os_name: Scalar,
        tags: List<tag::Label>,
        placement: Option<Placement>,
        system_disk: Option<Disk>,
        data_disks: List<Disk>,
        latest_operation_state: Scalar,
        latest_operation_request_id: Scalar,
        latest_operation_error_msg: Scalar,
    }
    struct Placement { zone: Scalar, project_id: Scalar }
    struct Disk { disk_id: Scalar }
    struct Offers { instance_type_quota_set: List<Offer> }
    struct Offer { instance_type: Scalar, instance_charge_type: Scalar, price: Option<ListPrice> }
    struct ListPrice {
        discount_price: Scalar,
        unit_price_discount: Scalar,
        unit_price_discount_second_step: Scalar,
        unit_price_discount_third_step: Scalar,
    }
    struct Priced { price: Option<Price> }
    struct Price { instance_price: Option<ItemPrice>, bandwidth_price: Option<ItemPrice> }
    struct ItemPrice { discount_price: Scalar, unit_price: Scalar, unit_price_discount: Scalar, charge_unit: Scalar }
}

pub struct Machines;

impl Api for Machines {
    fn product(&self) -> &'static Product {
        PRODUCT
    }

    fn actions(&self) -> Table {
        ACTIONS
    }

    fn times_name_zone(&self) -> bool {
        true
    }

    fn regions<'a>(&self, client: &'a Client) -> Option<Answer<'a, Vec<Region>>> {
        Some(region::of_product(client, SERVICE.name).boxed_local())
    }

    fn describe<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        which: Which<'a>,
    ) -> Answer<'a, Page> {
        Box::pin(async move {
            let request = DESCRIBE.request(Some(region), which.parameters(PRODUCT, "InstanceIds"));
            let reply: Described = client.read(request).await?;
            Ok(Page::new(
                region,
                reply.instance_set,
                &reply.total_count,
                Machine::into_instance,
            ))
        })
    }

    fn set_flag(&self, region: &str, ids: &[&str], renewal: Renewal) -> Option<Write> {
        let parameters = json!({ "InstanceIds": ids, "RenewFlag": renewal.flag() });
        Some(SET_FLAG.write(Some(region), parameters))
    }

    fn quote<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        instances: &'a [&'a Instance],
        order: Order,
    ) -> Answer<'a, Option<Money>> {
        Box::pin(async move {
            let action = if order.is_conversion() {
                &PRICE_CONVERSION
            } else {
                &PRICE_RENEWAL
            };
            let request = action.request(Some(region), parameters(&ids(instances), order));
            let part = if order.term().is_some() {
                ItemPrice::up_front
            } else {
                ItemPrice::hourly
            };
            Ok(client.read::<Priced>(request).await?.sum(part, client))
        })
    }

    fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write> {
        let action = if order.is_conversion() {
            &CONVERT
        } else {
            &RENEW
        };
        Some(action.write(Some(region), parameters(&[&instance.id], order)))
    }

    fn tariffs<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        ids: &'a [&'a str],
    ) -> Answer<'a, HashMap<String, Tariff>> {
        Box::pin(async move {
            let pages = ids.chunks(PRODUCT.sizes.read).map(|ids| {
                let parameters = Which::Ids(ids).parameters(PRODUCT, "InstanceIds");
                client.read::<Described>(DESCRIBE.request(Some(region), parameters))
            });
            let pages = try_join_all(pages).await?;
            let machines = || {
                (pages.iter().flat_map(|page| &page.instance_set.0))
                    .filter_map(|it| Some((it, it.placement.as_ref()?.zone.as_str())))
            };
            let zones: BTreeSet<&str> = machines().map(|(_, zone)| zone).collect();
            let lists = zones.into_iter().map(async |zone| {
                let parameters = json!({ "Filters": [{ "Name": "zone", "Values": [zone] }] });
                let offers = client.read::<Offers>(OFFERS.request(Some(region), parameters));
                offers.await.map(|offers| (zone, offers.tariffs()))
            });
            let lists: HashMap<_, _> = try_join_all(lists).await?.into_iter().collect();
            let tariffs = machines().filter_map(|(machine, zone)| {
                let tariff = lists.get(zone)?.get(machine.instance_type.as_str())?;
                Some((machine.instance_id.as_str().to_owned(), tariff.clone()))
            });
            Ok(tariffs.collect())
        })
    }
}

/// The quote and the order share these, so that what was priced is what is bought.
fn parameters(ids: &[&str], order: Order) -> Value {
    let mut parameters =
        json!({ "InstanceIds": ids, "InstanceChargePrepaid": order.term().map(prepaid) });
    match order {
        Order::Convert(conversion) => {
            let to = if conversion.term.is_some() {
                "PREPAID"
            } else {
                "POSTPAID_BY_HOUR"
            };
            parameters["InstanceChargeType"] = to.into();
            parameters["ModifyPortableDataDisk"] = conversion.data_disks.into();
        }
        // A data disk is an instance of its own, and the default would pay for it here too.
        Order::Renew(_) => parameters["RenewPortableDataDisk"] = false.into(),
    }
    parameters
}

impl Priced {
    /// The machine's part must be there; the network's may be absent.
    fn sum(self, part: fn(&ItemPrice) -> Option<Decimal>, client: &Client) -> Option<Money> {
        let price = self.price?;
        let bandwidth = price
            .bandwidth_price
            .as_ref()
            .and_then(part)
            .unwrap_or_default();
        let amount = part(&price.instance_price?)?.checked_add(bandwidth)?;
        Some(client.money(amount, ""))
    }
}

impl ItemPrice {
    fn up_front(&self) -> Option<Decimal> {
        self.discount_price.decimal()
    }

    fn hourly(&self) -> Option<Decimal> {
        let price = self
            .unit_price_discount
            .decimal()
            .or_else(|| self.unit_price.decimal());
        price.filter(|_| self.charge_unit.is_any_of(&["HOUR", ""]))
    }
}

impl Machine {
    fn into_instance(self) -> Option<Instance> {
        let charge_type = match self.instance_charge_type.as_str() {
            "SPOTPAID" => ChargeType::Spot,
            "CDHPAID" | "CDCPAID" => ChargeType::Dedicated,
            "UNDERWRITE" => ChargeType::Underwritten,
            _ => charge_type(&self.instance_charge_type),
        };
        let (isolated, unconvertible) = (self.is_isolated(), self.unconvertible());
        let failed = self.latest_operation_state.is_any_of(&["FAILED"]);
        let message = self.latest_operation_error_msg.text();
        Some(Instance {
            name: self.instance_name.into_string(),
            renewal: Renewal::parse(self.renew_flag.as_str()),
            expires: self.expired_time.time(),
            created: self.created_time.time(),
            tags: tag::collect_labels(self.tags),
            project_id: self.placement.and_then(|it| it.project_id.integer()),
            system_disk: self.system_disk.and_then(|disk| disk.disk_id.text()),
            data_disks: (self.data_disks.0.into_iter())
                .filter_map(|disk| disk.disk_id.text())
                .collect(),
            unrenewable: (self.isolated_source.is_any_of(&["MANMADE"])
                || self.instance_state.is_any_of(&["TERMINATING"]))
            .then_some("it was returned, or is being destroyed"),
            isolated,
            busy: self.latest_operation_state.is_any_of(&["OPERATING"])
                || self.instance_state.is_any_of(&PASSING_STATES),
            unconvertible,
            failed_operation: self
                .latest_operation_request_id
                .text()
                .filter(|_| failed)
                .map(|request_id| Operation {
                    request_id,
                    message,
                }),
            ..Instance::new(self.instance_id.text()?, Some(PRODUCT), charge_type)
        })
    }

    fn is_isolated(&self) -> bool {
        // An expired machine runs on for some days, and can still be renewed.
        let in_grace = self.isolated_source.is_any_of(&["NOTISOLATED"]);
        self.instance_state.is_any_of(&["SHUTDOWN", "TERMINATING"])
            || self
                .isolated_source
                .is_any_of(&["ARREAR", "EXPIRE", "MANMADE"])
            || self.restrict_state.is_any_of(&["PROTECTIVELY_ISOLATED"])
            || (self.restrict_state.is_any_of(&["EXPIRED"]) && !in_grace)
    }

    /// What a read cannot show, such as timed termination, the price inquiry refuses.
    fn unconvertible(&self) -> Option<&'static str> {
        let family = self
            .instance_type
            .as_str()
            .split('.')
            .next()
            .unwrap_or_default();
        if self.stop_charging_mode.is_any_of(&["STOP_CHARGING"]) {
            Some("it is stopped without charge")
        } else if self.instance_state.is_any_of(&["RESCUE_MODE"]) {
            Some("it is in rescue mode")
        } else if matches!(family, "BC1" | "BS1") {
            Some("it is in a batch computing family (BC1 or BS1)")
        } else if self
            .os_name
            .as_str()
            .to_ascii_lowercase()
            .replace(' ', "")
            .contains("redhat")
        {
            Some("it runs a Red Hat image")
        } else {
            None
        }
    }
}

impl Offers {
    /// By model. One that the zone does not sell both ways is left out.
    fn tariffs(&self) -> HashMap<String, Tariff> {
        let prices = |charge_type, read: fn(&ListPrice) -> Option<Decimal>| -> HashMap<_, _> {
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
