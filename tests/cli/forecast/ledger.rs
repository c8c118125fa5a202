//! The forecast against what the sandbox goes on to charge.

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::Offset;
use jiff::{Timestamp, ToSpan};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::{amount, charged_after, due, forecast, ids};
use crate::support::{Cloud, Project, database, machine};

const BILLING: Offset = Offset::constant(8);

pub fn day_of(charge: &Value) -> Date {
    let time = charge["at"].as_str().unwrap().parse().unwrap();
    BILLING.to_datetime(time).date()
}

/// Every period and setting, with expiries at both ends of the last days of the coming months.
fn fleet(seed: u64) -> Vec<Value> {
    let mut random = fastrand::Rng::with_seed(seed);
    let today = BILLING.to_datetime(Timestamp::now()).date();
    let instances = (0..60).map(|number| {
        let month_end = (today + random.i32(2..14).months()).last_of_month();
        let expires = match number % 3 {
            0 => json!(random.f64() * 400.0 + 1.0),
            1 => json!(format!("{month_end}T23:59:59+08:00")),
            _ => json!(format!(
                "{}T00:00:01+08:00",
                month_end - random.i32(0..3).days()
            )),
        };
        let mut fields = json!({
            "expires": expires,
            "region": random.choice(["ap-singapore", "eu-frankfurt"]),
            "renewal": random.choice(["auto", "auto", "auto", "manual", "expire"]),
            "renewal_period": random.choice(["1m", "1m", "2m", "3m", "11m", "1y", "2y", "5y"]),
            "price": Decimal::new(random.i64(1..20_000), 2),
        });
        if number % 5 == 0 {
            return database(number, fields);
        }
        fields["bandwidth_price"] = json!(Decimal::new(random.i64(0..500), 2));
        machine(number, fields)
    });
    instances.collect()
}

fn account(seed: u64, balance: Decimal) -> Cloud {
    Cloud::start(json!({"rates": false, "balance": balance, "instances": fleet(seed)}))
}

#[test]
fn the_total_and_each_month_and_product_equal_the_ledger() {
    for (seed, months) in [(1, 12), (2, 3), (3, 30)] {
        let cloud = account(seed, 10_000_000.into());
        let report = forecast(&cloud.connect(Project::empty()), months);
        assert!(cloud.writes().is_empty());
        assert_eq!(report["unpriced"], json!([]));
        assert_eq!(report["balance_runs_out"], json!(null));
        assert_eq!(amount(&report["total"]), charged_after(&cloud, months));

        let mut charged: BTreeMap<_, Decimal> = BTreeMap::new();
        for charge in cloud.charges() {
            let is_machine = charge["id"].as_str().unwrap().starts_with("ins-");
            let product = if is_machine { "p_cvm" } else { "postgres" };
            let month = day_of(&charge).strftime("%Y-%m").to_string();
            *charged.entry((month, product)).or_default() += amount(&charge);
        }
        let account = &report["accounts"][0];
        let mut foreseen = BTreeMap::new();
        for month in account["months"].as_array().unwrap() {
            for (product, cost) in month["products"].as_object().unwrap() {
                let month = month["month"].as_str().unwrap().to_owned();
                foreseen.insert((month, product.as_str()), amount(cost));
            }
        }
        assert!(charged.len() > 1);
        assert_eq!(foreseen, charged, "seed {seed}");
        for product in account["products"].as_array().unwrap() {
            let own = charged
                .iter()
                .filter(|((_, name), _)| product["product"] == *name);
            assert_eq!(amount(&product["cost"]), own.map(|(_, cost)| cost).sum());
        }
    }
}

#[test]
fn the_money_runs_out_on_the_day_of_the_first_charge_that_it_cannot_pay() {
    let rich = account(4, 10_000_000.into());
    let total = charged_after(&rich, 12);
    let charges = rich.charges();
    let (paid, unpaid) = charges.split_at(charges.len() / 2);
    let balance = paid.iter().chain(&unpaid[..1]).map(amount).sum::<Decimal>() - Decimal::new(1, 2);

    let poor = account(4, balance);
    let report = forecast(&poor.connect(Project::empty()), 12);
    assert_eq!(report["balance_runs_out"], json!(day_of(&unpaid[0])));
    assert_eq!(amount(&report["accounts"][0]["shortfall"]), total - balance);
    let uncovered = ids(&report["accounts"][0]["uncovered"]);
    assert!(
        unpaid
            .iter()
            .all(|it| uncovered.contains(&it["id"].as_str().unwrap()))
    );
}

#[test]
fn what_will_lapse_or_has_is_named_and_only_the_overdue_are_charged() {
    let cloud = Cloud::with_instances([
        machine(1, due(10)),
        machine(2, json!({"renewal": "manual", "expires": 20})),
        database(3, json!({"renewal": "expire", "expires": 5})),
        machine(4, json!({"renewal": "manual", "expires": 200})),
        machine(
            5,
            json!({"renewal": "auto", "expires": -9, "isolated": true}),
        ),
        machine(
            6,
            json!({"renewal": "auto", "renewal_period": "3m", "expires": -2.5, "price": 1}),
        ),
    ]);
    let report = forecast(&cloud.connect(Project::empty()), 1);
    let account = &report["accounts"][0];
    assert_eq!(
        ids(&account["expiring"]),
        ["postgres-00000003", "ins-00000002"]
    );
    assert_eq!(ids(&account["isolated"]), ["ins-00000005"]);
    assert_eq!(ids(&account["overdue"]), ["ins-00000006"]);
    assert_eq!(
        report["total"],
        json!({"amount": "13.00", "currency": "USD"})
    );
    assert_eq!(charged_after(&cloud, 1), 13.into());
}
