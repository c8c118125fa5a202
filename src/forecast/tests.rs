//! The batched forecast against one that knows every instance's own price.

use std::collections::{BTreeMap, HashMap};

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};
use rust_decimal::Decimal;

use super::*;
use crate::model::{
    Batch, ChargeType, Deadline, Instance, Listing, Money, Period, Renewal, Site, Sum, billing_day,
};

struct Fleet {
    horizon: Horizon,
    machines: Vec<Instance>,
    /// For a month, by id.
    prices: HashMap<String, Decimal>,
    usage_per_month: Option<Decimal>,
}

impl Fleet {
    /// Expiries are scattered over a year, and a few machines cost far more than the rest.
    fn random(seed: u64, size: usize, regions: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let now = Timestamp::from_second(1_800_000_000 + random.i64(0..40_000_000)).unwrap();
        let (mut machines, mut prices) = (Vec::new(), HashMap::new());
        for number in 0..size {
            let id = format!("ins-{number:08}");
            let scale = if random.u8(..100) == 0 { 100 } else { 1 };
            prices.insert(id.clone(), Decimal::new(random.i64(1..9999) * scale, 2));
            machines.push(Instance {
                region: Some(format!("region-{}", random.usize(..regions))),
                renewal: Some(Renewal::Auto),
                expires: Some(now + SignedDuration::from_hours(random.i64(-120..365 * 24))),
                listing: Some(Listing {
                    product_code: "p_cvm".to_owned(),
                    region_code: None,
                    period: Period::parse(["1m", "3m", "6m", "1y"][random.usize(..4)]),
                    expires: None,
                    has_foreign_period: false,
                }),
                ..Instance::new(id, crate::products::named("cvm"), ChargeType::Prepaid)
            });
        }
        Self {
            horizon: Horizon::new(now, 12),
            machines,
            prices,
            usage_per_month: None,
        }
    }

    fn price(&self, machine: &Instance, months: u16) -> Decimal {
        self.prices[&machine.id] * Decimal::from(months)
    }

    /// What has been spent by the end of each day with a renewal.
    fn spent(&self) -> Vec<(Date, Decimal)> {
        let mut days: BTreeMap<Date, Decimal> = BTreeMap::new();
        for machine in &self.machines {
            let months = machine.period().unwrap().months();
            for day in self.horizon.renewals(machine.expires.unwrap(), months) {
                *days.entry(day).or_default() += self.price(machine, months);
            }
        }
        let mut spent = Decimal::ZERO;
        let running = days.into_iter().map(|(day, cost)| {
            spent += cost;
            (day, spent)
        });
        running.collect()
    }

    /// Also counts the calls. They fail from round `failing` on.
    fn forecast(&self, balance: Decimal, failing: usize) -> (Forecast, usize) {
        let machines = self.machines.iter().collect();
        let account = Account {
            usage_per_month: self.usage_per_month,
            balance: Ok(Money::new(balance, "USD")),
            ..Account::new("1".to_owned(), Site::International, self.horizon, machines)
        };
        let (mut quotes, mut calls, mut round) = (Quotes::default(), 0, 0);
        loop {
            if let Some(forecast) = account.forecast(&mut quotes) {
                return (forecast, calls);
            }
            let batches = quotes.wanted();
            calls += batches.len();
            let sums = batches
                .iter()
                .map(|batch| self.answer(batch, round >= failing));
            quotes.learn(sums.collect());
            round += 1;
        }
    }

    fn answer<'a>(&self, batch: &Batch<'a>, fails: bool) -> Sum<'a> {
        let machines = &batch.instances;
        assert!(machines.len() <= 100);
        assert!(machines.is_sorted_by(|a, b| a.id < b.id && a.region == b.region));
        if fails {
            return Sum::unknown(machines, "down");
        }
        Sum {
            amount: (machines.iter().map(|it| self.price(it, batch.months))).sum(),
            ..Sum::default()
        }
    }
}

