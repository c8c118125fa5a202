//! The months that a forecast covers. Billing counts its days in UTC+8, so this does too.

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use crate::model::{add_months, billing_day};

/// From a moment up to, but without, a later one.
#[derive(Debug, Clone, Copy)]
pub struct Horizon {
    /// How many calendar months begin within it.
    pub months: u16,
    pub from: Timestamp,
    pub until: Timestamp,
}

impl Horizon {
    pub fn new(now: Timestamp, months: u16) -> Self {
        // Rounded up, so that no moment of the months ahead is left out.
        let second = now.as_second() + i64::from(now.subsec_nanosecond() > 0);
        let from = Timestamp::from_second(second).unwrap_or(now);
        Self {
            months,
            from,
            until: add_months(from, months),
        }
    }

    pub fn of_days(now: Timestamp, days: u16) -> Self {
        let none = Self::new(now, 0);
        let span = SignedDuration::from_hours(24 * i64::from(days));
        let until = none.from.checked_add(span).unwrap_or(Timestamp::MAX);
        Self {
            months: u16::try_from(none.month_of(billing_day(until))).unwrap_or(0),
            until,
            ..none
        }
    }

    /// The first and last day covered of each calendar month. The outer two are partial.
    pub fn calendar_months(&self) -> impl Iterator<Item = (Date, Date)> {
        let (start, end) = (billing_day(self.from), billing_day(self.until));
        (0..=self.months).map(move |offset| {
            let month = billing_day(add_months(self.from, offset));
            let (first, last) = (month.first_of_month(), month.last_of_month());
            (first.max(start), last.min(end))
        })
    }

    /// A day's place in [`Self::calendar_months`].
    pub fn month_of(&self, day: Date) -> usize {
        let count = |day: Date| i32::from(day.year()) * 12 + i32::from(day.month());
        usize::try_from(count(day) - count(billing_day(self.from))).unwrap_or(0)
    }

    /// The days on which a term is paid for again. Each period is added to the expiry before it.
    pub fn renewals(&self, expires: Timestamp, months: u16) -> Vec<Date> {
        let next = |expiry: &Timestamp| {
            let next = add_months(*expiry, months.max(1));
            // What is overdue by more than a period is not charged for the time between.
            Some(if next > self.from {
                next
            } else {
                add_months(self.from, months.max(1))
            })
        };
        std::iter::successors(Some(expires), next)
            .take_while(|expiry| *expiry < self.until)
            .map(|expiry| billing_day(expiry.max(self.from)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_is_paid_for_again_on_each_expiry() {
        let days = |year: u16, months, expires: &str, period| {
            let horizon = Horizon::new(format!("{year}-01-10T00:00Z").parse().unwrap(), months);
            let days = horizon.renewals(expires.parse().unwrap(), period);
            Vec::from_iter(days.iter().map(Date::to_string)).join(" ")
        };
        // A short month pulls the day back for good.
        let leap = days(2028, 3, "2028-01-31T15:59:59Z", 1);
        assert_eq!(leap, "2028-01-31 2028-02-29 2028-03-29");
        // The day is billing's, and not UTC's.
        let late = days(2027, 3, "2027-01-31T16:00Z", 1);
        assert_eq!(late, "2027-02-01 2027-03-01 2027-04-01");
        // The start is covered, and the end is not.
        assert_eq!(days(2027, 12, "2027-01-10T00:00Z", 12), "2027-01-10");
        // What is overdue is charged today, and once.
        let overdue = days(2027, 1, "2027-01-07T00:00Z", 1);
        assert_eq!(overdue, "2027-01-10 2027-02-07");
        let ancient = days(2027, 2, "1970-01-01T00:00Z", 1);
        assert_eq!(ancient, "2027-01-10 2027-02-10");
    }
}
