//! What each month costs, from as few batches as will tell.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use jiff::civil::Date;
use rust_decimal::Decimal;

use super::quotes::Item;
use super::schedule::Schedule;
use super::{Account, Horizon, Quotes};
use crate::model::Sum;

#[derive(Default)]
pub struct MonthCosts<'a> {
    /// Only of products and groups of which something is priced.
    pub by_product: BTreeMap<&'a str, Decimal>,
    pub by_group: BTreeMap<&'a str, Decimal>,
    pub priced: Vec<(Date, Item<'a>)>,
    pub unpriced: Vec<Item<'a>>,
}

impl MonthCosts<'_> {
    pub fn total(&self) -> Decimal {
        (self.by_product.values()).fold(Decimal::ZERO, |sum, cost| sum.saturating_add(*cost))
    }
}

pub struct Costs<'a> {
    pub months: Vec<MonthCosts<'a>>,
    /// What is unpriced or estimated in any month; an instance can recur. The amount is the total.
    pub whole: Sum<'a>,
}

/// Instances of one product and group that are each charged in the same months.
type Cohorts<'a, 's> = BTreeMap<([&'a str; 2], Vec<usize>), Vec<&'s Schedule<'a>>>;

pub fn costs<'a>(
    schedules: &[Schedule<'a>],
    account: &Account,
    quotes: &mut Quotes<'a>,
) -> Option<Costs<'a>> {
    let horizon = &account.horizon;
    let last = usize::from(horizon.months);
    let mut costs = Costs {
        months: (0..=last).map(|_| MonthCosts::default()).collect(),
        whole: Sum::default(),
    };
    // The last month ends early, and would cut nearly every cohort in two. It is priced apart.
    let (mut earlier, mut closing) = (Cohorts::new(), Cohorts::new());
    for schedule in schedules {
        let months = schedule.days.iter().map(|day| horizon.month_of(*day));
        if let Some(reason) = schedule.obstacle {
            (costs.whole).add(Sum::unknown(&[schedule.item.instance], reason));
            for month in months {
                if let Some(month) = costs.months.get_mut(month) {
                    month.unpriced.push(schedule.item);
                }
            }
            continue;
        }
        let (before, within): (Vec<_>, Vec<_>) = months.partition(|month| *month < last);
        for (cohorts, months) in [(&mut earlier, before), (&mut closing, within)] {
            if !months.is_empty() {
                let instance = schedule.item.instance;
                let key = ([instance.product(), account.by.group(instance)], months);
                cohorts.entry(key).or_default().push(schedule);
            }
        }
    }
    for cohorts in [earlier, closing] {
        // Collected first, so that every cohort's batches are asked for in one round.
        let sums: Vec<_> = (cohorts.values())
            .map(|members| quotes.sum(members.iter().map(|member| (member.item, 1))))
            .collect();
        for (((names, months), members), sum) in cohorts.into_iter().zip(sums) {
            costs.book(names, &months, &members, sum?, horizon);
        }
    }
    Some(costs)
}

impl<'a> Costs<'a> {
    fn book(
        &mut self,
        [product, group]: [&'a str; 2],
        months: &[usize],
        members: &[&Schedule<'a>],
        mut sum: Sum<'a>,
        horizon: &Horizon,
    ) {
        let unpriced: HashSet<&str> = (sum.unpriced.iter())
            .map(|(instance, _)| instance.id.as_str())
            .collect();
        let covered: BTreeSet<&usize> = months.iter().collect();
        for member in members {
            let is_priced = !unpriced.contains(member.item.instance.id.as_str());
            for day in &member.days {
                let index = horizon.month_of(*day);
                let month = self.months.get_mut(index);
                match month.filter(|_| covered.contains(&index)) {
                    Some(month) if is_priced => month.priced.push((*day, member.item)),
                    Some(month) => month.unpriced.push(member.item),
                    None => {}
                }
            }
        }
        for index in months.iter().filter(|_| unpriced.len() < members.len()) {
            if let Some(month) = self.months.get_mut(*index) {
                for cost in [month.by_product.entry(product), month.by_group.entry(group)] {
                    let cost = cost.or_default();
                    *cost = cost.saturating_add(sum.amount);
                }
            }
        }
        sum.amount = sum.amount.saturating_mul(Decimal::from(months.len()));
        self.whole.add(sum);
    }
}