#[test]
fn batching_changes_neither_a_month_nor_the_day_the_money_ends() {
    for seed in 0..25 {
        let fleet = Fleet::random(seed, 60, 2);
        let spent = fleet.spent();
        let position = fastrand::Rng::with_seed(seed).usize(..spent.len());
        let (day, by_then) = spent[position];

        let (short, _) = fleet.forecast(by_then - Decimal::new(1, 2), usize::MAX);
        assert_eq!(short.balance_runs_out, Some(day), "seed {seed}");
        let (just_enough, _) = fleet.forecast(by_then, usize::MAX);
        let next = spent.get(position + 1).map(|(day, _)| *day);
        assert_eq!(just_enough.balance_runs_out, next, "seed {seed}");

        assert_eq!(short.total.amount, spent.last().unwrap().1, "seed {seed}");
        for month in &just_enough.months {
            let so_far = spent.iter().rfind(|(day, _)| *day <= month.last_day);
            let expected = by_then - so_far.map_or(Decimal::ZERO, |(_, spent)| *spent);
            assert_eq!(month.balance_after.as_ref().unwrap().amount, expected);
        }
    }
}

#[test]
fn use_brings_the_day_forward_also_to_one_without_a_renewal() {
    for seed in 0..40 {
        let mut fleet = Fleet::random(seed, 1 + usize::try_from(seed).unwrap(), 2);
        // One a second.
        fleet.usage_per_month = Some(crate::model::SECONDS_A_MONTH.into());
        (fleet.prices.values_mut()).for_each(|price| *price *= Decimal::from(5000));
        let ahead = fastrand::Rng::with_seed(seed).i64(1..360);
        let day = billing_day(fleet.horizon.from + SignedDuration::from_hours(24 * ahead));
        let used = Deadline::Day(day).end().duration_since(fleet.horizon.from);
        let renewed = fleet.spent().into_iter().rfind(|(due, _)| *due <= day);
        let by_then = renewed.unwrap_or_default().1 + Decimal::from(used.as_secs());

        let runs_out = |balance| fleet.forecast(balance, usize::MAX).0.balance_runs_out;
        assert_eq!(runs_out(by_then - Decimal::ONE), Some(day), "seed {seed}");
        assert_eq!(runs_out(by_then), day.tomorrow().ok(), "seed {seed}");
    }
}

#[test]
fn seven_thousand_scattered_machines_need_under_a_minute_of_quotes() {
    let fleet = Fleet::random(7, 7000, 6);
    let spent = fleet.spent();
    let (day, by_then) = spent[spent.len() * 9 / 10];
    let (forecast, calls) = fleet.forecast(by_then - Decimal::ONE, usize::MAX);
    assert_eq!(forecast.balance_runs_out, Some(day));
    assert!(calls < 500, "{calls} calls");
}

#[test]
fn a_failed_finer_quote_gives_an_early_day_and_spares_the_total() {
    let fleet = Fleet::random(1, 200, 1);
    let spent = fleet.spent();
    let (day, by_then) = spent[spent.len() / 2];
    let (forecast, _) = fleet.forecast(by_then - Decimal::ONE, 2);
    let earliest = forecast.balance_runs_out.unwrap();
    assert!(forecast.balance_runs_out_is_earliest);
    assert!((day.first_of_month()..=day).contains(&earliest));
    assert_eq!(forecast.total.amount, spent.last().unwrap().1);
    assert!(forecast.unpriced.is_empty());
}

#[test]
fn an_account_in_arrears_fails_its_first_renewal() {
    let fleet = Fleet::random(2, 20, 1);
    let (forecast, _) = fleet.forecast(Decimal::from(-5), usize::MAX);
    assert_eq!(forecast.balance_runs_out, Some(fleet.spent()[0].0));
    let shortfall = forecast.shortfall.unwrap().amount;
    assert_eq!(shortfall, forecast.total.amount + Decimal::from(5));
}

#[test]
fn a_period_that_is_no_number_of_months_is_not_guessed() {
    let mut fleet = Fleet::random(3, 1, 1);
    let listing = fleet.machines[0].listing.as_mut().unwrap();
    (listing.period, listing.has_foreign_period) = (None, true);
    let (forecast, calls) = fleet.forecast(Decimal::ZERO, usize::MAX);
    assert_eq!((calls, forecast.unpriced.len()), (0, 1));
    assert_eq!(forecast.products[0].tally.cost, None);
}
