//! Lighthouse servers, which are always prepaid.

use serde_json::{Value, json};

use super::api::{Answer, Api, Call, Page, Place, Quoted, Which, charge_type, ids, prepaid};
use crate::model::{Instance, Operation, Order, Product, Renewal, Sizes};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Purpose, Service, region, tag};

const PRODUCT: &Product = &Product {
    names: &["lighthouse"],
    code: "p_lighthouse",
    code_is_published: false,
    noun: "Lighthouse server",
    id_prefixes: &["lhins-"],
    quotes_name_currency: true,
    sizes: Sizes {
        renewal_quote: 50,
        ..Sizes::USUAL
    },
    ..Product::USUAL
};

const SERVICE: Service = Service::new("lighthouse", "2020-03-24");
const REGIONS: Action = SERVICE.action("DescribeRegions", 10);
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquirePriceRenewInstances", 10);
const RENEW: Action = SERVICE.action("RenewInstances", 20);

pub const API: &Api = &Api {
    product: PRODUCT,
    actions: &[
        (&REGIONS, Purpose::Regions),
        (&DESCRIBE, Purpose::Instances),
        (&PRICE_RENEWAL, Purpose::QuoteRenewal),
        (&RENEW, Purpose::Renew),
    ],
    times_name_zone: true,
    regions: Some(region::Source::Own(&REGIONS)),
    describe,
    quote,
    tariffs: None,
    set_flag: None,
    order,
};

const PASSING_STATES: [&str; 7] = [
    "PENDING",
    "STARTING",
    "STOPPING",
    "REBOOTING",
    "FREEZING",
    "ENTER_RESCUE_MODE",
    "EXIT_RESCUE_MODE",
];

reply! {
    struct Described { total_count: Scalar, instance_set: List<Server> }
    struct Server {
        instance_id: Scalar,
        instance_name: Scalar,
        instance_state: Scalar,
        instance_charge_type: Scalar,
        renew_flag: Scalar,
        expired_time: Scalar,
        tags: List<tag::Label>,
        latest_operation_state: Scalar,
        latest_operation_request_id: Scalar,
    }
    struct Priced { total_price: Option<Total>, instance_price_detail_set: List<Detail> }
    struct Total { discount_price: Scalar }
    struct Detail { instance_price: Option<Price> }
    struct Price { currency: Scalar }
}

fn describe<'a>(at: Place<'a>, which: Which) -> Answer<'a, Page> {
    let parameters = which.parameters(PRODUCT, "InstanceIds");
    at.read((&DESCRIBE, parameters), |reply: Described| {
        Page::new(reply.instance_set, reply.total_count, Server::into_instance)
    })
}

fn quote<'a>(at: Place<'a>, instances: &[&Instance], order: Order) -> Quoted<'a> {
    let call = (&PRICE_RENEWAL, parameters(&ids(instances), order)?);
    Some(at.read(call, move |reply: Priced| {
        let mut details = reply.instance_price_detail_set.into_iter();
        let currency = details.find_map(|it| it.instance_price?.currency.text());
        let amount = reply.total_price?.discount_price.decimal()?;
        Some(at.client.money(amount, &currency.unwrap_or_default()))
    }))
}

fn order(instance: &Instance, order: Order) -> Option<Call> {
    Some((&RENEW, parameters(&[&instance.id], order)?))
}

/// By default the quote leaves its data disks out and the order pays for them.
fn parameters(ids: &[&str], order: Order) -> Option<Value> {
    let Order::Renew(term) = order else {
        return None;
    };
    let term = prepaid(term);
    Some(json!({ "InstanceIds": ids, "InstanceChargePrepaid": term, "RenewDataDisk": false }))
}

impl Server {
    fn into_instance(self) -> Option<Instance> {
        let state = &self.instance_state;
        let is_doomed = state.is_any_of(&["TERMINATING", "DELETING"]);
        let has_failed = self.latest_operation_state.is("FAILED");
        let last_request = self.latest_operation_request_id.text();
        let charge_type = charge_type(&self.instance_charge_type);
        Some(Instance {
            name: self.instance_name.into_string(),
            renewal: Renewal::parse(self.renew_flag.as_str()),
            expires: self.expired_time.time(),
            tags: tag::collect_labels(self.tags),
            isolated: is_doomed || state.is("SHUTDOWN"),
            unrenewable: if is_doomed {
                Some("it is being destroyed")
            } else {
                state.is("RESCUE_MODE").then_some("it is in rescue mode")
            },
            busy: state.is_any_of(&PASSING_STATES) || self.latest_operation_state.is("OPERATING"),
            failed_operation: last_request
                .filter(|_| has_failed)
                .map(|request_id| Operation {
                    request_id,
                    message: None,
                }),
            ..Instance::new(self.instance_id.text()?, Some(PRODUCT), charge_type)
        })
    }
}
