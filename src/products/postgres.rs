//! TencentDB for PostgreSQL.

use futures_util::FutureExt;
use serde_json::json;

use super::api::{Answer, Api, NUMBERED_FLAGS, Page, Which, charge_type, ids, numbered_flag, twin};
use crate::model::{Instance, Kind, Money, Order, Product, Renewal, Site, Sizes};
use crate::tencent::region::{self, Region};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Client, Purpose, Service, Table, Write, tag};

const PRODUCT: &Product = &Product {
    kind: Kind::Database,
    names: &["postgres", "postgresql"],
    code: "postgres",
    code_is_published: false,
    noun: "database",
    id_prefixes: &["postgres-", "pgro-"],
    id_lengths: 1..=32,
    to_prepaid: &Site::ALL,
    estimated_conversion: &Site::ALL,
    order_flags: &[Renewal::Auto, Renewal::Manual],
    blurs_expire: true,
    quotes_name_currency: true,
    // The vendor states no limit for a filter's values; other services take 5.
    sizes: Sizes {
        read: 5,
        read_is_filter: true,
        flags: Some(1),
        ..Sizes::USUAL
    },
    ..Product::USUAL
};

const SERVICE: Service = Service {
    name: "postgres",
    version: "2017-03-12",
};
const DESCRIBE: Action = SERVICE.action("DescribeDBInstances", 1000);
const REGIONS: Action = SERVICE.action("DescribeRegions", 20);
const SET_FLAG: Action = SERVICE.action("SetAutoRenewFlag", 100);
const CONVERT: Action = SERVICE.action("ModifyDBInstanceChargeType", 20);
const RENEW: Action = SERVICE.action("RenewInstance", 100);
const RESCUE: Action = SERVICE.action("DisIsolateDBInstances", 100);
const PRICE_NEW: Action = SERVICE.action("InquiryPriceCreateDBInstances", 20);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewDBInstance", 20);
const ACTIONS: Table = &[
    (&REGIONS, Purpose::Regions),
    (&DESCRIBE, Purpose::Instances),
    (&PRICE_RENEWAL, Purpose::QuoteRenewal),
    (&PRICE_NEW, Purpose::QuoteConversion),
    (&SET_FLAG, Purpose::SetFlag),
    (&RENEW, Purpose::Renew),
    (&RESCUE, Purpose::Renew),
    (&CONVERT, Purpose::ToPrepaid),
];

const ISOLATED_STATES: [&str; 2] = ["isolating", "isolated"];
const DOOMED_STATES: [&str; 4] = ["recycling", "recycled", "offlining", "offline"];
const PASSING_STATES: [&str; 17] = [
    "applying",
    "initing",
    "disisolating",
    "job running",
    "migrating",
    "expanding",
    "switching",
    "restarting",
    "network changing",
    "upgrading",
    "audit-switching",
    "primary-switching",
    "deployment changing",
    "cloning",
    "parameter modifying",
    "log-switching",
    "restoring",
];

reply! {
    struct Described {
        total_count: Scalar,
        #[serde(rename = "DBInstanceSet")]
        databases: List<Database>,
    }
    struct Database {
        #[serde(rename = "DBInstanceId")]
        id: Scalar,
        #[serde(rename = "DBInstanceName")]
        name: Scalar,
        #[serde(rename = "DBInstanceStatus")]
        status: Scalar,
        #[serde(rename = "DBInstanceClass")]
        class: Scalar,
        #[serde(rename = "DBInstanceStorage")]
        storage: Scalar,
        #[serde(rename = "DBInstanceStorageType")]
        storage_type: Scalar,
        #[serde(rename = "DBInstanceType")]
        role: Scalar,
        #[serde(rename = "DBEngine")]
        engine: Scalar,
        zone: Scalar,
        pay_type: Scalar,
        auto_renew: Scalar,
        create_time: Scalar,
        expire_time: Scalar,
        project_id: Scalar,
        tag_list: List<tag::Tag>,
    }
    struct Priced { price: Scalar, currency: Scalar }
}

