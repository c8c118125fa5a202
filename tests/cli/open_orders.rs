//! What may and may not be sent while an order's outcome or price is in doubt.

use serde_json::{Value, json};

use crate::support::hcl::{BUY, column, instance, policy};
use crate::support::{Cloud, Project, Run, database, machine};

const ONE: &str = "ins-00000001";
const RENEW: &str = r#"paid_through = timeadd(plantimestamp(), "2400h")"#;
const LIMIT: &str = "limits {\nmax_spend = 1030\n}\n";

fn apply(project: &Project, options: &str) -> Run {
    let command = format!("apply --auto-approve {options}");
    project.run(&Vec::from_iter(command.split_whitespace()))
}

fn limited(cloud: &Cloud, hcl: &str) -> Project {
    cloud.project(&format!("{hcl}{LIMIT}"))
}

/// It takes and charges every order, and finishes none while a test runs.
fn sluggish(mut scenario: Value, instance: Value) -> Cloud {
    scenario["instances"] = json!([instance]);
    scenario["overlapping_orders"] = true.into();
    scenario["completion_ms"] = 600_000.into();
    Cloud::start(scenario)
}

fn due() -> Value {
    machine(1, json!({"expires": 20}))
}

fn fault(action: &str, effect: Value) -> Value {
    json!([{"action": action, "effect": effect}])
}

#[test]
fn records_that_cannot_be_read_let_no_order_be_sent_again_or_dropped() {
    let cloud = sluggish(json!({}), machine(1, json!({"charge_type": "postpaid"})));
    let project = limited(&cloud, &instance(ONE, BUY));
    apply(&project, "--timeout 1s").exits(1);
    cloud.set_faults(fault(
        "DescribeDealsByCond",
        json!({"error": "FailedOperation"}),
    ));
    (apply(&project, "--timeout 2s --retry-unknown").exits(1)).prints("records cannot be read");
    project.write("main.hcl", instance(ONE, ""));
    apply(&project, "--retry-unknown");
    assert_eq!(project.plan(0)["open_orders"], json!([ONE]));
    assert_eq!(cloud.charges().len(), 1);
}

