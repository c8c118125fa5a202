//! What every request must pass before a service sees it.

mod keyring;
pub mod parameters;
mod rates;
mod signature;

use axum::http::HeaderMap;
use jiff::Timestamp;

pub use keyring::{Keyring, Session};
pub use rates::Rates;
pub use signature::Authorization;

use super::{Scenario, calendar};

/// An error as the API reports it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub code: String,
    pub message: String,
}

pub fn refuse<T>(code: &str, message: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal {
        code: code.to_owned(),
        message: message.into(),
    })
}

pub fn bad_parameter<T>(message: impl Into<String>) -> Result<T, Refusal> {
    refuse("InvalidParameter", message)
}

pub fn bad_value<T>(message: impl Into<String>) -> Result<T, Refusal> {
    refuse("InvalidParameterValue", message)
}

pub fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

pub fn required_header<'a>(headers: &'a HeaderMap, name: &str) -> Result<&'a str, Refusal> {
    (header(headers, name).filter(|value| !value.is_empty()))
        .map_or_else(|| parameters::missing(name), Ok)
}

/// The time by which signatures and keys are judged. Running the account's calendar forward leaves
/// it alone, or no client could sign afterwards.
pub fn wall_time(rules: &Scenario) -> Timestamp {
    let skew_ms = i64::from(rules.clock_skew_seconds) * 1000;
    calendar::plus_ms(crate::clock::now(), skew_ms)
}
