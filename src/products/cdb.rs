//! TencentDB for MySQL.

use futures_util::FutureExt;
use serde_json::json;

use super::api::{Answer, Api, Page, Which, ids, numbered_flag, twin};
use crate::model::{ChargeType, Instance, Money, Order, Product, Renewal, Site, Sizes};
use crate::tencent::region::{self, Region};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Client, ErrorKind, Purpose, Service, Table, Write, tag};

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

const SERVICE: Service = Service {
    name: "cdb",
    version: "2017-03-20",
};
const DESCRIBE: Action = SERVICE.action("DescribeDBInstances", 100);
const PRICE: Action = SERVICE.action("DescribeDBPrice", 10).regional();
const RENEW: Action = SERVICE.action("RenewDBInstance", 20);
const TO_POSTPAID: Action = SERVICE.action("ModifyInstanceChargeType", 10);
const ACTIONS: Table = &[
    (&DESCRIBE, Purpose::Instances),
    (&PRICE, Purpose::QuoteRenewal),
    (&PRICE, Purpose::QuoteConversion),
    (&RENEW, Purpose::Renew),
    (&RENEW, Purpose::ToPrepaid),
    (&TO_POSTPAID, Purpose::ToPostpaid),
];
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

pub struct MySql;

impl Api for MySql {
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
        let mut parameters = which.parameters(PRODUCT, "InstanceIds");
        // The defaults hide those that are locked for a full disk, and may hide isolated ones.
        parameters["CdbErrors"] = json!([0, 1]);
        parameters["Status"] = json!([CREATING, RUNNING, ISOLATING, ISOLATED]);
        Box::pin(async move {
            let reply: Described = client
                .read(DESCRIBE.request(Some(region), parameters))
                .await?;
            Ok(Page::new(
                region,
                reply.items,
                &reply.total_count,
                Database::into_instance,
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
        let parameters = match order.term() {
            Some(term) => (ids(instances).first())
                .map(|id| json!({ "InstanceId": id, "Period": term.months })),
            None => twin(
                instances,
                json!({ "PayType": "HOUR_PAID", "GoodsNum": 1, "Period": 1 }),
            ),
        };
        Box::pin(async move {
            let Some(parameters) = parameters else {
                return Ok(None);
            };
            let Priced { price, currency } =
                match client.read(PRICE.request(Some(region), parameters)).await {
                    // That no new one like it is sold says nothing against the move.
                    Err(error) if error.kind == ErrorKind::Refused && order.term().is_none() => {
                        return Ok(None);
                    }
                    reply => reply?,
                };
            Ok(price
                .cents()
                .map(|amount| client.money(amount, currency.as_str())))
        })
    }

    fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write> {
        let (action, parameters) = match order.term() {
            Some(term) => (
                &RENEW,
                json!({
                    "InstanceId": instance.id,
                    "TimeSpan": term.months,
                    "AutoRenew": u8::from(term.renewal == Renewal::Auto),
                    "ModifyPayType": order.is_conversion().then_some("PREPAID"),
                }),
            ),
            None => (
                &TO_POSTPAID,
                json!({ "InstanceId": instance.id, "InstanceChargeType": "POSTPAID_BY_HOUR" }),
            ),
        };
        Some(action.write(Some(region), parameters))
    }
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
        let size = self
            .memory
            .integer::<u64>()
            .zip(self.volume.integer::<u64>());
        let given = |number: &Scalar| number.integer::<u64>().filter(|number| *number > 0);
        let spec = (self.zone.text().zip(size)).map(|(zone, (memory, volume))| {
            json!({
                "Zone": zone,
                "Memory": memory,
                "Volume": volume,
                "InstanceRole": role,
                "Cpu": given(&self.cpu),
                "DeviceType": self.device_type.text(),
                "DiskType": self.disk_type.text(),
                "InstanceNodes": given(&self.instance_nodes),
                "ProtectMode": given(&self.protect_mode),
            })
        });
        let status = self.status.integer().unwrap_or(RUNNING);
        let has_task = self
            .task_status
            .integer()
            .is_some_and(|task: i64| task != 0);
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
            busy: status == CREATING || has_task,
            spec: spec.map(Box::new),
            ..Instance::new(self.instance_id.text()?, Some(PRODUCT), charge_type)
        })
    }
}
