//! Cloud Virtual Machine.

use std::collections::{BTreeSet, HashMap};

use futures_util::future::try_join_all;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::api::{
    Answer, Api, Call, Page, Place, Quoted, Tariffs, Which, charge_type, ids, prepaid,
};
use crate::model::{
    ChargeType, Instance, Kind, Operation, Order, Product, Renewal, Site, Sizes, Tariff,
};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Purpose, Service, region, tag};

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

const SERVICE: Service = Service::new("cvm", "2017-03-12");
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 40);
const SET_FLAG: Action = SERVICE.action("ModifyInstancesRenewFlag", 10);
const CONVERT: Action = SERVICE.action("ModifyInstancesChargeType", 10);
const RENEW: Action = SERVICE.action("RenewInstances", 10);
/// The description gives no rate, so this is that of the price inquiries.
const OFFERS: Action = SERVICE.action("DescribeZoneInstanceConfigInfos", 10);
const PRICE_CONVERSION: Action = SERVICE.action("InquiryPriceModifyInstancesChargeType", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewInstances", 10);

pub const API: &Api = &Api {
    product: PRODUCT,
    actions: &[
        (&DESCRIBE, Purpose::Instances),
        (&OFFERS, Purpose::Forecast),
        (&PRICE_RENEWAL, Purpose::QuoteRenewal),
        (&PRICE_CONVERSION, Purpose::QuoteConversion),
        (&SET_FLAG, Purpose::SetFlag),
        (&RENEW, Purpose::Renew),
        (&CONVERT, Purpose::ToPrepaid),
        (&CONVERT, Purpose::ToPostpaid),
    ],
    times_name_zone: true,
    regions: Some(region::Source::Shared(SERVICE.name)),
    describe,
    quote,
    tariffs: Some(tariffs),
    set_flag: Some(set_flag),
    order,
};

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

fn describe<'a>(at: Place<'a>, which: Which) -> Answer<'a, Page> {
    let parameters = which.parameters(PRODUCT, "InstanceIds");
    at.read((&DESCRIBE, parameters), |reply: Described| {
        Page::new(
            reply.instance_set,
            reply.total_count,
            Machine::into_instance,
        )
    })
}

fn quote<'a>(at: Place<'a>, instances: &[&Instance], order: Order) -> Quoted<'a> {
    let action = match order {
        Order::Convert(_) => &PRICE_CONVERSION,
        Order::Renew(_) => &PRICE_RENEWAL,
    };
    let call = (action, parameters(&ids(instances), order));
    let part = move |item: Option<ItemPrice>| match order.term() {
        Some(_) => item?.discount_price.decimal(),
        None => item?.hourly(),
    };
    Some(at.read(call, move |reply: Priced| {
        let price = reply.price?;
        // The machine's part must be there; the network's may be absent.
        let bandwidth = part(price.bandwidth_price).unwrap_or_default();
        let amount = part(price.instance_price)?.checked_add(bandwidth)?;
        Some(at.client.money(amount, ""))
    }))
}

fn tariffs<'a>(at: Place<'a>, ids: &'a [&'a str]) -> Answer<'a, Tariffs> {
    Box::pin(async move {
        let pages = ids.chunks(PRODUCT.sizes.read).map(|ids| {
            let call = (
                &DESCRIBE,
                Which::Ids(ids).parameters(PRODUCT, "InstanceIds"),
            );
            at.read(call, |reply: Described| reply.instance_set)
        });
        let pages = try_join_all(pages).await?;
        let machines = (pages.iter().flat_map(List::iter))
            .filter_map(|it| Some((it, it.placement.as_ref()?.zone.as_str())));
        let zones: BTreeSet<&str> = machines.clone().map(|(_, zone)| zone).collect();
        let lists = zones.into_iter().map(|zone| {
            let filter = json!({ "Filters": [{ "Name": "zone", "Values": [zone] }] });
            at.read((&OFFERS, filter), move |it: Offers| (zone, it.tariffs()))
        });
        let lists: HashMap<_, _> = try_join_all(lists).await?.into_iter().collect();
        let tariffs = machines.filter_map(|(machine, zone)| {
            let tariff = lists.get(zone)?.get(machine.instance_type.as_str())?;
            Some((machine.instance_id.as_str().to_owned(), tariff.clone()))
        });
        Ok(tariffs.collect())
    })
}

