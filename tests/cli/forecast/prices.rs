//! Batches of quotes, and prices that cannot be had.

use serde_json::{Value, json};

use super::{amount, due, forecast, ids, unbilled};
use crate::support::{Cloud, Project, database, machine, subscription};

const MACHINE_QUOTE: &str = "InquiryPriceRenewInstances";

fn refusal(action: &str, id: &str) -> Value {
    json!({"action": action, "instance": id, "effect": {"error": "InvalidInstance.NotSupported"}})
}

fn machines(count: usize) -> Cloud {
    Cloud::with_instances((0..count).map(|number| machine(number, unbilled(10))))
}

#[test]
fn machines_are_quoted_a_hundred_at_a_time() {
    let cloud = machines(250);
    let report = forecast(&cloud.connect(Project::empty()), 1);
    assert_eq!(amount(&report["total"]), 2500.into());
    assert_eq!(cloud.calls(MACHINE_QUOTE), 3);
}

#[test]
fn a_refused_machine_does_not_sink_its_batch() {
    let cloud = machines(100);
    let refused = ["ins-00000000", "ins-00000077"];
    cloud.set_faults(refused.map(|id| refusal(MACHINE_QUOTE, id)).into());
    let report = forecast(&cloud.connect(Project::empty()), 1);
    assert_eq!(ids(&report["unpriced"]), refused);
    assert_eq!(amount(&report["total"]), 980.into());
    let reason = report["unpriced"][0]["reason"].as_str().unwrap();
    assert!(reason.contains("InvalidInstance.NotSupported"), "{reason}");
    assert!(cloud.calls(MACHINE_QUOTE) < 35);
}

#[test]
fn a_database_is_priced_however_many_were_refused_before_it() {
    let cloud = Cloud::with_instances((0..26).map(|number| database(number, unbilled(10))));
    let refused = (0..25).map(|number| format!("postgres-{number:08}"));
    cloud.set_faults(
        refused
            .map(|id| refusal("InquiryPriceRenewDBInstance", &id))
            .collect(),
    );
    let report = forecast(&cloud.connect(Project::empty()), 1);
    assert_eq!(ids(&report["unpriced"]).len(), 25);
    assert_eq!(amount(&report["total"]), 10.into());
}

#[test]
fn a_key_that_may_not_ask_gets_no_total_and_does_not_ask_for_each_machine() {
    let cloud = machines(200);
    cloud.set_faults(
        json!([{"action": MACHINE_QUOTE, "effect": {"error": "UnauthorizedOperation"}}]),
    );
    (cloud
        .connect(Project::empty())
        .run(&["forecast", "--months=1"]))
    .exits(0)
    .prints("Total for 1 month: unknown (200 unpriced instances).")
    .prints("may or may not last")
    .says("leaves out 200 instances");
    assert!(cloud.calls(MACHINE_QUOTE) < 25);
}

#[test]
fn a_product_with_no_price_call_and_no_bill_is_unpriced_and_never_zero() {
    let cloud = Cloud::with_instances([machine(1, due(10)), subscription(1, unbilled(99))]);
    let project = cloud.connect(Project::empty());
    let report = forecast(&project, 1);
    assert_eq!(ids(&report["unpriced"]), ["pack-00000001"]);
    assert_eq!(amount(&report["total"]), 10.into());
    assert_eq!(
        report["accounts"][0]["products"][1],
        json!({"product": "p_cos", "instances": 1, "renewals": 1, "unpriced_renewals": 1, "cost": null})
    );
    (project.run(&["forecast", "--months=1"]))
        .prints("at least 10.00 USD (1 automatic renewal, without 1 unpriced instance)")
        .prints("covers the renewals that have a price");
}

#[test]
fn a_balance_that_cannot_be_read_is_not_said_to_last() {
    let cloud = machines(1);
    let denied = json!({"error": "UnauthorizedOperation"});
    cloud.set_faults(json!([{"action": "DescribeAccountBalance", "effect": denied}]));
    let project = cloud.connect(Project::empty());
    for format in ["text", "html"] {
        (project.run(&["forecast", "--months=1", "--format", format]))
            .exits(0)
            .prints("10.00 USD")
            .prints("when it runs out is unknown")
            .says("cannot be read");
    }
}

#[test]
fn only_machines_that_can_be_prepaid_and_would_gain_are_suggested() {
    let hourly = |class, price| json!({"charge_type": "postpaid", "class": class, "price": 50, "hourly_price": price});
    let cloud = Cloud::with_instances([
        machine(1, hourly("S5.LARGE8", "0.1")),
        machine(2, hourly("S6.LARGE8", "0.06")),
        machine(
            3,
            json!({"charge_type": "postpaid", "unconvertible": "red_hat"}),
        ),
        machine(4, json!({"charge_type": "spot"})),
    ]);
    let project = cloud.connect(Project::empty());
    let savings = || forecast(&project, 12)["accounts"][0]["savings"].take();
    let found = savings();
    assert_eq!(ids(&found["machines"]), ["ins-00000001"]);
    assert_eq!(amount(&found["machines"][0]["postpaid"]), 73.into());
    assert_eq!(amount(&found["monthly"]), 23.into());

    let denied = json!({"error": "UnauthorizedOperation"});
    cloud.set_faults(json!([{"action": "DescribeZoneInstanceConfigInfos", "effect": denied}]));
    let found = savings();
    assert_eq!(found["machines"], json!([]));
    assert_eq!(ids(&found["unknown"]), ["ins-00000001", "ins-00000002"]);
}

#[test]
fn a_quote_of_zero_is_unpriced() {
    let cloud = Cloud::with_instances([database(1, due(0)), database(2, due(10))]);
    let report = forecast(&cloud.connect(Project::empty()), 1);
    assert_eq!(ids(&report["unpriced"]), ["postgres-00000001"]);
}
