//! What the passing of days does to prepaid instances and the balance.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use jiff::Timestamp;
use rust_decimal::Decimal;

use super::{Account, Cause, Charge, Instance};
use crate::model::{Period, Renewal, add_months, billing_day};
use crate::sandbox::calendar::{self, DAY_MS};

const DAYS_TO_ISOLATION: i64 = 7;
const DAYS_TO_DESTRUCTION: i64 = 14;

impl Account {
    /// Visits each instance when it expires and daily after that, from `from` up to `to`.
    pub fn pass_time(&mut self, from: Timestamp, to: Timestamp) {
        self.settle(to);
        let mut visits: BinaryHeap<_> = (self.fleet.all().iter())
            .filter_map(|it| Some(Reverse((next_visit(it, from)?, it.id.clone()))))
            .collect();
        let mut destroyed = HashSet::new();
        let daily = self.fleet.all().iter().map(Instance::daily_use).sum();
        let mut drawn_to = from;
        while let Some(Reverse((now, id))) = visits.pop()
            && now < to
        {
            self.draw(daily, drawn_to, now);
            drawn_to = now;
            if self.visit(&id, now).is_none() {
                destroyed.insert(id);
            } else if let Some(instance) = self.fleet.get(&id)
                && let Some(next) = next_visit(instance, calendar::plus_ms(now, 1))
            {
                visits.push(Reverse((next, id)));
            }
        }
        self.draw(daily, drawn_to, to);
        self.fleet.remove(|it| destroyed.contains(&it.id));
    }

    /// Pays for each day that ends between two moments, into arrears if need be.
    fn draw(&mut self, daily: Decimal, from: Timestamp, to: Timestamp) {
        let days = billing_day(from).series(jiff::Span::new().days(1));
        for day in days.take_while(|day| *day < billing_day(to) && !daily.is_zero()) {
            self.balance = self.balance.saturating_sub(daily);
            self.ledger.usage.insert(day, daily);
        }
    }

    /// `None` when the instance does not survive it.
    fn visit(&mut self, id: &str, now: Timestamp) -> Option<()> {
        let instance = self.fleet.get(id)?;
        let expires = instance.expires?;
        let days_late = (now.as_millisecond() - expires.as_millisecond()) / DAY_MS;
        if instance.isolated {
            return (days_late < DAYS_TO_DESTRUCTION).then_some(());
        }
        if self.renew_automatically(id, now).is_none() && days_late >= DAYS_TO_ISOLATION {
            self.fleet.update(id, |instance| instance.isolated = true);
        }
        Some(())
    }

    /// `None` when it is not set to, or the balance is short.
    pub(super) fn renew_automatically(&mut self, id: &str, now: Timestamp) -> Option<()> {
        let instance =
            (self.fleet.get(id)).filter(|it| it.renewal == Some(Renewal::Auto) && !it.isolated)?;
        let months = instance.renewal_period.unwrap_or(Period::MONTH).months();
        let amount =
            Some(instance.cost(months, instance.disks_prepaid)).filter(|it| *it <= self.balance)?;
        let renewed = add_months(instance.expires?, months);
        self.fleet.update(id, |it| it.expires = Some(renewed));
        self.charge(Charge {
            id: id.to_owned(),
            cause: Cause::Renewal,
            months,
            amount,
            at: now,
            request_id: None,
        });
        Some(())
    }
}

fn next_visit(instance: &Instance, earliest: Timestamp) -> Option<Timestamp> {
    let expires = instance.expires?;
    let late_ms = (earliest.as_millisecond() - expires.as_millisecond()).max(0);
    let days = (late_ms + DAY_MS - 1) / DAY_MS;
    Some(calendar::plus_ms(expires, days * DAY_MS))
}
