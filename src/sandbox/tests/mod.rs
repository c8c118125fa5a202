//! The sandbox as a caller sees it, in process and on a paused clock.

mod faults;
mod gateway;
mod listings;
mod renewals;
mod scenarios;
mod stored;
mod writes;

use std::time::Duration;

use axum::http::{HeaderMap, HeaderName};
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::gateway::Authorization;
use super::{Cloud, Instance, Outcome, SECRET_ID, SECRET_KEY, Scenario, Told, Write, services};
use crate::model::{ChargeType, Renewal, Site};

const ONE: &str = "ins-00000001";
const TWO: &str = "ins-00000002";
const DATABASE: &str = "postgres-1";
const AUTO: &str = "NOTIFY_AND_AUTO_RENEW";
const MANUAL: &str = "NOTIFY_AND_MANUAL_RENEW";

const IDENTITY: &str = "GetCallerIdentity";
const BILLING: &str = "DescribeRenewInstances";
const MACHINES: &str = "DescribeInstances";
const DATABASES: &str = "DescribeDBInstances";
const SET_FLAG: &str = "ModifyInstancesRenewFlag";
const SET_DATABASE_FLAG: &str = "SetAutoRenewFlag";
const CONVERT: &str = "ModifyInstancesChargeType";
const QUOTE: &str = "InquiryPriceModifyInstancesChargeType";

#[derive(Clone)]
struct Caller {
    cloud: Cloud,
    secret_id: String,
    secret_key: String,
    /// Set before signing, over the usual ones. An empty value removes the header.
    headers: Vec<(&'static str, String)>,
}

fn start(scenario: Value) -> Caller {
    Caller::of(Cloud::new(Scenario::from_json(scenario).unwrap()).unwrap())
}

fn with_instances(instances: Value) -> Caller {
    start(json!({"instances": instances, "rates": false}))
}

/// The rows of a table whose cells are mostly JSON.
fn cases<Row: DeserializeOwned>(table: Value) -> Vec<Row> {
    serde_json::from_value(table).unwrap()
}

fn machine_ids(count: usize) -> Vec<String> {
    (1..=count).map(|it| format!("ins-{it:08}")).collect()
}

async fn wait(ms: u64) {
    tokio::time::sleep(Duration::from_millis(ms)).await;
}

/// One field of each item of a list.
fn column<'a>(list: &'a Value, field: &str) -> Vec<&'a str> {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item[field].as_str().unwrap()).collect()
}

fn purchase(ids: &[&str], months: u8) -> Value {
    json!({"InstanceIds": ids, "InstanceChargeType": "PREPAID", "InstanceChargePrepaid": {"Period": months}})
}

fn flag(ids: &[&str], flag: &str) -> Value {
    json!({"InstanceIds": ids, "RenewFlag": flag})
}

fn database_flag(id: &str, flag: u8) -> Value {
    json!({"DBInstanceIdSet": [id], "AutoRenewFlag": flag})
}

impl Caller {
    fn of(cloud: Cloud) -> Self {
        Self {
            cloud,
            secret_id: SECRET_ID.to_owned(),
            secret_key: SECRET_KEY.to_owned(),
            headers: Vec::new(),
        }
    }

    fn with(&self, name: &'static str, value: impl ToString) -> Self {
        let mut caller = self.clone();
        caller.headers.push((name, value.to_string()));
        caller
    }

    fn with_key(&self, secret_id: &str, secret_key: &str) -> Self {
        Self {
            secret_id: secret_id.to_owned(),
            secret_key: secret_key.to_owned(),
            ..self.clone()
        }
    }

    /// `name` is an action's, with `SERVICE.` before it where two services have it.
    fn sign(&self, name: &str, body: &[u8]) -> HeaderMap {
        let action = services::actions()
            .find(|it| it.name == name || format!("{}.{}", it.service.name, it.name) == name)
            .unwrap();
        let mut headers = HeaderMap::new();
        let usual = [
            ("host", "127.0.0.1:1".to_owned()),
            ("content-type", "application/json".to_owned()),
            ("x-tc-action", action.name.to_owned()),
            ("x-tc-version", action.service.version.to_owned()),
            ("x-tc-region", "ap-singapore".to_owned()),
            ("x-tc-timestamp", Timestamp::now().as_second().to_string()),
        ];
        for (name, value) in usual.iter().chain(&self.headers) {
            match value.as_str() {
                "" => headers.remove(*name),
                value => headers.insert(HeaderName::from_static(name), value.parse().unwrap()),
            };
        }
        let seconds = headers["x-tc-timestamp"].to_str().unwrap().parse().unwrap();
        let time = Timestamp::from_second(seconds).unwrap();
        let unsigned = format!(
            "TC3-HMAC-SHA256 Credential={}/{}/{}/tc3_request, SignedHeaders=content-type;host, Signature=",
            self.secret_id,
            time.strftime("%Y-%m-%d"),
            action.service.name,
        );
        let parts = Authorization::parse(&unsigned).unwrap();
        let signature = parts.expected(&self.secret_key, time, &headers, body);
        let signed = (unsigned + &signature.unwrap()).parse().unwrap();
        headers.entry("authorization").or_insert(signed);
        headers
    }

    async fn send(&self, action: &str, parameters: Value) -> Option<super::answer::Response> {
        let body = parameters.to_string().into_bytes();
        self.cloud.handle(&self.sign(action, &body), &body).await
    }

    async fn reply(&self, action: &str, parameters: Value) -> Value {
        let (status, _, body) = self.send(action, parameters).await.unwrap();
        assert_eq!(status, 200);
        serde_json::from_slice::<Value>(&body).unwrap()["Response"].take()
    }

    async fn ok(&self, action: &str, parameters: Value) -> Value {
        let reply = self.reply(action, parameters).await;
        assert!(reply.get("Error").is_none(), "{action}: {reply}");
        reply
    }

    async fn refused(&self, action: &str, parameters: Value, code: &str) {
        let found = self.code(action, parameters.clone()).await;
        assert_eq!(found, code, "{action} {parameters}");
    }

    /// The error's code, or `ok`.
    async fn code(&self, action: &str, parameters: Value) -> String {
        let reply = self.reply(action, parameters).await;
        reply["Error"]["Code"].as_str().unwrap_or("ok").to_owned()
    }

    async fn read_machine(&self, id: &str) -> Value {
        self.ok(MACHINES, json!({"InstanceIds": [id]})).await["InstanceSet"][0].take()
    }

    fn instance(&self, id: &str) -> Instance {
        self.cloud.instance(id).unwrap()
    }

    fn expiry(&self, id: &str) -> String {
        self.instance(id).expires.unwrap().to_string()
    }

    fn last_write(&self) -> Write {
        self.cloud.ledger().writes.pop().unwrap()
    }

    fn edit(&self, edit: Value) {
        let edit = serde_json::from_value(edit).unwrap();
        self.cloud.edit(&[edit]).unwrap();
    }
}
