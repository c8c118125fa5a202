//! Consent, limits, prices and the balance.

use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, column, policy_for_all, resource};
use crate::support::{Cloud, Project, database, machine};

/// Two machines to buy for 600.00 each, and one whose flag is free to set.
pub fn shop(mut scenario: Value) -> (Cloud, Project) {
    let postpaid = json!({"charge_type": "postpaid"});
    scenario["instances"] = json!([
        machine(1, postpaid.clone()),
        machine(2, postpaid),
        machine(3, json!({}))
    ]);
    let cloud = Cloud::start(scenario);
    let project = cloud.project(&policy_for_all("buy", BUY));
    (cloud, project)
}

pub fn outcomes(project: &Project, arguments: &[&str], status: i32) -> Vec<String> {
    let results = project
        .run(&[&["apply", "--format", "json"], arguments].concat())
        .exits(status)
        .json();
    column(&results["results"], "outcome")
        .into_iter()
        .map(str::to_owned)
        .collect()
}

#[test]
fn auto_approve_alone_buys_nothing_and_writes_nothing() {
    let (cloud, project) = shop(json!({}));
    project
        .run(&["apply", "--auto-approve"])
        .exits(1)
        .says("buys nothing")
        .says("max_spend");
    assert_eq!(cloud.writes().len(), 0);

    project.write("limits.hcl", "limits { max_spend = 1200 }");
    assert_eq!(outcomes(&project, &["--auto-approve"], 0), ["applied"; 3]);
    assert_eq!(
        column(&json!(cloud.charges()), "id"),
        ["ins-00000001", "ins-00000002"]
    );
}

