//! What the bills add: prices without a quote, and pay-as-you-go use.

use std::collections::BTreeMap;

use jiff::civil::Date;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::ledger::day_of;
use super::{amount, charged_after, due, forecast, ids};
use crate::support::{Answer, Cloud, Mock, Project, machine, subscription};

/// The six products and two others, with some of each paid for by the hour.
fn mixed(balance: Decimal, keys: Option<Value>) -> Cloud {
    let mut random = fastrand::Rng::with_seed(16);
    let prefixes = [
        "ins", "postgres", "disk", "cdb", "crs", "lhins", "pack", "waf",
    ];
    let instances = (0..64).map(|number| {
        let prefix = prefixes[number % prefixes.len()];
        let (period, days) = random
            .choice([("1m", 27), ("3m", 88), ("1y", 360)])
            .unwrap();
        let mut instance = json!({
            "id": format!("{prefix}-{number:08}"),
            "renewal": "auto",
            "renewal_period": period,
            "expires": random.u32(1..days),
            "price": Decimal::new(random.i64(100..20_000), 2),
            "project": random.choice([Some("shop"), Some("=data"), None]).unwrap(),
            "tags": random.choice([json!({"team": "a"}), json!({"team": "007"}), json!({})]),
        });
        if prefix == "waf" {
            instance["product"] = "p_waf".into();
        } else if number < 5 {
            instance["charge_type"] = "postpaid".into();
        }
        instance
    });
    let mut scenario = json!({"balance": balance, "instances": Value::from_iter(instances)});
    if let Some(keys) = keys {
        scenario["keys"] = keys;
    }
    Cloud::start(scenario)
}

fn decimal(text: &Value) -> Decimal {
    text.as_str().unwrap().parse().unwrap()
}

#[test]
fn a_year_of_a_mixed_account_is_what_its_ledger_goes_on_to_show() {
    let balance = Decimal::from(40_000);
    let cloud = mixed(balance, None);
    let report = forecast(&cloud.connect(Project::empty()), 12);
    let account = &report["accounts"][0];
    assert_eq!(report["complete"], true, "{}", report["unpriced"]);
    assert_eq!(account["products"].as_array().unwrap().len(), 8);

    cloud.edit(json!({"balance": 10_000_000}));
    assert_eq!(amount(&report["total"]), charged_after(&cloud, 12));
    let mut days: BTreeMap<Date, Decimal> =
        serde_json::from_value(cloud.ledger()["usage"].take()).unwrap();
    let used: Decimal = days.values().sum();
    assert!((amount(&account["usage"]) - used).abs() < used / Decimal::from(500));
    assert_eq!(
        decimal(&cloud.state()["balance"]),
        Decimal::from(10_000_000) - used - amount(&report["total"])
    );
    for charge in cloud.charges() {
        *days.entry(day_of(&charge)).or_default() += amount(&charge);
    }
    let mut left = balance;
    let short = days.into_iter().find(|(_, cost)| {
        left -= cost;
        left < Decimal::ZERO
    });
    let foreseen: Date = serde_json::from_value(report["balance_runs_out"].clone()).unwrap();
    assert!((foreseen - short.unwrap().0).get_days().abs() <= 1);
}

#[test]
fn the_rows_and_the_groups_add_up_to_what_each_instance_is_charged() {
    let cloud = mixed(10_000_000.into(), None);
    let project = cloud.connect(Project::empty());
    let run = |by: &str, format: &str| {
        project
            .run(&["forecast", "--months=2", "--by", by, "--format", format])
            .exits(0)
    };
    let sheet = run("tag:team", "csv").stdout;
    let reports = ["project", "tag:team"].map(|by| run(by, "json").json());
    run("Project", "html").prints("By project").prints("=data");
    run("tag:Team", "text")
        .prints("(none)")
        .says("no instance has a tag with the key Team");

    let mut reader = csv::Reader::from_reader(sheet.trim_start_matches('\u{feff}').as_bytes());
    let rows: Vec<BTreeMap<String, String>> = reader.deserialize().map(Result::unwrap).collect();
    let cost = |row: &BTreeMap<String, String>| row["amount"].parse::<Decimal>().unwrap();
    charged_after(&cloud, 2);
    let charges = cloud.charges();
    let mut charged = Vec::from_iter(charges.iter().map(|it| {
        (
            day_of(it).to_string(),
            it["id"].as_str().unwrap(),
            amount(it),
        )
    }));
    let mut listed = Vec::from_iter(
        rows.iter()
            .map(|it| (it["date"].clone(), it["id"].as_str(), cost(it))),
    );
    charged.sort();
    listed.sort();
    assert_eq!(listed, charged);
    for (prefix, basis) in [("ins-", "quote"), ("pack-", "estimate")] {
        assert!(
            rows.iter()
                .any(|it| it["id"].starts_with(prefix) && it["basis"] == basis)
        );
    }
    assert!(sheet.contains(",'=data,") && sheet.contains(",'007\r\n"));
    for report in reports {
        let groups = report["accounts"][0]["groups"].as_array().unwrap();
        assert!(groups.len() >= 3, "{groups:?}");
        for group in groups {
            let column = report["by"].as_str().unwrap();
            let own = rows
                .iter()
                .filter(|it| group["name"] == it[column].trim_start_matches('\''));
            assert_eq!(amount(&group["cost"]), own.map(cost).sum(), "{group}");
        }
    }
    project
        .run(&["forecast", "--by=tag"])
        .exits(1)
        .says("tag:KEY");
}

