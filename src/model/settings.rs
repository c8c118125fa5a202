//! The settings that renewctl manages.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Renewal {
    Auto,
    Manual,
    Expire,
}

impl Renewal {
    pub const ALL: [Self; 3] = [Self::Auto, Self::Manual, Self::Expire];

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Manual => "manual",
            Self::Expire => "expire",
        }
    }

    /// The API's spelling, which a config may use too.
    pub fn flag(self) -> &'static str {
        match self {
            Self::Auto => "NOTIFY_AND_AUTO_RENEW",
            Self::Manual => "NOTIFY_AND_MANUAL_RENEW",
            Self::Expire => "DISABLE_NOTIFY_AND_MANUAL_RENEW",
        }
    }

    /// Reads our spelling, the API's or the console's.
    pub fn parse(text: &str) -> Option<Self> {
        let is = |name: &str| name.eq_ignore_ascii_case(text.trim());
        match text.trim() {
            "自动续费" => Some(Self::Auto),
            "手动续费" => Some(Self::Manual),
            "到期不续" | "到期不续费" | "不续费" => Some(Self::Expire),
            _ => (Self::ALL.into_iter()).find(|it| is(it.name()) || is(it.flag())),
        }
    }
}

impl fmt::Display for Renewal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How an instance is paid for. A config can ask only for the first two.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum ChargeType {
    Prepaid,
    Postpaid,
    Spot,
    /// On a dedicated host or cluster, which is what is paid for.
    Dedicated,
    Underwritten,
    #[default]
    Unknown,
}

impl ChargeType {
    pub const ALL: [Self; 6] = [
        Self::Prepaid,
        Self::Postpaid,
        Self::Spot,
        Self::Dedicated,
        Self::Underwritten,
        Self::Unknown,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Prepaid => "prepaid",
            Self::Postpaid => "postpaid",
            Self::Spot => "spot",
            Self::Dedicated => "dedicated",
            Self::Underwritten => "underwritten",
            Self::Unknown => "unknown",
        }
    }

    /// Reads one of the two types that can be asked for, in our spelling, the API's or the console's.
    pub fn parse(text: &str) -> Option<Self> {
        match text.trim().to_ascii_lowercase().as_str() {
            "prepaid" | "包年包月" | "预付费" => Some(Self::Prepaid),
            "postpaid" | "postpaid_by_hour" | "按量计费" | "后付费" => Some(Self::Postpaid),
            _ => None,
        }
    }

    /// Whether it runs for a paid term, and so has an expiry and a renewal setting.
    pub fn has_term(self) -> bool {
        matches!(self, Self::Prepaid | Self::Underwritten)
    }
}

impl fmt::Display for ChargeType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How long each automatic renewal lasts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Period {
    months: u16,
}

impl Period {
    pub const MONTH: Self = Self { months: 1 };

    /// Reads any whole number of months or years, such as `3m` or `1y`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_lowercase();
        let (number, scale) = match text.strip_suffix('y') {
            Some(years) => (years, 12),
            None => (text.strip_suffix('m')?, 1),
        };
        let months = number.parse::<u16>().ok()?.checked_mul(scale)?;
        (months > 0).then_some(Self { months })
    }

    pub fn months(self) -> u16 {
        self.months
    }

    /// Whether the cloud lets it be set: 1 to 11 months, or 1 to 5 years.
    pub fn is_settable(self) -> bool {
        self.months < 12 || (self.months.is_multiple_of(12) && self.months <= 60)
    }

    /// The length in its largest whole unit, `m` or `y`.
    pub fn in_units(self) -> (u16, &'static str) {
        if self.months.is_multiple_of(12) {
            (self.months / 12, "y")
        } else {
            (self.months, "m")
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (length, unit) = self.in_units();
        f.pad(&format!("{length}{unit}"))
    }
}

impl From<Period> for String {
    fn from(period: Period) -> Self {
        period.to_string()
    }
}

impl TryFrom<String> for Period {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).ok_or_else(|| format!("{text:?} is not a renewal period"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twelve_months_are_a_year() {
        assert_eq!(Period::parse("12m"), Period::parse(" 1Y"));
        assert_eq!(Period::parse("24m").unwrap().to_string(), "2y");
    }

    #[test]
    fn only_some_periods_can_be_set() {
        for (text, settable) in [("11m", true), ("5y", true), ("13m", false), ("6y", false)] {
            let period = Period::parse(text).unwrap();
            assert_eq!(period.is_settable(), settable, "{text}");
        }
        for text in ["", "0m", "3", "1d", "-1m", "9999y", "年"] {
            assert_eq!(Period::parse(text), None, "{text}");
        }
    }
}
