//! TencentDB for Redis, and for Memcached, which the same service lists.

use futures_util::FutureExt;
use serde_json::json;

use super::api::{Answer, Api, Page, Which, ids, numbered_flag, twin};
use crate::model::{ChargeType, Instance, Money, Order, Product, Site, Sizes};
use crate::tencent::region::{self, Region};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Client, Purpose, Service, Table, Write, tag};

const PRODUCT: &Product = &Product {
    names: &["redis"],
    code: "p_redis",
    noun: "Redis instance",
    id_prefixes: &["crs-"],
    to_prepaid: &Site::ALL,
    to_postpaid: &Site::ALL,
    // The renewal quote is described for prepaid instances alone.
    estimated_conversion: &Site::ALL,
    estimated_renewal: &[Site::International],
    order_flags: &[],
    blurs_expire: true,
    quotes_name_currency: true,
    sizes: Sizes {
        page: 1000,
        pages_may_overlap: false,
        ..Sizes::USUAL
    },
    ..Product::USUAL
};

const SERVICE: Service = Service {
    name: "redis",
    version: "2018-04-12",
};
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 20);
const CONVERT: Action = SERVICE.action("ModifyInstanceChargeType", 10);
const RENEW: Action = SERVICE.action("RenewInstance", 20);
const PRICE_NEW: Action = SERVICE.action("InquiryPriceCreateInstance", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewInstance", 10);
const ACTIONS: Table = &[
    (&DESCRIBE, Purpose::Instances),
    (&PRICE_RENEWAL, Purpose::QuoteRenewal),
    (&PRICE_NEW, Purpose::QuoteConversion),
    (&RENEW, Purpose::Renew),
    (&CONVERT, Purpose::ToPrepaid),
    (&CONVERT, Purpose::ToPostpaid),
];
const RUNNING: i8 = 2;
const ISOLATED: i8 = -2;

reply! {
    struct Described { total_count: Scalar, instance_set: List<Cache> }
    struct Cache {
        instance_id: Scalar,
        instance_name: Scalar,
        status: Scalar,
        billing_mode: Scalar,
        auto_renew_flag: Scalar,
        deadline_time: Scalar,
        project_id: Scalar,
        instance_tags: List<tag::Tag>,
        #[serde(rename = "Type")]
        edition: Scalar,
        zone_id: Scalar,
        size: Scalar,
        redis_shard_size: Scalar,
        redis_shard_num: Scalar,
        redis_replicas_num: Scalar,
        product_version: Scalar,
    }
    struct Priced { price: Scalar, high_precision_price: Scalar, currency: Scalar, amount_unit: Scalar }
}

pub struct Redis;

impl Api for Redis {
    fn product(&self) -> &'static Product {
        PRODUCT
    }

    fn actions(&self) -> Table {
        ACTIONS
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
                Cache::into_instance,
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
        let months = order.term().map_or(1, |term| term.months);
        let (action, parameters) = if PRODUCT
            .estimates(client.gateway().site(), order.is_conversion())
        {
            let mode = u8::from(order.term().is_some());
            (
                &PRICE_NEW,
                twin(
                    instances,
                    json!({ "BillingMode": mode, "GoodsNum": 1, "Period": months }),
                ),
            )
        } else {
            (
                &PRICE_RENEWAL,
                (ids(instances).first()).map(|id| json!({ "InstanceId": id, "Period": months })),
            )
        };
        Box::pin(async move {
            let Some(parameters) = parameters else {
                return Ok(None);
            };
            let reply: Priced = client
                .read(action.request(Some(region), parameters))
                .await?;
            let hourly = (reply.high_precision_price.cents()).filter(|_| order.term().is_none());
            // The scale of the other unit is not published.
            let amount = (hourly.or(reply.price.cents()))
                .filter(|_| reply.amount_unit.is_any_of(&["pent", ""]));
            Ok(amount.map(|amount| client.money(amount, reply.currency.as_str())))
        })
    }

    fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write> {
        let (id, months) = (&instance.id, order.term().map(|term| term.months));
        let (action, parameters) = match order {
            Order::Renew(_) => (&RENEW, json!({ "InstanceId": id, "Period": months })),
            Order::Convert(_) => {
                let to = if months.is_some() {
                    "PREPAID"
                } else {
                    "POSTPAID"
                };
                (
                    &CONVERT,
                    json!({ "InstanceIds": [id], "InstanceChargeType": to, "Period": months }),
                )
            }
        };
        Some(action.write(Some(region), parameters))
    }
}

impl Cache {
    fn into_instance(self) -> Option<Instance> {
        let charge_type = match self.billing_mode.integer() {
            Some(1_u8) => ChargeType::Prepaid,
            Some(0) => ChargeType::Postpaid,
            _ => ChargeType::Unknown,
        };
        let given = |number: &Scalar| number.integer::<u64>().filter(|number| *number > 0);
        let memory = given(&self.redis_shard_size).or_else(|| given(&self.size));
        let spec = given(&self.edition).zip(memory).map(|(edition, memory)| {
            json!({
                "TypeId": edition,
                "MemSize": memory,
                "ZoneId": given(&self.zone_id),
                "RedisShardNum": given(&self.redis_shard_num),
                "RedisReplicasNum": given(&self.redis_replicas_num),
                "ProductVersion": self.product_version.text(),
            })
        });
        let status = self.status.integer().unwrap_or(RUNNING);
        Some(Instance {
            name: self.instance_name.into_string(),
            renewal: numbered_flag(&self.auto_renew_flag),
            expires: self.deadline_time.time(),
            tags: tag::collect(self.instance_tags),
            project_id: self.project_id.integer(),
            isolated: status <= ISOLATED,
            unrenewable: (status < ISOLATED).then_some("it is being destroyed"),
            busy: (0..RUNNING).contains(&status),
            spec: spec.map(Box::new),
            ..Instance::new(self.instance_id.text()?, Some(PRODUCT), charge_type)
        })
    }
}
