//! How a config's plan would change the total.

use rust_decimal::Decimal;
use serde_json::json;

use super::{amount, charged_after, due, forecast, ids};
use crate::support::{Cloud, Project, database, machine, subscription};

const CONFIG: &str = r#"
resource "cvm_instance" "starts" {
  id      = "ins-00000001"
  renewal = "auto"
}
resource "cvm_instance" "stops" {
  id      = "ins-00000002"
  renewal = "manual"
}
resource "postgres_instance" "yearly" {
  id             = "postgres-00000003"
  renewal_period = "2y"
}
resource "cvm_instance" "bought" {
  id              = "ins-00000004"
  charge_type     = "prepaid"
  purchase_months = 3
  renewal         = "auto"
  renewal_period  = "6m"
}
limits { max_spend = 1000 }
"#;

#[test]
fn the_total_with_the_plan_is_what_is_charged_once_it_is_applied() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"expires": 10, "price": 1})),
        machine(2, due(10)),
        database(3, due(100)),
        machine(4, json!({"charge_type": "postpaid", "price": 7})),
        machine(5, due(1000)),
    ]);
    let project = cloud.project(CONFIG);
    let report = forecast(&project, 12);
    assert!(cloud.writes().is_empty());
    assert_eq!(amount(&report["total"]), (12 * 1110).into());
    let plan = &report["accounts"][0]["plan"];
    assert_eq!(amount(&plan["purchases"]), 21.into());
    assert_eq!(
        amount(&plan["difference"]),
        (12 - 120 + 1200 + 15 * 7).into()
    );
    (project.run(&["forecast"])).prints("the total is 14517.00 USD, which is 1197.00 USD more");

    project.run(&["apply", "--auto-approve"]).exits(0);
    (project.run(&["forecast"])).prints("The config's plan changes nothing here.");
    assert_eq!(charged_after(&cloud, 12), amount(&plan["total"]));
}

#[test]
fn a_change_without_a_price_is_named_and_a_blocked_plan_is_warned_of() {
    let cloud = Cloud::with_instances([subscription(1, json!({"expires": 10, "billed_price": 0}))]);
    let project = cloud.project(
        r#"
        policy "all" {
          match {}
          renewal = "auto"
        }
        resource "cvm_instance" "missing" {
          id      = "ins-00000009"
          renewal = "auto"
        }
        "#,
    );
    let report = forecast(&project, 12);
    assert_eq!(
        ids(&report["accounts"][0]["plan"]["unpriced"]),
        ["pack-00000001"]
    );
    (project.run(&["forecast"]))
        .prints("That leaves out 1 unpriced change.")
        .says("the plan is blocked in part");

    let without = forecast(&cloud.connect(Project::empty()), 12);
    assert_eq!(without["accounts"][0]["plan"], json!(null));
}

#[test]
fn a_forecast_of_some_regions_says_so() {
    let project = Project::example("quickstart");
    for format in ["json", "html"] {
        let run = project.run(&["--sandbox", "forecast", "--format", format]);
        run.exits(0).prints("looks only in ap-singapore");
    }
}

#[test]
fn a_plan_says_what_it_does_to_the_year_that_the_sandbox_goes_on_to_charge() {
    let account = || {
        Cloud::with_instances([
            machine(1, json!({"expires": 10, "price": 1})),
            machine(2, due(10)),
            database(3, due(100)),
            machine(
                4,
                json!({"charge_type": "postpaid", "price": 7, "hourly_price": 0.5}),
            ),
            machine(
                5,
                json!({"renewal": "auto", "expires": 10, "price": 9, "hourly_price": 0.1}),
            ),
            subscription(6, json!({"expires": 10, "price": 3})),
        ])
    };
    let spent_in_a_year = |cloud: &Cloud| {
        cloud.advance(json!({"months": 12}));
        Decimal::from(100_000)
            - cloud.state()["balance"]
                .as_str()
                .unwrap()
                .parse::<Decimal>()
                .unwrap()
    };
    let cloud = account();
    let project = cloud.project(&format!(
        r#"{CONFIG}
        resource "instance" "hourly" {{
          id          = "ins-00000005"
          charge_type = "postpaid"
        }}
        resource "instance" "billed" {{
          id      = "pack-00000006"
          renewal = "auto"
        }}"#
    ));
    let plain = project.run(&["plan", "--format=json"]).json();
    let plan = (project.run(&["plan", "--forecast", "--format=json", "--out=p.json"])).json();
    assert_eq!(plan["digest"], plain["digest"]);
    assert!(plain.get("forecast").is_none());
    let outlook = &plan["forecast"][0];
    assert_eq!(outlook["unpriced"], json!([]));
    assert_eq!(
        amount(&outlook["renewals"]),
        (12 - 120 + 1200 + 12 * 7 - 108 + 36).into()
    );
    let sentence = "Over the next 12 months account 100000000001 pays about ";
    (project.run(&["show", "p.json"]).prints(sentence))
        .prints(" USD less (21.00 USD now, 1104.00 USD more in renewals, ");
    let markdown = project.run(&["show", "p.json", "--format=markdown"]).stdout;
    assert!(
        markdown
            .lines()
            .take(8)
            .any(|line| line.contains("1,104.00 USD more")),
        "{markdown}"
    );

    project.run(&["apply", "p.json"]).exits(0);
    let difference = spent_in_a_year(&cloud) - spent_in_a_year(&account());
    assert!(
        (amount(&outlook["difference"]) - difference).abs() < 10.into(),
        "{difference} {outlook}"
    );
}

#[test]
fn a_plan_whose_renewals_have_no_price_does_not_call_the_year_the_same() {
    let cloud = Cloud::with_instances([subscription(1, json!({"expires": 10, "billed_price": 0}))]);
    let project = cloud.project("policy \"all\" {\n match {}\n renewal = \"auto\"\n}");
    (project.run(&["plan", "--forecast"]).exits(0))
        .prints("pays an unknown difference. Charges of 1 instance have no price");
}
