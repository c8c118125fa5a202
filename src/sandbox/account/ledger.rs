//! What really happened, whatever the caller was told.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::Date;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    pub writes: Vec<Write>,
    pub charges: Vec<Charge>,
    /// What pay-as-you-go use has drawn at the end of each day.
    #[serde(default)]
    pub usage: BTreeMap<Date, Decimal>,
    #[serde(default)]
    pub counts: Counts,
    /// Why a fault's edit could not be made, since there was no caller to tell.
    #[serde(default)]
    pub failed_edits: Vec<String>,
}

/// A write request, including one that was refused or that a fault lost.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Write {
    pub request_id: String,
    pub action: String,
    pub region: Option<String>,
    pub ids: Vec<String>,
    pub parameters: Value,
    /// Whether it asks for a prepaid term.
    pub purchase: bool,
    pub arrived: Timestamp,
    pub told: Told,
    /// The error code or HTTP status that the caller got.
    pub code: Option<String>,
    pub outcome: Outcome,
    /// The instances on which it has taken effect.
    pub changed: Vec<String>,
    pub settled: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Told {
    Success,
    /// A successful reply with a `Count` of 0 or a list of failures.
    FailureInside,
    Error,
    Http,
    Nothing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    NoEffect,
    Pending,
    Done,
    /// Accepted, and later failed for at least one instance.
    Failed,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Charge {
    pub id: String,
    pub cause: Cause,
    pub months: u16,
    pub amount: Decimal,
    pub at: Timestamp,
    pub request_id: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    /// A conversion to prepaid.
    Purchase,
    /// An automatic one.
    Renewal,
    /// A renewal that was ordered.
    Extension,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    pub requests: u64,
    pub throttled: u64,
    pub connections: u64,
    /// The most values that one tag has had at a time.
    #[serde(default)]
    pub most_tag_values: usize,
    /// Requests by action.
    pub actions: BTreeMap<String, u64>,
    /// Correctly signed requests by secret id.
    pub keys: BTreeMap<String, u64>,
}