pub struct Postgres;

impl Api for Postgres {
    fn product(&self) -> &'static Product {
        PRODUCT
    }

    fn actions(&self) -> Table {
        ACTIONS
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
        let limit = PRODUCT.sizes.page;
        let parameters = match which {
            // The default order, by creation time, has ties, which can swap places between pages.
            Which::From(offset) => {
                json!({ "Offset": offset, "Limit": limit, "OrderBy": "DBInstanceId" })
            }
            Which::Ids(ids) => {
                json!({ "Filters": [{ "Name": "db-instance-id", "Values": ids }], "Limit": limit })
            }
        };
        Box::pin(async move {
            let reply: Described = client
                .read(DESCRIBE.request(Some(region), parameters))
                .await?;
            Ok(Page::new(
                region,
                reply.databases,
                &reply.total_count,
                Database::into_instance,
            ))
        })
    }

    fn set_flag(&self, region: &str, ids: &[&str], renewal: Renewal) -> Option<Write> {
        let flag = NUMBERED_FLAGS.iter().position(|flag| *flag == renewal);
        Some(SET_FLAG.write(
            Some(region),
            json!({ "DBInstanceIdSet": ids, "AutoRenewFlag": flag }),
        ))
    }

    fn quote<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        instances: &'a [&'a Instance],
        order: Order,
    ) -> Answer<'a, Option<Money>> {
        let request = order.term().and_then(|term| Some(if order.is_conversion() {
            let more = json!({ "InstanceChargeType": "PREPAID", "InstanceCount": 1, "Period": term.months });
            PRICE_NEW.request(Some(region), twin(instances, more)?)
        } else {
            PRICE_RENEWAL.request(Some(region), json!({ "DBInstanceId": ids(instances).first()?, "Period": term.months }))
        }));
        Box::pin(async move {
            let Some(request) = request else {
                return Ok(None);
            };
            let Priced { price, currency } = client.read(request).await?;
            Ok(price
                .cents()
                .map(|amount| client.money(amount, currency.as_str())))
        })
    }

    fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write> {
        let (id, term) = (&instance.id, order.term()?);
        let (action, parameters) = match order {
            Order::Convert(_) => (
                &CONVERT,
                json!({
                    "DBInstanceId": id,
                    "InstanceChargeType": "PREPAID",
                    "Period": term.months,
                    "AutoRenewFlag": u8::from(term.renewal == Renewal::Auto),
                }),
            ),
            Order::Renew(_) if instance.isolated => (
                &RESCUE,
                json!({ "DBInstanceIdSet": [id], "Period": term.months }),
            ),
            Order::Renew(_) => (&RENEW, json!({ "DBInstanceId": id, "Period": term.months })),
        };
        Some(action.write(Some(region), parameters))
    }
}

impl Database {
    fn into_instance(self) -> Option<Instance> {
        let size = (self.zone.text().zip(self.class.text())).zip(self.storage.integer::<u64>());
        let spec = size.map(|((zone, class), storage)| json!({
            "Zone": zone,
            "SpecCode": class,
            "Storage": storage,
            "StorageType": self.storage_type.text(),
            "DBEngine": self.engine.text(),
            "InstanceType": if self.role.is_any_of(&["readonly"]) { "readonly" } else { "primary" },
        }));
        let is_doomed = self.status.is_any_of(&DOOMED_STATES);
        Some(Instance {
            name: self.name.into_string(),
            renewal: numbered_flag(&self.auto_renew),
            expires: self.expire_time.time(),
            created: self.create_time.time(),
            tags: tag::collect(self.tag_list),
            project_id: self.project_id.integer(),
            isolated: is_doomed || self.status.is_any_of(&ISOLATED_STATES),
            unrenewable: is_doomed.then_some("it is being destroyed"),
            busy: self.status.is_any_of(&PASSING_STATES),
            spec: spec.map(Box::new),
            ..Instance::new(self.id.text()?, Some(PRODUCT), charge_type(&self.pay_type))
        })
    }
}
