//! Dates as the vendor counts them, in UTC+8.

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Span, Timestamp};

const BEIJING: Offset = Offset::constant(8);
const LOCAL_FORMAT: &str = "%Y-%m-%d %H:%M:%S";

pub const DAY_MS: i64 = 86_400_000;

/// Saturates, like every sum here: a scenario can name any date.
pub fn plus_ms(time: Timestamp, ms: impl Into<i64>) -> Timestamp {
    let ms = ms.into();
    let bound = if ms < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    time.checked_add(SignedDuration::from_millis(ms))
        .unwrap_or(bound)
}

/// A day that the later month lacks becomes its last.
pub fn plus_months(time: Timestamp, months: u16) -> Timestamp {
    Span::new()
        .try_months(months)
        .and_then(|span| BEIJING.to_datetime(time).checked_add(span))
        .and_then(|later| BEIJING.to_timestamp(later))
        .unwrap_or(Timestamp::MAX)
}

pub fn whole_second(time: Timestamp) -> Timestamp {
    Timestamp::from_second(time.as_second()).unwrap_or(time)
}

pub fn end_of_day(time: Timestamp) -> Timestamp {
    let last_second = BEIJING.to_datetime(time).date().at(23, 59, 59, 0);
    BEIJING.to_timestamp(last_second).unwrap_or(time)
}

/// The form of billing and PostgreSQL.
pub fn local_text(time: Option<Timestamp>) -> String {
    time.map_or_else(
        || "0000-00-00 00:00:00".to_owned(),
        |time| BEIJING.to_datetime(time).strftime(LOCAL_FORMAT).to_string(),
    )
}

pub fn parse_local(text: &str) -> Option<Timestamp> {
    BEIJING
        .to_timestamp(DateTime::strptime(LOCAL_FORMAT, text).ok()?)
        .ok()
}
