//! An action, a call of it, and the ways of reading parameters that the services share.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::Value;

use crate::model::{PURCHASE_MONTHS, Renewal, Site};
use crate::sandbox::account::{Account, Change, Instance};
use crate::sandbox::gateway::parameters::{Field, Shape, TEXTS, items, optional, required, texts};
use crate::sandbox::gateway::{Keyring, Refusal, Session, refuse};
use crate::sandbox::scenario::Region;

pub type Reply = Result<Value, Refusal>;

#[derive(Debug)]
pub struct Service {
    pub name: &'static str,
    pub version: &'static str,
    /// Whether it serves a region of the account. `None` if it takes no region.
    pub serves: Option<fn(Option<&Region>) -> bool>,
}

#[derive(Debug)]
pub struct Action {
    pub service: &'static Service,
    pub name: &'static str,
    pub per_second: u16,
    pub parameters: &'static [Field],
    pub manner: Manner,
    pub needs_signature: bool,
    /// The only site that has it.
    pub site: Option<Site>,
    pub page_token: Option<&'static str>,
    pub run: fn(&mut Call) -> Reply,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Read,
    WriteAtOnce,
    WriteLate,
    /// It alters the account, but no instance, so the ledger leaves it out.
    Bookkeeping,
}

impl Manner {
    pub fn is_billing_write(self) -> bool {
        matches!(self, Self::WriteAtOnce | Self::WriteLate)
    }
}

impl Action {
    pub const fn new(
        service: &'static Service,
        name: &'static str,
        per_second: u16,
        run: fn(&mut Call) -> Reply,
        parameters: &'static [Field],
    ) -> Self {
        let manner = Manner::Read;
        Self {
            service,
            name,
            per_second,
            parameters,
            manner,
            needs_signature: true,
            site: None,
            page_token: None,
            run,
        }
    }

    pub const fn writing(self, manner: Manner) -> Self {
        Self { manner, ..self }
    }

    pub const fn china_only(self) -> Self {
        Self {
            site: Some(Site::China),
            ..self
        }
    }

    pub const fn paged_by(self, token: &'static str) -> Self {
        Self {
            page_token: Some(token),
            ..self
        }
    }
}

/// A request that has passed the gateway.
pub struct Call<'a> {
    pub account: &'a mut Account,
    pub keyring: &'a mut Keyring,
    pub session: Option<Session>,
    pub region: &'a str,
    pub parameters: &'a Value,
    pub now: Timestamp,
    pub wall_time: Timestamp,
    /// A fault wants a failure inside a successful reply.
    pub must_fail_inside: bool,
    /// What a write has accepted, by instance. The action itself alters nothing.
    pub orders: Vec<(String, Change)>,
}

/// The instances that a request names, in whichever parameter its action uses.
pub fn named_ids(parameters: &Value) -> Vec<&str> {
    let lists = [
        "InstanceIds",
        "InstanceIdList",
        "DBInstanceIdSet",
        "DiskIds",
    ]
    .map(|name| &parameters[name]);
    let filters = items(&parameters["Filters"])
        .iter()
        .filter(|filter| filter["Name"] == "instance-id" || filter["Name"] == "db-instance-id")
        .map(|filter| &filter["Values"]);
    let singles = ["InstanceId", "DBInstanceId", "DiskId", "ResourceId"]
        .map(|name| parameters[name].as_str());
    (lists.into_iter().chain(filters).flat_map(texts))
        .chain(singles.into_iter().flatten())
        .collect()
}

pub fn is_purchase(action: &str, parameters: &Value) -> bool {
    action.starts_with("Renew")
        || action.starts_with("DisIsolate")
        || parameters["InstanceChargeType"] == "PREPAID"
        || parameters["DiskChargePrepaid"].is_object()
}

pub const PREPAID: Shape = Shape::Object(&[
    required("Period", Shape::Integer),
    optional("RenewFlag", Shape::Text),
]);

/// The months and the flag of a [`PREPAID`]. An omitted flag is manual.
pub fn prepaid(given: &Value, code: &str) -> Result<(u16, Renewal), Refusal> {
    let flag = given["RenewFlag"]
        .as_str()
        .map_or(Ok(Renewal::Manual), renewal)?;
    Ok((term(&given["Period"], code)?, flag))
}

