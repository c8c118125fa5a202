//! Lighthouse servers, which are always prepaid.

use futures_util::FutureExt;
use serde_json::{Value, json};

use super::api::{Answer, Api, Page, Which, charge_type, ids, prepaid};
use crate::model::{Instance, Money, Operation, Order, Product, Renewal, Sizes};
use crate::tencent::region::{self, Region};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Client, Purpose, Service, Table, Write, tag};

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

const SERVICE: Service = Service {
    name: "lighthouse",
    version: "2020-03-24",
};
const REGIONS: Action = SERVICE.action("DescribeRegions", 10);
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquirePriceRenewInstances", 10);
const RENEW: Action = SERVICE.action("RenewInstances", 20);
const ACTIONS: Table = &[
    (&REGIONS, Purpose::Regions),
    (&DESCRIBE, Purpose::Instances),
    (&PRICE_RENEWAL, Purpose::QuoteRenewal),
    (&RENEW, Purpose::Renew),
];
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

pub struct Lighthouse;

impl Api for Lighthouse {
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
        Some(region::list(client, &REGIONS, json!({})).boxed_local())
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
                Server::into_instance,
            ))
        })
    }

    fn quote<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        instances: &'a [&'a Instance],
        order: Order,
    ) -> Answer<'a, Option<Money>> {
        Box::pin(async move {
            let Some(parameters) = parameters(&ids(instances), order) else {
                return Ok(None);
            };
            let reply: Priced = client
                .read(PRICE_RENEWAL.request(Some(region), parameters))
                .await?;
            let mut details = reply.instance_price_detail_set.0.into_iter();
            let currency = details.find_map(|it| it.instance_price?.currency.text());
            let amount = reply.total_price.and_then(|it| it.discount_price.decimal());
            Ok(amount.map(|amount| client.money(amount, &currency.unwrap_or_default())))
        })
    }

    fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write> {
        Some(RENEW.write(Some(region), parameters(&[&instance.id], order)?))
    }
}

/// By default the quote leaves its data disks out and the order pays for them.
fn parameters(ids: &[&str], order: Order) -> Option<Value> {
    let Order::Renew(term) = order else {
        return None;
    };
    Some(
        json!({ "InstanceIds": ids, "InstanceChargePrepaid": prepaid(term), "RenewDataDisk": false }),
    )
}

impl Server {
    fn into_instance(self) -> Option<Instance> {
        let state = &self.instance_state;
        let is_doomed = state.is_any_of(&["TERMINATING", "DELETING"]);
        let has_failed = self.latest_operation_state.is_any_of(&["FAILED"]);
        let failed_request = self
            .latest_operation_request_id
            .text()
            .filter(|_| has_failed);
        Some(Instance {
            name: self.instance_name.into_string(),
            renewal: Renewal::parse(self.renew_flag.as_str()),
            expires: self.expired_time.time(),
            tags: tag::collect_labels(self.tags),
            isolated: is_doomed || state.is_any_of(&["SHUTDOWN"]),
            unrenewable: if is_doomed {
                Some("it is being destroyed")
            } else {
                state
                    .is_any_of(&["RESCUE_MODE"])
                    .then_some("it is in rescue mode")
            },
            busy: state.is_any_of(&PASSING_STATES)
                || self.latest_operation_state.is_any_of(&["OPERATING"]),
            failed_operation: failed_request.map(|request_id| Operation {
                request_id,
                message: None,
            }),
            ..Instance::new(
                self.instance_id.text()?,
                Some(PRODUCT),
                charge_type(&self.instance_charge_type),
            )
        })
    }
}
