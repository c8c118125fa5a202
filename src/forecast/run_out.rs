//! The first day on which the balance does not cover a renewal.
//!
//! The months' sums tell the month. Only its renewals are quoted again, in ever fewer days.

use jiff::civil::Date;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::Quotes;
use super::costs::MonthCosts;
use super::quotes::Item;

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
    months: &[MonthCosts<'a>],
    balance: Decimal,
    quotes: &mut Quotes<'a>,
) -> Option<RunOut> {
    let mut left = balance.max(Decimal::ZERO);
    for month in months {
        if month.total() > left {
            let mut renewals = month.priced.clone();
            renewals.sort_by_key(|(day, _)| *day);
            return narrow(&renewals, month.total(), left, quotes);
        }
        left = left.saturating_sub(month.total());
    }
    Some(RunOut::Never)
}

/// `renewals` are in order, and together `cost` more than is `left`.
fn narrow<'a>(
    mut renewals: &[Due<'a>],
    mut cost: Decimal,
    mut left: Decimal,
    quotes: &mut Quotes<'a>,
) -> Option<RunOut> {
    let mut step = 0;
    while let [(first, _), .., (last, _)] = renewals
        && first != last
    {
        let guess = left.checked_div(cost).filter(|_| step < GUESSES);
        let (early, late) = split(renewals, guess.unwrap_or(Decimal::new(5, 1)));
        let asks_early = early.len() <= late.len();
        let asked = if asks_early { early } else { late };
        let sum = quotes.sum(asked.iter().map(|(_, item)| (*item, 1)))?;
        if !sum.unpriced.is_empty() {
            return Some(RunOut::NotBefore(*first));
        }
        let early_cost = if asks_early {
            sum.amount
        } else {
            cost.saturating_sub(sum.amount)
        };
        if early_cost > left {
            (renewals, cost) = (early, early_cost);
        } else {
            (renewals, cost) = (late, cost.saturating_sub(early_cost));
            left = left.saturating_sub(early_cost);
        }
        step += 1;
    }
    Some((renewals.first()).map_or(RunOut::Never, |(day, _)| RunOut::On(*day)))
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
