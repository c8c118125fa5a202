//! TencentDB for MySQL.

use serde_json::json;

use super::api::{Answer, Api, Call, Page, Place, Quoted, Which, numbered_flag, twin};
use crate::model::{ChargeType, Instance, Order, Product, Renewal, Site, Sizes};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, ErrorKind, Purpose, Service, region, tag};

const PRODUCT: &Product = &Product {
    names: &["mysql", "cdb"],
    code: "p_cdb",
    noun: "MySQL instance",
    id_prefixes: &["cdb-", "cdbro-", "cdbaro-"],
    to_prepaid: &Site::ALL,
    to_postpaid: &[Site::China],
    order_flags: &[Renewal::Auto, Renewal::Manual],
    blurs_expire: true,
    quotes_name_currency: true,
    sizes: Sizes {
        page: 1000,
        ..Sizes::USUAL
    },
    ..Product::USUAL
};

const SERVICE: Service = Service::new("cdb", "2017-03-20");
const DESCRIBE: Action = SERVICE.action("DescribeDBInstances", 100);
const PRICE: Action = SERVICE.action("DescribeDBPrice", 10).regional();
const RENEW: Action = SERVICE.action("RenewDBInstance", 20);
const TO_POSTPAID: Action = SERVICE.action("ModifyInstanceChargeType", 10);

pub const API: &Api = &Api {
    product: PRODUCT,
    actions: &[
        (&DESCRIBE, Purpose::Instances),
        (&PRICE, Purpose::QuoteRenewal),
        (&PRICE, Purpose::QuoteConversion),
        (&RENEW, Purpose::Renew),
        (&RENEW, Purpose::ToPrepaid),
        (&TO_POSTPAID, Purpose::ToPostpaid),
    ],
    times_name_zone: false,
    regions: Some(region::Source::Shared(SERVICE.name)),
    describe,
    quote,
    tariffs: None,
    set_flag: None,
    order,
};

const CREATING: u8 = 0;
const RUNNING: u8 = 1;
const ISOLATING: u8 = 4;
const ISOLATED: u8 = 5;

reply! {
    struct Described { total_count: Scalar, items: List<Database> }
    struct Database {
        instance_id: Scalar,
        instance_name: Scalar,
        instance_type: Scalar,
        status: Scalar,
        task_status: Scalar,
        pay_type: Scalar,
        auto_renew: Scalar,
        deadline_time: Scalar,
        project_id: Scalar,
        zone: Scalar,
        memory: Scalar,
        volume: Scalar,
        cpu: Scalar,
        device_type: Scalar,
        disk_type: Scalar,
        instance_nodes: Scalar,
        protect_mode: Scalar,
        tag_list: List<tag::Tag>,
    }
    struct Priced { price: Scalar, currency: Scalar }
}

fn describe<'a>(at: Place<'a>, which: Which) -> Answer<'a, Page> {
    let mut parameters = which.parameters(PRODUCT, "InstanceIds");
    // The defaults hide those that are locked for a full disk, and may hide isolated ones.
    parameters["CdbErrors"] = json!([0, 1]);
    parameters["Status"] = json!([CREATING, RUNNING, ISOLATING, ISOLATED]);
    at.read((&DESCRIBE, parameters), |reply: Described| {
        Page::new(reply.items, reply.total_count, Database::into_instance)
    })
}

fn quote<'a>(at: Place<'a>, instances: &[&Instance], order: Order) -> Quoted<'a> {
    let hourly = json!({ "PayType": "HOUR_PAID", "GoodsNum": 1, "Period": 1 });
    let parameters = match order.term() {
        Some(term) => json!({ "InstanceId": instances.first()?.id, "Period": term.months }),
        None => twin(instances, hourly)?,
    };
    let price = at.read((&PRICE, parameters), move |Priced { price, currency }| {
        Some(at.client.money(price.cents()?, currency.as_str()))
    });
    Some(Box::pin(async move {
        match price.await {
            // That no new one like it is sold says nothing against the move.
            Err(error) if error.kind == ErrorKind::Refused && order.term().is_none() => Ok(None),
            price => price,
        }
    }))
}

fn order(instance: &Instance, order: Order) -> Option<Call> {
    let id = &instance.id;
    let Some(term) = order.term() else {
        let parameters = json!({ "InstanceId": id, "InstanceChargeType": "POSTPAID_BY_HOUR" });
        return Some((&TO_POSTPAID, parameters));
    };
    let parameters = json!({
        "InstanceId": id,
        "TimeSpan": term.months,
        "AutoRenew": u8::from(term.renewal == Renewal::Auto),
        "ModifyPayType": order.is_conversion().then_some("PREPAID"),
    });
    Some((&RENEW, parameters))
}

impl Database {
    fn into_instance(self) -> Option<Instance> {
        let charge_type = match self.pay_type.integer() {
            Some(0_u8) => ChargeType::Prepaid,
            Some(1) => ChargeType::Postpaid,
            _ => ChargeType::Unknown,
        };
        let role = match self.instance_type.integer() {
            Some(2_u8) => "dr",
            Some(3) => "ro",
            _ => "master",
        };
        let size = (self.memory.integer::<u64>()).zip(self.volume.integer::<u64>());
        let spec = (self.zone.text().zip(size)).map(|(zone, (memory, volume))| {
            json!({
                "Zone": zone,
                "Memory": memory,
                "Volume": volume,
                "InstanceRole": role,
                "Cpu": self.cpu.positive::<u64>(),
                "DeviceType": self.device_type.text(),
                "DiskType": self.disk_type.text(),
                "InstanceNodes": self.instance_nodes.positive::<u64>(),
                "ProtectMode": self.protect_mode.positive::<u64>(),
            })
        });
        let status = self.status.integer().unwrap_or(RUNNING);
        let task: i64 = self.task_status.integer().unwrap_or(0);
        Some(Instance {
            name: self.instance_name.into_string(),
            // Its 2 is "turned off", which may be either setting, so billing decides.
            renewal: numbered_flag(&self.auto_renew).map(|flag| match flag {
                Renewal::Expire => Renewal::Manual,
                flag => flag,
            }),
            expires: self.deadline_time.time(),
            tags: tag::collect(self.tag_list),
            project_id: self.project_id.integer(),
            isolated: status >= ISOLATING,
            unrenewable: (status > ISOLATED).then_some("it is being destroyed"),
            busy: status == CREATING || task != 0,
            spec: spec.map(Box::new),
            ..Instance::new(self.instance_id.text()?, Some(PRODUCT), charge_type)
        })
    }
}
