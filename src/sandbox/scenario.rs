//! The document that describes an account and how its cloud behaves.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{anyhow, ensure};
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::model::Site;
use crate::products;

const FORMAT_VERSION: u64 = 2;
/// Billing's region for what belongs to none.
pub const NO_REGION: &str = "ap-others";
pub const OTHER_PRODUCT: &str = "p_cos";

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    format_version: u64,
    pub(super) site: Site,
    pub(super) account_id: u64,
    pub(super) keys: Vec<Key>,
    /// `None` lets any role be assumed.
    pub(super) roles: Option<Vec<Role>>,
    pub(super) balance: Decimal,
    pub(super) on_credit: bool,
    pub(super) converts_to_postpaid: bool,
    /// An instance takes another order while one is pending, and each is charged.
    pub(super) overlapping_orders: bool,
    /// How much earlier than by calendar months a renewal ends.
    pub(super) short_days: u8,
    pub(super) record_lag_ms: u32,
    /// The values of the tag that claims instances.
    pub(super) claims: Vec<String>,
    pub(super) regions: BTreeMap<String, Region>,
    /// Read later, since their dates can be relative to the start.
    pub(super) instances: Vec<Value>,
    pub(super) now: Option<Timestamp>,
    pub(super) latency_ms: u32,
    /// Each answer takes up to this much longer.
    pub(super) jitter_ms: u32,
    pub(super) completion_ms: u32,
    pub(super) flag_lock_ms: u32,
    pub(super) rates: bool,
    pub(super) rate_share_taken: f64,
    pub(super) clock_skew_seconds: i32,
    pub(super) seed: u64,
    pub(super) faults: Vec<Fault>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Key {
    pub secret_id: String,
    pub secret_key: String,
    pub token: Option<String>,
    /// The CAM actions that it may call, such as `cvm:Describe*`, if not all.
    pub allow: Option<Vec<String>>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Role {
    pub arn: String,
    pub external_id: Option<String>,
    pub provider_id: Option<String>,
    pub web_identity_token: Option<String>,
    /// Cuts the life of its keys short, whatever the caller asks for.
    pub lifetime_seconds: Option<u32>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Region {
    pub cvm: bool,
    pub postgres: bool,
    pub conversion: bool,
    /// Whether `DescribeRegions` names it. By default it names all but the finance zones.
    pub advertised: Option<bool>,
}

impl Default for Region {
    fn default() -> Self {
        Self {
            cvm: true,
            postgres: true,
            conversion: true,
            advertised: None,
        }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub effect: Effect,
    pub service: Option<String>,
    pub action: Option<String>,
    pub region: Option<String>,
    /// Only calls that name this id.
    pub instance: Option<String>,
    /// The first matching call to strike, counted from 1.
    pub nth: Option<u64>,
    /// By default once with `nth`, and without end otherwise.
    pub times: Option<u64>,
    pub probability: Option<f64>,
}

/// Those that end in `After`, and `LoseReply`, let the call take effect first.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effect {
    LoseRequest,
    LoseReply,
    Hang,
    HangAfter,
    Error(String),
    ErrorAfter(String),
    Http(u16),
    HttpAfter(u16),
    DelayMs(u32),
    CompletionMs(u32),
    FailLater,
    NeverShow,
    FailInside,
    RepeatToken,
    NumbersAsStrings,
    Edit(Vec<Edit>),
}

/// What someone does in the console, behind the client's back.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    Create(Value),
    /// An `id`, and the fields to replace.
    Change(Map<String, Value>),
    Delete(String),
    Balance(Decimal),
    /// The cloud makes its next automatic renewal now, if it is set to.
    Renew(String),
    /// Replaces the values of the tag that claims instances.
    Claims(BTreeSet<String>),
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            format_version: FORMAT_VERSION,
            site: Site::default(),
            account_id: 100_000_000_001,
            keys: vec![Key {
                secret_id: super::SECRET_ID.to_owned(),
                secret_key: super::SECRET_KEY.to_owned(),
                token: None,
                allow: None,
            }],
            roles: None,
            balance: Decimal::from(100_000),
            on_credit: false,
            converts_to_postpaid: true,
            overlapping_orders: false,
            short_days: 0,
            record_lag_ms: 0,
            claims: Vec::new(),
            regions: BTreeMap::new(),
            instances: Vec::new(),
            now: None,
            latency_ms: 0,
            jitter_ms: 0,
            completion_ms: 300,
            flag_lock_ms: 200,
            rates: true,
            rate_share_taken: 0.0,
            clock_skew_seconds: 0,
            seed: 0,
            faults: Vec::new(),
        }
    }
}

impl Scenario {
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        Self::from_json(serde_json::from_str(text)?)
    }

    pub fn from_json(document: Value) -> anyhow::Result<Self> {
        let mut scenario: Self = read_versioned(document, FORMAT_VERSION)?;
        if scenario.format_version == 1 {
            scenario.instances.iter_mut().for_each(keep_first_defaults);
        }
        ensure!(
            (0.0..=1.0).contains(&scenario.rate_share_taken),
            "rate_share_taken: must be from 0 to 1"
        );
        Ok(scenario)
    }
}

/// In version 1, the id of a subscription told nothing of its product or region.
fn keep_first_defaults(entry: &mut Value) {
    if let Some(product) = entry["id"].as_str().and_then(products::of_id)
        && product.kind.is_subscription()
        && let Some(fields) = entry.as_object_mut()
    {
        fields.entry("product").or_insert(OTHER_PRODUCT.into());
        fields.entry("region").or_insert(NO_REGION.into());
    }
}

/// Looks at the version first, since a newer document may differ in every other way.
pub fn read_versioned<T: DeserializeOwned>(document: Value, known: u64) -> anyhow::Result<T> {
    ensure!(document.is_object(), "expected a JSON object");
    if let Some(version) = document.get("format_version") {
        ensure!(
            version.as_u64().is_some_and(|it| (1..=known).contains(&it)),
            "its format_version is {version}, and this renewctl reads only the whole numbers 1 to {known}"
        );
    }
    read(document)
}

/// Decodes a part of a document, naming the key at fault.
pub fn read<T: DeserializeOwned>(part: Value) -> anyhow::Result<T> {
    serde_path_to_error::deserialize(part).map_err(|error| anyhow!("{error}"))
}
