//! Days and months as billing counts them: in UTC+8.

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;
use jiff::{Span, Timestamp};

pub const BILLING_OFFSET: Offset = Offset::constant(8);

pub fn billing_day(time: Timestamp) -> Date {
    BILLING_OFFSET.to_datetime(time).date()
}

/// A day that the later month lacks becomes its last.
pub fn add_months(time: Timestamp, months: u16) -> Timestamp {
    let later = (Span::new().try_months(months)).map_or(DateTime::MAX, |span| {
        BILLING_OFFSET.to_datetime(time).saturating_add(span)
    });
    BILLING_OFFSET.to_timestamp(later).unwrap_or(Timestamp::MAX)
}

/// A day or a moment, as a person writes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Deadline {
    Day(Date),
    Moment(Timestamp),
}

impl Deadline {
    /// Reads `2027-09-30`, `2027/9/30`, `2027.9.30`, `2027年9月30日` or an RFC 3339 time.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let text = text.trim();
        if let Ok(moment) = text.parse() {
            return Ok(Self::Moment(moment));
        }
        let day = text.trim_end_matches(['日', '号']);
        let parts = day.split(['-', '/', '.', '年', '月']);
        let parts: Vec<&str> = parts.map(str::trim).collect();
        let is_number = |part: &&str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        match parts[..] {
            [year, month, day] if parts.iter().all(is_number) && year.len() == 4 => {
                let date =
                    || Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok();
                date().map(Self::Day).ok_or("there is no such day")
            }
            [_, _, _] if parts.iter().all(is_number) => {
                Err("it is ambiguous; write the whole year first, as in 2027-09-30")
            }
            _ => Err("expected a date such as 2027-09-30, or a time such as 2027-09-30T00:00:00Z"),
        }
    }

    pub fn start(self) -> Timestamp {
        self.at(Time::MIN)
    }

    fn at(self, time: Time) -> Timestamp {
        match self {
            Self::Day(day) => {
                (BILLING_OFFSET.to_timestamp(day.to_datetime(time))).unwrap_or(Timestamp::MAX)
            }
            Self::Moment(moment) => moment,
        }
    }

    pub fn end(self) -> Timestamp {
        self.at(Time::MAX)
    }
}

impl std::fmt::Display for Deadline {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Day(day) => day.fmt(f),
            Self::Moment(moment) => moment.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_read_only_with_its_year_first() {
        for text in ["2027-09-30", " 2027/9/30", "2027.09.30", "2027年9月30日"] {
            let start = Deadline::parse(text).unwrap().start();
            assert_eq!(start.to_string(), "2027-09-29T16:00:00Z", "{text}");
        }
        for (text, cause) in [
            ("03/04/2027", "ambiguous"),
            ("27-09-30", "ambiguous"),
            ("2027-02-30", "no such day"),
            ("2027-09-30 12:00", "expected a date"),
            ("", "expected a date"),
        ] {
            assert!(Deadline::parse(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