#[test]
fn a_key_of_the_first_documented_policy_gets_notes_and_a_forecast_that_says_at_least() {
    let allow = "cvm:DescribeInstances cvm:DescribeZoneInstanceConfigInfos cvm:InquiryPriceModifyInstancesChargeType \
        cvm:InquiryPriceRenewInstances finance:DescribeAccountBalance finance:DescribeRenewInstances \
        postgres:DescribeDBInstances postgres:DescribeRegions postgres:InquiryPriceCreateDBInstances \
        postgres:InquiryPriceRenewDBInstance region:DescribeRegions sts:GetCallerIdentity tag:GetResources";
    let key =
        json!({"secret_id": "old", "secret_key": "old", "allow": Vec::from_iter(allow.split(' '))});
    let cloud = mixed(1000.into(), Some(json!([key])));
    let project = (cloud.connect(Project::empty()))
        .env("TENCENTCLOUD_SECRET_ID", "old")
        .env("TENCENTCLOUD_SECRET_KEY", "old");
    let report = forecast(&project, 12);
    assert_eq!(report["complete"], false);
    assert_eq!(report["warnings"], json!([]));
    assert_eq!(report["accounts"][0]["usage_per_month"], json!(null));
    for format in ["text", "html"] {
        (project.run(&["forecast", "--format", format]).exits(0))
            .prints("at least ")
            .prints(" or sooner")
            .prints("Pay-as-you-go use is not counted")
            .says("note: the key lacks the permission finance:DescribeBillDetail")
            .says("note: the key lacks the permission finance:DescribeBillSummaryByPayMode");
    }
}

#[test]
fn a_quote_beats_the_bill_and_the_bill_stands_in_for_a_refused_one() {
    let billed = json!({"renewal": "auto", "expires": 10, "price": 10, "billed_price": 7});
    let cloud = Cloud::with_instances([machine(1, billed.clone()), machine(2, billed)]);
    let project = cloud.connect(Project::empty());
    assert_eq!(amount(&forecast(&project, 1)["total"]), 20.into());
    assert_eq!(cloud.calls("DescribeBillDetail"), 0);
    let effect = json!({"error": "InvalidInstance.NotSupported"});
    cloud.set_faults(json!([{"action": "InquiryPriceRenewInstances", "instance": "ins-00000002", "effect": effect}]));
    let report = forecast(&project, 1);
    assert_eq!(amount(&report["total"]), 17.into());
    assert_eq!(ids(&report["accounts"][0]["estimated"]), ["ins-00000002"]);
}

#[test]
fn a_long_bill_is_paged_only_for_the_products_sought() {
    let packs = (0..700).map(|number| subscription(number, due(1)));
    let machines = (0..900).map(|number| machine(number, json!({"expires": 10})));
    let cloud = Cloud::with_instances(packs.chain(machines));
    let report = forecast(&cloud.connect(Project::empty()), 1);
    assert_eq!(amount(&report["total"]), 700.into());
    assert!(cloud.calls("DescribeBillDetail") <= 5);
}

#[test]
fn only_the_last_paid_term_counts_and_a_bill_that_is_not_ready_is_not_zero() {
    let cloud = Cloud::with_instances([subscription(1, due(1))]);
    let url = cloud.url().to_owned();
    let row = |action: &str, start: &str, end: &str, costs: &[&str]| {
        json!({
            "ResourceId": "pack-00000001", "ActionType": action,
            "FeeBeginTime": format!("{start} 10:00:00"), "FeeEndTime": format!("{end} 09:59:59"),
            "ComponentSet": Value::from_iter(costs.iter().map(|cost| json!({"RealCost": cost}))),
        })
    };
    let gateway = Mock::start(move |seen| match seen.action() {
        "DescribeBillSummaryByPayMode" => Answer::reply(json!({"Ready": 0})),
        "DescribeBillDetail" => Answer::reply(json!({"DetailSet": [
            row("preRenew", "2026-02-01", "2026-05-01", &["20.00000000", "4"]),
            row("preRenew", "2026-02-01", "2026-05-01", &["6"]),
            row("prepay_purchase", "2026-01-01", "2026-02-01", &["99"]),
            row("prepay_modify", "2026-03-01", "2026-05-01", &["500"]),
            row("prepay_return", "2026-04-01", "2026-05-01", &["-5"]),
            row("prepay_renew", "2026-05-01", "2026-06-01", &["0"]),
        ]})),
        _ => Answer::json(&seen.forward(&url)),
    });
    let project = (cloud.connect(Project::empty())).env("RENEWCTL_ENDPOINT", gateway.url());
    let report = forecast(&project, 1);
    assert_eq!(amount(&report["total"]), 10.into());
    assert_eq!(report["accounts"][0]["usage_per_month"], json!(null));
    assert!(report["notes"].to_string().contains("not ready"));
}

#[test]
fn an_account_that_pays_in_another_currency_is_warned_of() {
    let cloud =
        Cloud::start(json!({"site": "china", "instances": [crate::support::database(1, due(10))]}));
    (cloud
        .connect(Project::empty())
        .run(&["forecast", "--months=1"]))
    .says("warning: the account pays in CNY");
}
