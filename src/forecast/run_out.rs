//! The first day on which the balance does not cover the renewals and the use so far.
//!
//! The months' sums tell the month. Only its renewals are quoted again, in ever fewer days.

use jiff::civil::Date;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::costs::MonthCosts;
use super::quotes::Item;
use super::{Account, Quotes};

/// Guessing that renewals cost alike mostly finds the day in this many steps. If not, halving does.
const GUESSES: usize = 3;

type Due<'a> = (Date, Item<'a>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RunOut {
    Never,
    On(Date),
    /// A finer quote failed: it is this day or a later one of its month.
    NotBefore(Date),
}

impl RunOut {
    pub fn day(self) -> Option<Date> {
        match self {
            Self::Never => None,
            Self::On(day) | Self::NotBefore(day) => Some(day),
        }
    }
}

pub fn find<'a>(
    account: &Account,
    months: &[MonthCosts<'a>],
    balance: Decimal,
    quotes: &mut Quotes<'a>,
) -> Option<RunOut> {
    let mut left = balance.max(Decimal::ZERO);
    for ((first, last), month) in account.horizon.calendar_months().zip(months) {
        if month.total().saturating_add(account.used_by(last)) > left {
            let mut renewals = month.priced.clone();
            renewals.sort_by_key(|(day, _)| *day);
            return narrow(account, first, &renewals, month.total(), left, quotes);
        }
        left = left.saturating_sub(month.total());
    }
    Some(RunOut::Never)
}

/// `renewals` are in order, and together `cost`. What is `left` after those before them has to pay
/// for them and for all use. It lasts until `from`, and not until the renewal after them.
fn narrow<'a>(
    account: &Account,
    mut from: Date,
    mut renewals: &[Due<'a>],
    mut cost: Decimal,
    mut left: Decimal,
    quotes: &mut Quotes<'a>,
) -> Option<RunOut> {
    let (mut step, mut is_exact) = (0, true);
    while let [(first, _), .., (last, _)] = renewals
        && first != last
    {
        let spare = left.saturating_sub(account.used_by(*first));
        let guess = spare.checked_div(cost).filter(|_| step < GUESSES);
        let (early, late) = split(renewals, guess.unwrap_or(Decimal::new(5, 1)));
        let asks_early = early.len() <= late.len();
        let asked = if asks_early { early } else { late };
        let sum = quotes.sum(asked.iter().map(|(_, item)| (*item, 1)))?;
        if !sum.unpriced.is_empty() {
            is_exact = false;
            break;
        }
        let early_cost = if asks_early {
            sum.amount
        } else {
            cost.saturating_sub(sum.amount)
        };
        let cut = late.first().map_or(*last, |(day, _)| *day);
        if early_cost.saturating_add(account.used_by(cut.yesterday().unwrap_or(cut))) > left {
            (renewals, cost) = (early, early_cost);
        } else {
            (from, renewals, cost) = (cut, late, cost.saturating_sub(early_cost));
            left = left.saturating_sub(early_cost);
        }
        step += 1;
    }
    let is_short = |day: &Date| {
        let is_due = renewals.first().is_some_and(|(first, _)| first <= day);
        let due = if is_due { cost } else { Decimal::ZERO };
        due.saturating_add(account.used_by(*day)) > left || *day == day.last_of_month()
    };
    let day = from.series(jiff::Span::new().days(1)).find(is_short);
    Some(match day {
        None => RunOut::Never,
        Some(day) if is_exact => RunOut::On(day),
        Some(day) => RunOut::NotBefore(day),
    })
}

/// Cuts renewals of several days between two days, near where `share` of their months are bought.
fn split<'r, 'a>(renewals: &'r [Due<'a>], share: Decimal) -> (&'r [Due<'a>], &'r [Due<'a>]) {
    let months = |(_, item): &Due| u64::from(item.months);
    let all = Decimal::from(renewals.iter().map(months).sum::<u64>());
    let target = all.saturating_mul(share).to_u64().unwrap_or(0);
    let mut bought = 0;
    let pivot = renewals.iter().find(|renewal| {
        bought += months(renewal);
        bought > target
    });
    let pivot = pivot.or(renewals.last()).map(|(day, _)| *day);
    let cut = match renewals.partition_point(|(day, _)| Some(*day) < pivot) {
        0 => renewals.partition_point(|(day, _)| Some(*day) <= pivot),
        cut => cut,
    };
    renewals.split_at(cut)
}