fn set_flag(ids: &[&str], renewal: Renewal) -> Call {
    let parameters = json!({ "InstanceIds": ids, "RenewFlag": renewal.flag() });
    (&SET_FLAG, parameters)
}

fn order(instance: &Instance, order: Order) -> Option<Call> {
    let action = match order {
        Order::Convert(_) => &CONVERT,
        Order::Renew(_) => &RENEW,
    };
    Some((action, parameters(&[&instance.id], order)))
}

/// The quote and the order share these, so that what was priced is what is bought.
fn parameters(ids: &[&str], order: Order) -> Value {
    let mut parameters =
        json!({ "InstanceIds": ids, "InstanceChargePrepaid": order.term().map(prepaid) });
    match order {
        Order::Convert(conversion) => {
            let to = conversion.term.map_or("POSTPAID_BY_HOUR", |_| "PREPAID");
            parameters["InstanceChargeType"] = to.into();
            parameters["ModifyPortableDataDisk"] = conversion.data_disks.into();
        }
        // A data disk is an instance of its own, and the default would pay for it here too.
        Order::Renew(_) => parameters["RenewPortableDataDisk"] = false.into(),
    }
    parameters
}

impl ItemPrice {
    fn hourly(&self) -> Option<Decimal> {
        let price = (self.unit_price_discount.decimal()).or(self.unit_price.decimal());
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
        let is_doomed = self.isolated_source.is("MANMADE") || self.instance_state.is("TERMINATING");
        let has_failed = self.latest_operation_state.is("FAILED");
        let last_request = self.latest_operation_request_id.text();
        Some(Instance {
            name: self.instance_name.into_string(),
            renewal: Renewal::parse(self.renew_flag.as_str()),
            expires: self.expired_time.time(),
            created: self.created_time.time(),
            tags: tag::collect_labels(self.tags),
            project_id: self.placement.and_then(|it| it.project_id.integer()),
            system_disk: self.system_disk.and_then(|disk| disk.disk_id.text()),
            data_disks: (self.data_disks.into_iter())
                .filter_map(|disk| disk.disk_id.text())
                .collect(),
            unrenewable: is_doomed.then_some("it was returned, or is being destroyed"),
            isolated,
            busy: self.latest_operation_state.is("OPERATING")
                || self.instance_state.is_any_of(&PASSING_STATES),
            unconvertible,
            failed_operation: last_request
                .filter(|_| has_failed)
                .map(|request_id| Operation {
                    request_id,
                    message: self.latest_operation_error_msg.text(),
                }),
            ..Instance::new(self.instance_id.text()?, Some(PRODUCT), charge_type)
        })
    }

    fn is_isolated(&self) -> bool {
        let (source, restriction) = (&self.isolated_source, &self.restrict_state);
        self.instance_state.is_any_of(&["SHUTDOWN", "TERMINATING"])
            || source.is_any_of(&["ARREAR", "EXPIRE", "MANMADE"])
            || restriction.is("PROTECTIVELY_ISOLATED")
            // An expired machine runs on for some days, and can still be renewed.
            || (restriction.is("EXPIRED") && !source.is("NOTISOLATED"))
    }

    /// What a read cannot show, such as timed termination, the price inquiry refuses.
    fn unconvertible(&self) -> Option<&'static str> {
        let family = self.instance_type.as_str().split('.').next();
        let system = self.os_name.as_str().to_ascii_lowercase().replace(' ', "");
        if self.stop_charging_mode.is("STOP_CHARGING") {
            Some("it is stopped without charge")
        } else if self.instance_state.is("RESCUE_MODE") {
            Some("it is in rescue mode")
        } else if matches!(family, Some("BC1" | "BS1")) {
            Some("it is in a batch computing family (BC1 or BS1)")
        } else if system.contains("redhat") {
            Some("it runs a Red Hat image")
        } else {
            None
        }
    }
}

impl Offers {
    /// By model. One that the zone does not sell both ways is left out.
    fn tariffs(&self) -> HashMap<String, Tariff> {
        let prices = |wanted, read: fn(&ListPrice) -> Option<Decimal>| -> HashMap<_, _> {
            (self.instance_type_quota_set.iter())
                .filter(|it| charge_type(&it.instance_charge_type) == wanted)
                .filter_map(|it| Some((it.instance_type.as_str(), read(it.price.as_ref()?)?)))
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
