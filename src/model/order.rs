//! What can be ordered, and how many months it takes to reach a date.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Renewal, add_months};

/// The terms that can be bought. The vendor's sources disagree about 48 and 60.
pub const PURCHASE_MONTHS: [u8; 14] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 24, 36];
/// No term on sale anywhere is longer, so a date further off than this is a slip.
pub const MOST_MONTHS_AHEAD: u16 = 60;
/// How far the cloud's calendar may differ from ours before it counts as another month.
pub const CALENDAR_SLACK: SignedDuration = SignedDuration::from_hours(14 * 24);

/// The prepaid time that one order buys, and the renewal setting that goes with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Term {
    pub months: u8,
    pub renewal: Renewal,
}

/// An order that changes an instance's charge type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conversion {
    /// What is bought. `None` is a move to postpaid.
    pub term: Option<Term>,
    pub data_disks: bool,
}

/// A request that cannot be undone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Convert(Conversion),
    /// It never takes disks along.
    Renew(Term),
}

impl Order {
    /// `None` for a move to postpaid.
    pub fn term(self) -> Option<Term> {
        match self {
            Self::Convert(conversion) => conversion.term,
            Self::Renew(term) => Some(term),
        }
    }

    pub fn is_conversion(self) -> bool {
        matches!(self, Self::Convert(_))
    }
}

/// The fewest whole months that take `expires` to `goal`, as terms on sale, the longest first.
/// Also gives the expiry after them.
pub fn terms_to_reach(mut expires: Timestamp, goal: Timestamp) -> (Vec<u8>, Timestamp) {
    let mut terms = Vec::new();
    while expires < goal {
        let falls_short = |months: u8| add_months(expires, months.into()) < goal;
        let mut on_sale = PURCHASE_MONTHS.into_iter();
        let longest = on_sale.rfind(|it| falls_short(it - 1)).unwrap_or(1);
        terms.push(longest);
        expires = add_months(expires, longest.into());
    }
    (terms, expires)
}

/// Whether `expires` is later than `from` by about `months`, or more.
pub fn has_moved_by(from: Timestamp, expires: Timestamp, months: u16) -> bool {
    add_months(from, months).duration_since(expires) <= CALENDAR_SLACK
}

/// The cloud's record of an order.
#[derive(Debug, Clone)]
pub struct Deal {
    pub id: String,
    /// Shared by the records of one request.
    pub group: Option<String>,
    pub kind: DealKind,
    pub months: Option<u16>,
    pub created: Option<Timestamp>,
    /// `None` while it is being paid.
    pub paid: Option<super::Money>,
    pub is_delivered: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DealKind {
    Renewal,
    /// A move to postpaid, or a refund.
    TermEnded,
    Resize,
    /// A conversion to prepaid has no published name, so is among these.
    Other,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Deadline;

    fn terms(expires: &str, day: &str) -> Vec<u8> {
        let end = |day| Deadline::parse(day).unwrap().end();
        terms_to_reach(end(expires), Deadline::parse(day).unwrap().start()).0
    }

    #[test]
    fn the_fewest_months_come_in_terms_on_sale() {
        for (expires, day, expected) in [
            ("2027-01-15", "2027-01-15", &[][..]),
            ("2027-01-15", "2027-01-16", &[1]),
            ("2027-01-15", "2027-02-15", &[1]),
            ("2027-01-31", "2027-02-28", &[1]),
            ("2027-01-31", "2027-03-01", &[2]),
            ("2027-01-15", "2028-01-15", &[12]),
            ("2027-01-15", "2028-01-16", &[12, 1]),
            ("2027-01-15", "2028-12-16", &[24]),
            ("2027-01-15", "2031-06-01", &[36, 12, 5]),
        ] {
            assert_eq!(terms(expires, day), expected, "{expires} to {day}");
        }
    }
}
