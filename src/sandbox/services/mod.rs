//! The actions, one file for each service. The vendor's field names end here.

mod billing;
mod cvm;
mod cvm_catalog;
mod cvm_listing;
mod postgres;
mod postgres_listing;
mod region;
mod sts;
mod tag;

use std::ops::RangeInclusive;

use jiff::Timestamp;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::Value;

use super::account::{Account, Change, Instance};
use super::gateway::parameters::{Field, Shape, TEXTS, items, optional, texts};
use super::gateway::{Keyring, Refusal, Session, refuse};
use super::scenario::Region;
use crate::model::{PURCHASE_MONTHS, Renewal};

type Reply = Result<Value, Refusal>;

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
    pub page_token: Option<&'static str>,
    pub run: fn(&mut Call) -> Reply,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Read,
    WriteAtOnce,
    WriteLate,
}

impl Action {
    const fn new(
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
            page_token: None,
            run,
        }
    }

    const fn writing(self, manner: Manner) -> Self {
        Self { manner, ..self }
    }

    const fn paged_by(self, token: &'static str) -> Self {
        Self {
            page_token: Some(token),
            ..self
        }
    }
}

pub fn actions() -> impl Iterator<Item = &'static Action> {
    [
        billing::ACTIONS,
        cvm::ACTIONS,
        postgres::ACTIONS,
        region::ACTIONS,
        sts::ACTIONS,
        tag::ACTIONS,
    ]
    .into_iter()
    .flatten()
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
    let lists = ["InstanceIds", "InstanceIdList", "DBInstanceIdSet"].map(|name| &parameters[name]);
    let filters = items(&parameters["Filters"])
        .iter()
        .filter(|filter| filter["Name"] == "instance-id" || filter["Name"] == "db-instance-id")
        .map(|filter| &filter["Values"]);
    let singles = ["InstanceId", "DBInstanceId"].map(|name| parameters[name].as_str());
    (lists.into_iter().chain(filters).flat_map(texts))
        .chain(singles.into_iter().flatten())
        .collect()
}

pub fn is_purchase(parameters: &Value) -> bool {
    parameters["InstanceChargeType"] == "PREPAID"
}

const FILTERS: Field = optional(
    "Filters",
    Shape::List(&Shape::Object(&[
        optional("Name", Shape::Text),
        optional("Values", TEXTS),
    ])),
);

type Test<'a> = Box<dyn Fn(&Instance, &str) -> bool + 'a>;

/// An instance must pass every filter, with any of its values.
struct Filters<'a>(Vec<(Test<'a>, Vec<&'a str>)>);

impl<'a> Filters<'a> {
    fn read(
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

    fn pass(&self, instance: &Instance) -> bool {
        self.0
            .iter()
            .all(|(test, values)| values.iter().any(|value| test(instance, value)))
    }
}

impl Call<'_> {
    fn number(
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

    fn offset(&self) -> Result<usize, Refusal> {
        self.number("Offset", 0, 0..=usize::MAX)
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn renewal(flag: &str) -> Result<Renewal, Refusal> {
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

fn term(period: &Value, code: &str) -> Result<u16, Refusal> {
    match PURCHASE_MONTHS.into_iter().find(|months| period == months) {
        Some(months) => Ok(months.into()),
        None => refuse(code, "The period must be 1 to 12, 24 or 36 months."),
    }
}

fn cents(amount: Decimal) -> i64 {
    amount
        .saturating_mul(Decimal::ONE_HUNDRED)
        .round()
        .to_i64()
        .unwrap_or(i64::MAX)
}

/// The list price, which nobody pays: a client that reads it gets a wrong figure.
fn undiscounted(amount: Decimal) -> Decimal {
    amount.saturating_mul(Decimal::new(125, 2))
}

fn zone(instance: &Instance) -> String {
    let region = instance.region.as_deref().unwrap_or_default();
    format!(
        "{region}-{}1",
        if instance.edge_zone { "tez-edge-" } else { "" }
    )
}

/// A page token holds an offset, so a listing that changes between pages shifts under its reader.
fn page_token(offset: usize, total: usize) -> Option<String> {
    (offset < total).then(|| hex::encode(format!("at:{offset}")))
}

fn token_offset(token: &Value, code: &str) -> Result<usize, Refusal> {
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
