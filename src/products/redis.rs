//! TencentDB for Redis, and for Memcached, which the same service lists.

use serde_json::json;

use super::api::{Answer, Api, Call, Page, Place, Quoted, Which, numbered_flag, twin};
use crate::model::{ChargeType, Instance, Order, Product, Site, Sizes};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Purpose, Service, region, tag};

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

const SERVICE: Service = Service::new("redis", "2018-04-12");
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 20);
const CONVERT: Action = SERVICE.action("ModifyInstanceChargeType", 10);
const RENEW: Action = SERVICE.action("RenewInstance", 20);
const PRICE_NEW: Action = SERVICE.action("InquiryPriceCreateInstance", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewInstance", 10);

pub const API: &Api = &Api {
    product: PRODUCT,
    actions: &[
        (&DESCRIBE, Purpose::Instances),
        (&PRICE_RENEWAL, Purpose::QuoteRenewal),
        (&PRICE_NEW, Purpose::QuoteConversion),
        (&RENEW, Purpose::Renew),
        (&CONVERT, Purpose::ToPrepaid),
        (&CONVERT, Purpose::ToPostpaid),
    ],
    times_name_zone: false,
    regions: Some(region::Source::Shared(SERVICE.name)),
    describe,
    quote,
    tariffs: None,
    set_flag: None,
    order,
};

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

fn describe<'a>(at: Place<'a>, which: Which) -> Answer<'a, Page> {
    let parameters = which.parameters(PRODUCT, "InstanceIds");
    at.read((&DESCRIBE, parameters), |reply: Described| {
        Page::new(reply.instance_set, reply.total_count, Cache::into_instance)
    })
}

fn quote<'a>(at: Place<'a>, instances: &[&Instance], order: Order) -> Quoted<'a> {
    let months = order.term().map_or(1, |term| term.months);
    let call = if PRODUCT.estimates(at.client.gateway().site(), order.is_conversion()) {
        let mode = u8::from(order.term().is_some());
        let more = json!({ "BillingMode": mode, "GoodsNum": 1, "Period": months });
        (&PRICE_NEW, twin(instances, more)?)
    } else {
        let parameters = json!({ "InstanceId": instances.first()?.id, "Period": months });
        (&PRICE_RENEWAL, parameters)
    };
    Some(at.read(call, move |reply: Priced| {
        let hourly = (reply.high_precision_price.cents()).filter(|_| order.term().is_none());
        // The scale of the other unit is not published.
        let is_in_cents = reply.amount_unit.is_any_of(&["pent", ""]);
        let amount = hourly.or(reply.price.cents()).filter(|_| is_in_cents)?;
        Some(at.client.money(amount, reply.currency.as_str()))
    }))
}

fn order(instance: &Instance, order: Order) -> Option<Call> {
    let (id, months) = (&instance.id, order.term().map(|term| term.months));
    if !order.is_conversion() {
        return Some((&RENEW, json!({ "InstanceId": id, "Period": months })));
    }
    let to = months.map_or("POSTPAID", |_| "PREPAID");
    let parameters = json!({ "InstanceIds": [id], "InstanceChargeType": to, "Period": months });
    Some((&CONVERT, parameters))
}

impl Cache {
    fn into_instance(self) -> Option<Instance> {
        let charge_type = match self.billing_mode.integer() {
            Some(1_u8) => ChargeType::Prepaid,
            Some(0) => ChargeType::Postpaid,
            _ => ChargeType::Unknown,
        };
        let memory: Option<u64> = self.redis_shard_size.positive().or(self.size.positive());
        let edition: Option<u64> = self.edition.positive();
        let spec = edition.zip(memory).map(|(edition, memory)| {
            json!({
                "TypeId": edition,
                "MemSize": memory,
                "ZoneId": self.zone_id.positive::<u64>(),
                "RedisShardNum": self.redis_shard_num.positive::<u64>(),
                "RedisReplicasNum": self.redis_replicas_num.positive::<u64>(),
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
