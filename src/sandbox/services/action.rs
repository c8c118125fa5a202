//! An action, a call of it, and the ways of reading parameters that the services share.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::Value;

use crate::model::{PURCHASE_MONTHS, Renewal, Site};
use crate::sandbox::account::{Account, Change, Instance, Page};
use crate::sandbox::gateway::parameters::{Field, Shape, items, optional, required, texts};
use crate::sandbox::gateway::{Keyring, Refusal, Session, bad_value, refuse};
use crate::sandbox::scenario::Region;

pub type Reply = Result<Value, Refusal>;
/// What is to change, by instance.
pub type Orders = Vec<(String, Change)>;
type Run = fn(&mut Call) -> Reply;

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
    pub run: Run,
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
    pub const fn read(
        service: &'static Service,
        name: &'static str,
        per_second: u16,
        run: Run,
    ) -> Self {
        Self {
            service,
            name,
            per_second,
            parameters: &[],
            manner: Manner::Read,
            needs_signature: true,
            site: None,
            page_token: None,
            run,
        }
    }

    /// Unless it is given another manner, it shows only after a while.
    pub const fn write(
        service: &'static Service,
        name: &'static str,
        per_second: u16,
        run: Run,
    ) -> Self {
        Self::read(service, name, per_second, run).writing(Manner::WriteLate)
    }

    pub const fn taking(self, parameters: &'static [Field]) -> Self {
        Self { parameters, ..self }
    }

    pub const fn writing(self, manner: Manner) -> Self {
        Self { manner, ..self }
    }

    pub const fn unsigned(mut self) -> Self {
        self.needs_signature = false;
        self
    }

    pub const fn china_only(mut self) -> Self {
        self.site = Some(Site::China);
        self
    }

    pub const fn paged_by(mut self, token: &'static str) -> Self {
        self.page_token = Some(token);
        self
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
    /// A fault wants a failure inside a successful reply.
    pub must_fail_inside: bool,
    /// What a write has accepted. The action itself alters nothing.
    pub orders: Orders,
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
    let flag = given["RenewFlag"].as_str();
    let flag = flag.map_or(Ok(Renewal::Manual), renewal)?;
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
        match given.as_u64().map(usize::try_from) {
            Some(Ok(number)) if range.contains(&number) => Ok(number),
            _ => bad_value(format!("`{name}` is out of range.")),
        }
    }

    pub fn offset(&self) -> Result<usize, Refusal> {
        self.number("Offset", 0, 0..=usize::MAX)
    }

    /// By `Limit`, which has this default and range, and `Offset`.
    pub fn page(&self, default: usize, range: RangeInclusive<usize>) -> Result<Page, Refusal> {
        let (limit, offset) = (self.number("Limit", default, range)?, self.offset()?);
        Ok(Page { offset, limit })
    }
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub fn renewal(flag: &str) -> Result<Renewal, Refusal> {
    match Renewal::ALL.into_iter().find(|it| it.flag() == flag) {
        Some(renewal) => Ok(renewal),
        None => bad_value(format!("`{flag}` is no renewal flag.")),
    }
}

pub fn term(period: &Value, code: &str) -> Result<u16, Refusal> {
    match PURCHASE_MONTHS.into_iter().find(|months| period == months) {
        Some(months) => Ok(months.into()),
        None => refuse(code, "The period must be 1 to 12, 24 or 36 months."),
    }
}

pub fn cents(amount: Decimal) -> i64 {
    let cents = amount.saturating_mul(Decimal::ONE_HUNDRED).round();
    cents.to_i64().unwrap_or(i64::MAX)
}

/// The list price, which nobody pays: a client that reads it gets a wrong figure.
pub fn undiscounted(amount: Decimal) -> Decimal {
    amount.saturating_mul(Decimal::new(125, 2))
}

pub fn zone(instance: &Instance) -> String {
    let region = instance.region.as_deref().unwrap_or_default();
    let edge = if instance.edge_zone { "tez-edge-" } else { "" };
    format!("{region}-{edge}1")
}
