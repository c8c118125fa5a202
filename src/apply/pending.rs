//! An order that has been announced, in a claim or in the journal, and may have been sent.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::model::{ChargeType, Instance, Order, has_moved_by};
use crate::text::count;

const VERSION: &str = "v1";
const TIME: &str = "%Y%m%dT%H%M%SZ";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pending {
    pub region: String,
    pub goal: Goal,
    pub at: Timestamp,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Prepaid { months: u8 },
    Postpaid,
    Renewed { months: u8, from: Timestamp },
}

impl Pending {
    pub fn new(order: Order, instance: &Instance, now: Timestamp) -> Self {
        let from = instance.expires.unwrap_or(now);
        let goal = match order.term().map(|term| term.months) {
            Some(months) if order.is_conversion() => Goal::Prepaid { months },
            Some(months) => Goal::Renewed { months, from },
            None => Goal::Postpaid,
        };
        Self {
            region: instance.region.clone().unwrap_or_default(),
            goal,
            at: Timestamp::from_second(now.as_second()).unwrap_or(now),
        }
    }

    /// As a tag's value. `mark` keeps apart two runners that announce the same order in one second.
    pub fn announcement(&self, id: &str, mark: u32) -> String {
        let goal = match self.goal {
            Goal::Prepaid { months } => format!("prepaid-{months}"),
            Goal::Postpaid => "postpaid".to_owned(),
            Goal::Renewed { months, from } => format!("renew-{months}-{}", from.strftime(TIME)),
        };
        let (region, at) = (&self.region, self.at.strftime(TIME));
        format!("{id}/{VERSION}/{region}/{goal}/{at}/{mark:08x}")
    }

    pub fn from_announcement(value: &str) -> Option<Self> {
        let time = |text| {
            let time = DateTime::strptime(TIME, text).ok()?;
            Offset::UTC.to_timestamp(time).ok()
        };
        let [_, VERSION, region, goal, at, _] = Vec::from_iter(value.split('/'))[..] else {
            return None;
        };
        let goal = match Vec::from_iter(goal.split('-'))[..] {
            ["prepaid", months] => Goal::Prepaid {
                months: months.parse().ok()?,
            },
            ["postpaid"] => Goal::Postpaid,
            ["renew", months, from] => Goal::Renewed {
                months: months.parse().ok()?,
                from: time(from)?,
            },
            _ => return None,
        };
        Some(Self {
            region: region.to_owned(),
            goal,
            at: time(at)?,
        })
    }
}

impl Goal {
    pub fn months(self) -> Option<u8> {
        match self {
            Self::Prepaid { months } | Self::Renewed { months, .. } => Some(months),
            Self::Postpaid => None,
        }
    }

    pub fn charge_type(self) -> ChargeType {
        match self {
            Self::Postpaid => ChargeType::Postpaid,
            _ => ChargeType::Prepaid,
        }
    }

    pub fn has_shown(self, instance: &Instance) -> bool {
        match self {
            Self::Renewed { months, from } => {
                (instance.expires).is_some_and(|it| has_moved_by(from, it, months.into()))
            }
            _ => instance.charge_type == self.charge_type(),
        }
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Renewed { months, .. } => {
                write!(f, "to renew it for {}", count((*months).into(), "month"))
            }
            _ => write!(f, "to convert it to {}", self.charge_type()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn claims_of_version_1_are_read_and_written_alike() {
        let values = include_str!("../../tests/fixtures/claims-v1.txt").lines();
        let read = values.map(|value| {
            let (id, _) = value.split_once('/')?;
            let pending = Pending::from_announcement(value)?;
            assert_eq!(pending.announcement(id, 0xbeef), value);
            Some(pending.goal.to_string())
        });
        let expected = [
            None,
            Some("to convert it to prepaid"),
            Some("to convert it to postpaid"),
            Some("to renew it for 12 months"),
        ];
        let expected = expected.map(|it| it.map(str::to_owned));
        assert_eq!(Vec::from_iter(read), expected);
    }
}