/// By way of text, which gives the float that prints as the same digits.
pub fn float(amount: Decimal) -> f64 {
    amount.to_string().parse().unwrap_or_default()
}

/// An instance's tags, under the names that a service has for a tag's two parts.
pub fn tags(instance: &Instance, [key, value]: [&str; 2]) -> Value {
    (instance.tags.iter())
        .map(|tag| serde_json::json!({ key: tag.0, value: tag.1 }))
        .collect()
}

pub fn utc_text(time: Option<Timestamp>) -> Option<String> {
    time.map(|time| time.strftime("%Y-%m-%dT%H:%M:%SZ").to_string())
}

pub const FILTERS: Field = optional(
    "Filters",
    Shape::List(&Shape::Object(&[
        optional("Name", Shape::Text),
        optional("Values", TEXTS),
    ])),
);

pub type Test<'a> = Box<dyn Fn(&Instance, &str) -> bool + 'a>;

/// An instance must pass every filter, with any of its values.
pub struct Filters<'a>(pub Vec<(Test<'a>, Vec<&'a str>)>);

impl<'a> Filters<'a> {
    pub fn read(
        parameters: &'a Value,
        test_named: fn(&'a str) -> Option<Test<'a>>,
        code: &str,
    ) -> Result<Self, Refusal> {
        let filters = items(&parameters["Filters"]).iter().map(|filter| {
            let name = text(&filter["Name"]);
            match test_named(name) {
                Some(test) => Ok((test, texts(&filter["Values"]))),
                None => refuse(code, format!("The sandbox has no filter `{name}`.")),
            }
        });
        filters.collect::<Result<_, _>>().map(Self)
    }

    pub fn pass(&self, instance: &Instance) -> bool {
        self.0
            .iter()
            .all(|(test, values)| values.iter().any(|value| test(instance, value)))
    }
}

impl Call<'_> {
    pub fn number(
        &self,
        name: &str,
        default: usize,
        range: RangeInclusive<usize>,
    ) -> Result<usize, Refusal> {
        let Some(given) = self.parameters.get(name) else {
            return Ok(default);
        };
        match given
            .as_u64()
            .and_then(|number| usize::try_from(number).ok())
        {
            Some(number) if range.contains(&number) => Ok(number),
            _ => refuse(
                "InvalidParameterValue",
                format!("`{name}` is out of range."),
            ),
        }
    }

    pub fn offset(&self) -> Result<usize, Refusal> {
        self.number("Offset", 0, 0..=usize::MAX)
    }
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn renewal(flag: &str) -> Result<Renewal, Refusal> {
    match Renewal::ALL
        .into_iter()
        .find(|renewal| renewal.flag() == flag)
    {
        Some(renewal) => Ok(renewal),
        None => refuse(
            "InvalidParameterValue",
            format!("`{flag}` is no renewal flag."),
        ),
    }
}

pub fn term(period: &Value, code: &str) -> Result<u16, Refusal> {
    match PURCHASE_MONTHS.into_iter().find(|months| period == months) {
        Some(months) => Ok(months.into()),
        None => refuse(code, "The period must be 1 to 12, 24 or 36 months."),
    }
}

pub fn cents(amount: Decimal) -> i64 {
    amount
        .saturating_mul(Decimal::ONE_HUNDRED)
        .round()
        .to_i64()
        .unwrap_or(i64::MAX)
}

/// The list price, which nobody pays: a client that reads it gets a wrong figure.
pub fn undiscounted(amount: Decimal) -> Decimal {
    amount.saturating_mul(Decimal::new(125, 2))
}

pub fn zone(instance: &Instance) -> String {
    let region = instance.region.as_deref().unwrap_or_default();
    format!(
        "{region}-{}1",
        if instance.edge_zone { "tez-edge-" } else { "" }
    )
}

/// A page token holds an offset, so a listing that changes between pages shifts under its reader.
pub fn page_token(offset: usize, total: usize) -> Option<String> {
    (offset < total).then(|| hex::encode(format!("at:{offset}")))
}

pub fn token_offset(token: &Value, code: &str) -> Result<usize, Refusal> {
    let decode = |token| {
        String::from_utf8(hex::decode(token).ok()?)
            .ok()?
            .strip_prefix("at:")?
            .parse()
            .ok()
    };
    match text(token) {
        "" => Ok(0),
        token => decode(token).map_or_else(|| refuse(code, "The page token is not valid."), Ok),
    }
}
