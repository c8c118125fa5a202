//! TencentDB for PostgreSQL.

use serde_json::json;

use super::api::{
    Answer, Api, Call, NUMBERED_FLAGS, Page, Place, Quoted, Which, charge_type, numbered_flag, twin,
};
use crate::model::{Instance, Kind, Order, Product, Renewal, Site, Sizes};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Purpose, Service, region, tag};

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

const SERVICE: Service = Service::new("postgres", "2017-03-12");
const DESCRIBE: Action = SERVICE.action("DescribeDBInstances", 1000);
const REGIONS: Action = SERVICE.action("DescribeRegions", 20);
const SET_FLAG: Action = SERVICE.action("SetAutoRenewFlag", 100);
const CONVERT: Action = SERVICE.action("ModifyDBInstanceChargeType", 20);
const RENEW: Action = SERVICE.action("RenewInstance", 100);
const RESCUE: Action = SERVICE.action("DisIsolateDBInstances", 100);
const PRICE_NEW: Action = SERVICE.action("InquiryPriceCreateDBInstances", 20);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewDBInstance", 20);

pub const API: &Api = &Api {
    product: PRODUCT,
    actions: &[
        (&REGIONS, Purpose::Regions),
        (&DESCRIBE, Purpose::Instances),
        (&PRICE_RENEWAL, Purpose::QuoteRenewal),
        (&PRICE_NEW, Purpose::QuoteConversion),
        (&SET_FLAG, Purpose::SetFlag),
        (&RENEW, Purpose::Renew),
        (&RESCUE, Purpose::Renew),
        (&CONVERT, Purpose::ToPrepaid),
    ],
    times_name_zone: false,
    regions: Some(region::Source::Own(&REGIONS)),
    describe,
    quote,
    tariffs: None,
    set_flag: Some(set_flag),
    order,
};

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

fn describe<'a>(at: Place<'a>, which: Which) -> Answer<'a, Page> {
    let mut parameters = match which {
        // The default order, by creation time, has ties, which can swap places between pages.
        Which::From(offset) => json!({ "Offset": offset, "OrderBy": "DBInstanceId" }),
        Which::Ids(ids) => json!({ "Filters": [{ "Name": "db-instance-id", "Values": ids }] }),
    };
    parameters["Limit"] = PRODUCT.sizes.page.into();
    at.read((&DESCRIBE, parameters), |reply: Described| {
        Page::new(reply.databases, reply.total_count, Database::into_instance)
    })
}

fn quote<'a>(at: Place<'a>, instances: &[&Instance], order: Order) -> Quoted<'a> {
    let months = order.term()?.months;
    let call = if order.is_conversion() {
        let more = json!({ "InstanceChargeType": "PREPAID", "InstanceCount": 1, "Period": months });
        (&PRICE_NEW, twin(instances, more)?)
    } else {
        let parameters = json!({ "DBInstanceId": instances.first()?.id, "Period": months });
        (&PRICE_RENEWAL, parameters)
    };
    Some(at.read(call, move |Priced { price, currency }| {
        Some(at.client.money(price.cents()?, currency.as_str()))
    }))
}

fn set_flag(ids: &[&str], renewal: Renewal) -> Call {
    let flag = NUMBERED_FLAGS.iter().position(|flag| *flag == renewal);
    let parameters = json!({ "DBInstanceIdSet": ids, "AutoRenewFlag": flag });
    (&SET_FLAG, parameters)
}

fn order(instance: &Instance, order: Order) -> Option<Call> {
    let (id, term) = (&instance.id, order.term()?);
    let mut parameters = json!({ "DBInstanceId": id, "Period": term.months });
    Some(if order.is_conversion() {
        parameters["InstanceChargeType"] = "PREPAID".into();
        parameters["AutoRenewFlag"] = u8::from(term.renewal == Renewal::Auto).into();
        (&CONVERT, parameters)
    } else if instance.isolated {
        (
            &RESCUE,
            json!({ "DBInstanceIdSet": [id], "Period": term.months }),
        )
    } else {
        (&RENEW, parameters)
    })
}

impl Database {
    fn into_instance(self) -> Option<Instance> {
        let size = (self.zone.text().zip(self.class.text())).zip(self.storage.integer::<u64>());
        let spec = size.map(|((zone, class), storage)| {
            json!({
                "Zone": zone,
                "SpecCode": class,
                "Storage": storage,
                "StorageType": self.storage_type.text(),
                "DBEngine": self.engine.text(),
                "InstanceType": if self.role.is("readonly") { "readonly" } else { "primary" },
            })
        });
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