#[test]
fn a_renewal_waits_for_records_that_cannot_be_read() {
    let cloud = Cloud::with_instances([due()]);
    cloud.set_faults(fault(
        "DescribeDealsByCond",
        json!({"error": "FailedOperation"}),
    ));
    let project = limited(&cloud, &instance(ONE, RENEW));
    (apply(&project, "--timeout 1s").exits(1)).prints("cannot be read");
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn a_runner_that_stalled_while_its_claim_was_taken_over_sends_nothing() {
    let cloud = Cloud::with_instances([due()]);
    let [slow, quick] = [(); 2].map(|()| limited(&cloud, &instance(ONE, RENEW)));
    slow.run(&["plan", "--out", "plan.json"]).exits(0);
    let asked = cloud.calls("DescribeAccountBalance");
    cloud.set_faults(
        json!([{"action": "DescribeAccountBalance", "nth": 1, "effect": {"delay_ms": 9000}}]),
    );
    std::thread::scope(|scope| {
        let stalled = scope.spawn(|| slow.run(&["apply", "plan.json"]));
        while cloud.calls("DescribeAccountBalance") == asked && !stalled.is_finished() {
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        apply(&quick, "--timeout 4s --retry-unknown").exits(0);
        stalled.join().unwrap().exits(0);
    });
    assert_eq!(cloud.charges().len(), 1);
}

#[test]
fn a_read_that_goes_back_to_before_an_order_does_not_repeat_it() {
    let cloud = Cloud::with_instances([
        due(),
        database(2, json!({"charge_type": "postpaid", "price": 1})),
    ]);
    let expires = cloud.instance(ONE)["expires"].take();
    let project = limited(&cloud, &instance(ONE, RENEW));
    apply(&project, "").exits(0);
    cloud.edit(json!({"change": {"id": ONE, "expires": expires}}));
    (apply(&project, "--timeout 1s").exits(1)).prints("its order no longer shows");

    let id = "postgres-00000002";
    let back = json!({"edit": [{"change": {"id": id, "charge_type": "postpaid"}}]});
    cloud.set_faults(fault("DeleteTag", back));
    let settings = format!("{BUY}\n{}", RENEW.replace("2400h", "10000h"));
    apply(&limited(&cloud, &instance(id, &settings)), "--timeout 3s").exits(1);
    assert_eq!(
        column(&cloud.charges().into(), "cause"),
        ["extension", "purchase"]
    );
}

#[test]
fn a_key_that_cannot_list_claims_leaves_a_lock_that_may_be_a_rivals() {
    let allow = [
        "cvm:*",
        "finance:*",
        "sts:*",
        "region:*",
        "tag:CreateTag",
        "tag:DeleteTag",
    ];
    let key = json!({"secret_id": "sandbox-secret-id", "secret_key": "sandbox-secret-key", "allow": allow});
    let hourly = machine(1, json!({"charge_type": "postpaid"}));
    let cloud = Cloud::start(json!({"keys": [key], "claims": [ONE], "instances": [hourly]}));
    cloud.set_faults(json!([{"action": "CreateTag", "nth": 1, "effect": "lose_request"}]));
    apply(&limited(&cloud, &instance(ONE, BUY)), "--timeout 2s").exits(1);
    assert_eq!(
        (cloud.writes().len(), cloud.state()["claims"].take()),
        (0, json!([ONE]))
    );
}

#[test]
fn a_limit_holds_when_the_first_real_price_is_late_or_a_little_dearer() {
    for (price, lag, bought) in [(500, 600_000, 1), (124, 0, 8)] {
        let fields = json!({"charge_type": "postpaid", "price": price, "estimate": 100});
        let instances = Value::from_iter((0..10).map(|it| database(it, fields.clone())));
        let cloud = Cloud::start(
            json!({"instances": instances, "record_lag_ms": lag, "completion_ms": 1000}),
        );
        let settings = BUY.replace("12", "1");
        apply(
            &limited(&cloud, &policy("all", "", &settings)),
            "--timeout 5s",
        )
        .exits(1);
        assert_eq!(cloud.charges().len(), bought);
    }
}

#[test]
fn a_saved_renewal_is_stale_once_retagged_although_its_expiry_has_moved() {
    let fields = json!({"expires": 20, "renewal": "auto", "tags": {"env": "prod"}});
    let cloud = Cloud::with_instances([machine(1, fields)]);
    let project = cloud.project(&policy("p", r#"tags = { env = "prod" }"#, RENEW));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    cloud.edit(json!({"change": {"id": ONE, "tags": {"env": "retired"}}}));
    cloud.edit(json!({"renew": ONE}));
    project
        .run(&["apply", "plan.json"])
        .exits(1)
        .says("the plan is stale");
}

#[test]
fn an_order_is_not_dropped_while_the_config_asks_for_it_and_is_blocked() {
    let cloud = sluggish(json!({"record_lag_ms": 600_000}), due());
    let project = limited(&cloud, &instance(ONE, RENEW));
    apply(&project, "--timeout 1s").exits(1);
    cloud.set_faults(fault(
        "InquiryPriceRenewInstances",
        json!({"error": "UnsupportedOperation"}),
    ));
    apply(&project, "--retry-unknown").exits(1);
    assert_eq!(project.plan(1)["open_orders"], json!([ONE]));
}

#[test]
fn an_order_that_was_lost_twice_can_be_dropped() {
    let cloud = Cloud::with_instances([due()]);
    cloud.set_faults(fault("RenewInstances", json!("lose_request")));
    let project = limited(&cloud, &instance(ONE, RENEW));
    apply(&project, "--timeout 1s").exits(1);
    apply(&project, "--timeout 3s --retry-unknown").exits(1);
    project.write("main.hcl", instance(ONE, ""));
    apply(&project, "--retry-unknown").exits(0);
    assert_eq!(
        (cloud.writes().len(), cloud.state()["claims"].take()),
        (2, json!([]))
    );
}

#[test]
fn a_period_that_half_a_renewal_reset_is_named() {
    let fields = json!({"expires": 20, "renewal": "auto", "renewal_period": "1y"});
    let cloud = Cloud::with_instances([machine(1, fields)]);
    let refusal = json!({"error": "InvalidAccount.InsufficientBalance"});
    cloud.set_faults(json!([{"action": "RenewInstances", "nth": 2, "effect": refusal}]));
    let project = limited(&cloud, &instance(ONE, &RENEW.replace("2400h", "9600h")));
    (apply(&project, "").exits(1))
        .prints("left it prepaid, auto, 1m, where the plan wants prepaid, auto, 1y");
}

#[test]
fn a_renewal_that_could_carry_no_flag_is_not_planned() {
    let cloud = Cloud::with_instances([
        json!({"id": "disk-00000001", "expires": 20, "renewal": null, "listed": false}),
    ]);
    let settings = format!("renewal = \"auto\"\n{RENEW}");
    let plan = cloud
        .project(&policy("p", r#"products = ["disk"]"#, &settings))
        .plan(0);
    assert_eq!(plan["changes"], json!([]));
    assert_eq!(column(&plan["skipped"], "id"), ["disk-00000001"]);
}

#[test]
fn the_timeout_also_ends_endless_throttling() {
    let cloud = Cloud::with_instances([due()]);
    cloud.set_faults(fault("CreateTag", json!({"error": "RequestLimitExceeded"})));
    apply(&limited(&cloud, &instance(ONE, RENEW)), "--timeout 1s").exits(1);
    assert!(cloud.calls("CreateTag") < 40);
}