#[test]
fn no_limit_lets_auto_approve_end_a_paid_term() {
    let cloud = Cloud::with_instances([machine(1, json!({"hourly_price": "0.125"}))]);
    let project = cloud.project(
        &(resource("ins-00000001", r#"charge_type = "postpaid""#) + "limits { max_spend = 9999 }"),
    );
    let run = project
        .run(&["apply", "--auto-approve"])
        .exits(1)
        .says("paid term");
    run.prints("0.125 USD an hour")
        .prints("refund for the rest of its term is not quoted");
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn a_plan_over_a_limit_is_saved_but_cannot_be_applied() {
    let (cloud, project) = shop(json!({}));
    project.write(
        "lapse.hcl",
        resource("ins-00000003", r#"renewal = "expire""#),
    );
    for (limit, at_the_limit, refusal) in [
        (
            "max_spend = 1199.99",
            "max_spend = 1200",
            "max_spend is 1199.99 USD, but account 100000000001 would pay 1200.00 USD",
        ),
        (
            "max_changes = 2",
            "max_changes = 3",
            "max_changes is 2, but the plan has 3 changes",
        ),
        (
            "max_lapses = 0",
            "max_lapses = 1",
            "max_lapses is 0, but the plan has 1 lapse risk",
        ),
    ] {
        project.write("limits.hcl", format!("limits {{\n{limit}\n}}"));
        project
            .run(&["plan", "--out", "plan.json"])
            .exits(1)
            .prints(refusal)
            .prints("limits.hcl:2:");
        project.run(&["apply", "plan.json"]).exits(1).says(refusal);
        assert_eq!(
            outcomes(&project, &["--auto-approve"], 1),
            ["not_attempted"; 3]
        );
        project.write("limits.hcl", format!("limits {{\n{at_the_limit}\n}}"));
        project.run(&["plan"]).exits(0);
    }
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn every_way_to_risk_a_lapse_counts() {
    let cases = [
        (
            json!({"renewal": "auto"}),
            r#"renewal = "manual""#.to_owned(),
            true,
        ),
        (json!({}), r#"renewal = "expire""#.to_owned(), true),
        (
            json!({"charge_type": "postpaid"}),
            BUY.replace("auto", "manual"),
            true,
        ),
        (
            json!({"renewal": "expire"}),
            r#"renewal = "manual""#.to_owned(),
            false,
        ),
        (
            json!({"renewal": "auto"}),
            r#"charge_type = "postpaid""#.to_owned(),
            false,
        ),
        (json!({}), AUTO.to_owned(), false),
    ];
    let cloud = Cloud::with_instances(
        cases
            .iter()
            .enumerate()
            .map(|(number, (fields, ..))| machine(number, fields.clone())),
    );
    let config: String = cases
        .iter()
        .enumerate()
        .map(|(number, (_, settings, _))| resource(&format!("ins-{number:08}"), settings))
        .collect();
    let plan = cloud
        .project(&config)
        .run(&["plan", "--format", "json"])
        .exits(0)
        .json();
    for (number, (.., is_risk)) in cases.iter().enumerate() {
        assert_eq!(plan["changes"][number]["lapse_risk"], *is_risk, "{number}");
    }
}

#[test]
fn a_databases_price_is_an_estimate_that_counts_towards_the_limit() {
    let cloud = Cloud::with_instances([database(
        1,
        json!({"charge_type": "postpaid", "estimate": "80.01"}),
    )]);
    let project =
        cloud.project(&(resource("postgres-00000001", BUY) + "limits { max_spend = 960 }"));
    project
        .run(&["plan"])
        .exits(1)
        .prints("about 960.12 USD for 12 months (an estimate")
        .prints("max_spend is 960.00 USD");
}

#[test]
fn a_database_is_blocked_when_the_account_may_not_buy() {
    let cloud = Cloud::with_instances([database(1, json!({"charge_type": "postpaid"}))]);
    let code = "OperationDenied.TradePermissionError";
    cloud.set_faults(
        json!([{"action": "InquiryPriceCreateDBInstances", "effect": {"error": code}}]),
    );
    let project = cloud.project(&resource("postgres-00000001", BUY));
    project
        .run(&["plan"])
        .exits(1)
        .prints("Blocked (1)")
        .prints(code);
}

#[test]
fn a_price_that_cannot_be_had_is_unknown_and_no_limit_covers_it() {
    let (cloud, project) = shop(
        json!({"faults": [{"action": "InquiryPriceModifyInstancesChargeType", "effect": {"error": "UnauthorizedOperation"}}]}),
    );
    let run = project
        .run(&["plan"])
        .exits(0)
        .prints("unknown price for 12 months")
        .prints("2 purchases for an unknown amount");
    assert!(!run.stdout.contains(" 0.00"), "{}", run.stdout);
    project.write("limits.hcl", "limits { max_spend = 1000000 }");
    project
        .run(&["apply", "--auto-approve"])
        .exits(1)
        .says("which no limit covers");
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn a_higher_price_stops_the_purchases_and_a_lower_one_does_not() {
    let (cloud, project) = shop(json!({}));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    cloud.edit(json!({"change": {"id": "ins-00000001", "price": "50.01"}}));
    project
        .run(&["apply", "plan.json"])
        .exits(1)
        .prints("now costs 600.12 USD, above the plan's 600.00 USD");
    assert_eq!(cloud.charges().len(), 0);

    cloud.edit(json!({"change": {"id": "ins-00000001", "price": "49"}}));
    assert_eq!(
        outcomes(&project, &["plan.json"], 0),
        ["applied", "applied", "already"]
    );
}

#[test]
fn a_short_balance_stops_the_purchases_and_free_changes_go_on() {
    let (cloud, project) = shop(json!({"balance": "1199.99"}));
    project
        .run(&["plan", "--out", "plan.json"])
        .exits(0)
        .prints("its balance is 1199.99 USD")
        .prints("topped up");
    assert_eq!(
        outcomes(&project, &["plan.json"], 1),
        ["not_attempted", "not_attempted", "applied"]
    );
    assert_eq!(cloud.calls("ModifyInstancesChargeType"), 0);
}

#[test]
fn credit_counts_as_balance() {
    let (_cloud, project) = shop(json!({"balance": 1200, "on_credit": true}));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    assert_eq!(outcomes(&project, &["plan.json"], 0), ["applied"; 3]);
}

#[test]
fn a_refusal_for_money_stops_the_other_purchases() {
    let (cloud, project) = shop(
        json!({"faults": [{"action": "ModifyInstancesChargeType", "effect": {"error": "InvalidAccount.UnpaidOrder"}}]}),
    );
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    assert_eq!(
        outcomes(&project, &["plan.json"], 1),
        ["failed", "not_attempted", "applied"]
    );
    assert_eq!(cloud.calls("ModifyInstancesChargeType"), 1);
}

#[test]
fn no_key_reaches_the_output_the_plan_or_the_journal() {
    let (cloud, project) = shop(json!({}));
    let runs = [
        project
            .run(&["-vvv", "plan", "--out", "plan.json"])
            .exits(0),
        project.run(&["-vvv", "apply", "plan.json"]).exits(0),
    ];
    let files = ["plan.json", ".renewctl/journal.jsonl"].map(|name| project.read(name));
    for text in runs
        .iter()
        .flat_map(|run| [&run.stdout, &run.stderr])
        .chain(&files)
    {
        assert!(
            !text.contains(cloud.secret_key()) && !text.contains(cloud.secret_id()),
            "{text}"
        );
    }
}
