//! TencentDB for PostgreSQL.

use serde_json::{Value, json};

use super::action::{Action, Request, Service};
use super::endpoint::home_region;
use super::region::{Region, Regions};
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client, PAGE_SIZE, Page, Write};
use crate::model::{ChargeType, DatabaseSpec, Instance, Kind, Money, Renewal, Term};

const SERVICE: Service = Service {
    name: "postgres",
    version: "2017-03-12",
};
const DESCRIBE: Action = SERVICE.action("DescribeDBInstances", 1000);
const REGIONS: Action = SERVICE.action("DescribeRegions", 20);
const SET_FLAG: Action = SERVICE.action("SetAutoRenewFlag", 100);
const CONVERT: Action = SERVICE.action("ModifyDBInstanceChargeType", 20);
const PRICE_NEW: Action = SERVICE.action("InquiryPriceCreateDBInstances", 20);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewDBInstance", 20);

/// In the order of the API's numbers.
const FLAGS: [Renewal; 3] = [Renewal::Manual, Renewal::Auto, Renewal::Expire];
const ISOLATED_STATES: [&str; 6] = [
    "isolating",
    "isolated",
    "recycling",
    "recycled",
    "offlining",
    "offline",
];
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
        tag_list: List<super::tag::Tag>,
    }
    struct Priced { price: Scalar, currency: Scalar }
}

pub async fn regions(client: &Client) -> Result<Vec<Region>, ApiError> {
    let request = REGIONS.request(Some(home_region(client.gateway().site())), json!({}));
    Ok(client.read::<Regions>(request).await?.into_list())
}

pub async fn page(client: &Client, region: &str, offset: usize) -> Result<Page, ApiError> {
    // The default order, by creation time, has ties, which need not keep their places between pages.
    describe(
        client,
        region,
        json!({ "Offset": offset, "Limit": PAGE_SIZE, "OrderBy": "DBInstanceId" }),
    )
    .await
}

/// Unknown ids are left out.
pub async fn by_ids(client: &Client, region: &str, ids: &[&str]) -> Result<Page, ApiError> {
    let filters = json!([{ "Name": "db-instance-id", "Values": ids }]);
    describe(
        client,
        region,
        json!({ "Filters": filters, "Limit": PAGE_SIZE }),
    )
    .await
}

async fn describe(client: &Client, region: &str, parameters: Value) -> Result<Page, ApiError> {
    let reply: Described = client
        .read(DESCRIBE.request(Some(region), parameters))
        .await?;
    let databases = reply.databases.0.into_iter();
    Ok(Page {
        instances: databases
            .filter_map(|database| database.into_instance(region))
            .collect(),
        total: reply.total_count.integer(),
    })
}

pub fn set_flag(region: &str, id: &str, renewal: Renewal) -> Write {
    let flag = FLAGS.iter().position(|flag| *flag == renewal);
    Write(SET_FLAG.request(
        Some(region),
        json!({ "DBInstanceIdSet": [id], "AutoRenewFlag": flag }),
    ))
}

/// The order knows only automatic and manual renewal; `expire` takes a call of its own afterwards.
pub fn convert(region: &str, id: &str, term: Term) -> Write {
    let parameters = json!({
        "DBInstanceId": id,
        "InstanceChargeType": "PREPAID",
        "Period": term.months,
        "AutoRenewFlag": u8::from(term.renewal == Renewal::Auto),
    });
    Write(CONVERT.request(Some(region), parameters))
}

/// The price of a new prepaid database like this one, which is the nearest thing to a quote for
/// converting it. `None` when too little is known of it to ask.
pub async fn price_of_twin(
    client: &Client,
    region: &str,
    spec: &DatabaseSpec,
    months: u8,
) -> Result<Option<Money>, ApiError> {
    let (Some(zone), Some(class), Some(storage)) = (&spec.zone, &spec.class, spec.storage_gb)
    else {
        return Ok(None);
    };
    let parameters = json!({
        "Zone": zone,
        "SpecCode": class,
        "Storage": storage,
        "StorageType": spec.storage_type,
        "DBEngine": spec.engine,
        "InstanceType": if spec.is_replica { "readonly" } else { "primary" },
        "InstanceChargeType": "PREPAID",
        "InstanceCount": 1,
        "Period": months,
    });
    price(client, PRICE_NEW.request(Some(region), parameters)).await
}

pub async fn renewal_price(
    client: &Client,
    region: &str,
    id: &str,
    months: u16,
) -> Result<Option<Money>, ApiError> {
    price(
        client,
        PRICE_RENEWAL.request(
            Some(region),
            json!({ "DBInstanceId": id, "Period": months }),
        ),
    )
    .await
}

async fn price(client: &Client, request: Request) -> Result<Option<Money>, ApiError> {
    let Priced { price, currency } = client.read(request).await?;
    let currency = currency
        .text()
        .map(|currency| currency.to_ascii_uppercase());
    let currency = currency
        .as_deref()
        .unwrap_or(client.gateway().site().currency());
    Ok(price.cents().map(|amount| Money::new(amount, currency)))
}

impl Database {
    fn into_instance(self, region: &str) -> Option<Instance> {
        let charge_type = ChargeType::parse(self.pay_type.as_str()).unwrap_or(ChargeType::Unknown);
        let renewal = self
            .auto_renew
            .integer()
            .and_then(|flag: usize| FLAGS.get(flag).copied());
        Some(Instance {
            name: self.name.into_string(),
            region: Some(region.to_owned()),
            renewal: renewal.filter(|_| charge_type.has_term()),
            expires: self.expire_time.time().filter(|_| charge_type.has_term()),
            created: self.create_time.time(),
            tags: super::tag::collect(self.tag_list),
            isolated: self.status.is_any_of(&ISOLATED_STATES),
            busy: self.status.is_any_of(&PASSING_STATES),
            database: Some(Box::new(DatabaseSpec {
                zone: self.zone.text(),
                class: self.class.text(),
                storage_gb: self.storage.integer(),
                storage_type: self.storage_type.text(),
                engine: self.engine.text(),
                is_replica: self.role.is_any_of(&["readonly"]),
            })),
            ..Instance::new(self.id.text()?, Kind::Database, charge_type)
        })
    }
}
