//! Dates as the vendor counts them, in UTC+8.

use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};

use crate::model::BILLING_OFFSET;

const LOCAL_FORMAT: &str = "%Y-%m-%d %H:%M:%S";

pub const DAY_MS: i64 = 86_400_000;

/// Saturates, like every sum here: a scenario can name any date.
pub fn plus_ms(time: Timestamp, ms: impl Into<i64>) -> Timestamp {
    let shift = SignedDuration::from_millis(ms.into());
    // Only a sum with calendar units can fail.
    time.saturating_add(shift).unwrap_or(time)
}

pub fn whole_second(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

/// The form of billing and PostgreSQL.
pub fn local_text(time: Option<Timestamp>) -> String {
    match time.map(|time| BILLING_OFFSET.to_datetime(time)) {
        Some(local) => local.strftime(LOCAL_FORMAT).to_string(),
        None => "0000-00-00 00:00:00".to_owned(),
    }
}

pub fn parse_local(text: &str) -> Option<Timestamp> {
    let local = DateTime::strptime(LOCAL_FORMAT, text).ok()?;
    BILLING_OFFSET.to_timestamp(local).ok()
}
