use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, column, policy_for_all, resource};
use crate::support::{Cloud, database, machine, subscription};

const SET_FLAG: &str = "ModifyInstancesRenewFlag";

fn apply_auto(cloud: &Cloud, timeout: &str, status: i32) -> Value {
    let arguments = [
        "apply",
        "--auto-approve",
        "--format",
        "json",
        "--timeout",
        timeout,
    ];
    cloud
        .project(&policy_for_all("all", AUTO))
        .run(&arguments)
        .exits(status)
        .json()["results"]
        .take()
}

fn one_machine(faults: Value) -> Cloud {
    Cloud::start(
        json!({"instances": [machine(1, json!({"last_operation": {"failed": true}}))], "faults": faults}),
    )
}

#[test]
fn one_refused_machine_is_found_and_the_other_99_are_applied() {
    let cloud = Cloud::start(json!({
        "instances": (0..100).map(|number| machine(number, json!({}))).collect::<Vec<_>>(),
        "faults": [{"action": SET_FLAG, "instance": "ins-00000037", "effect": {"error": "InvalidInstance.NotSupported"}}],
    }));
    let results = apply_auto(&cloud, "1m", 1);
    let mut expected = vec!["applied"; 100];
    expected[37] = "failed";
    assert_eq!(column(&results, "outcome"), expected);
    assert_eq!(results[37]["code"], "InvalidInstance.NotSupported");
    let refusal = cloud
        .writes()
        .into_iter()
        .find(|write| write["ids"] == json!(["ins-00000037"]))
        .unwrap();
    assert_eq!(results[37]["request_id"], refusal["request_id"]);
    assert!(cloud.calls(SET_FLAG) <= 20);
}

#[test]
fn a_failure_inside_a_successful_reply_is_a_failure() {
    let cloud = Cloud::start(
        json!({"instances": [database(1, json!({})), subscription(1, json!({}))], "faults": [{"effect": "fail_inside"}]}),
    );
    let run = cloud
        .project(&policy_for_all("all", AUTO))
        .run(&["apply", "--auto-approve"])
        .exits(1);
    let run = run.prints("Apply incomplete: 2 failed.").prints("hint: ");
    for write in cloud.writes() {
        assert!(
            run.stdout.contains(write["request_id"].as_str().unwrap()),
            "{}",
            run.stdout
        );
    }
}

#[test]
fn a_busy_instance_is_waited_for_up_to_the_timeout() {
    let busy = |milliseconds: u32| json!({"busy_ms": milliseconds});
    let cloud = Cloud::with_instances([machine(1, busy(1_500)), database(1, busy(1_500))]);
    assert_eq!(
        column(&apply_auto(&cloud, "1m", 0), "outcome"),
        ["applied"; 2]
    );
    assert!(
        cloud
            .writes()
            .iter()
            .all(|write| write["told"] == "success")
    );

    let cloud = Cloud::with_instances([machine(1, busy(600_000)), machine(2, json!({}))]);
    assert_eq!(
        column(&apply_auto(&cloud, "2s", 1), "outcome"),
        ["not_attempted", "applied"]
    );
}

#[test]
fn a_write_turned_down_for_now_is_sent_again() {
    for code in [
        "MutexOperation.TaskRunning",
        "RequestLimitExceeded",
        "InternalError",
    ] {
        let cloud =
            one_machine(json!([{"action": SET_FLAG, "times": 2, "effect": {"error": code}}]));
        assert_eq!(column(&apply_auto(&cloud, "1m", 0), "outcome"), ["applied"]);
        assert_eq!(cloud.calls(SET_FLAG), 3);
    }
}

#[test]
fn a_flag_refused_just_after_a_conversion_is_tried_again() {
    let cloud = Cloud::start(
        json!({"flag_lock_ms": 1_500, "instances": [machine(1, json!({"charge_type": "postpaid"}))]}),
    );
    let config = resource("ins-00000001", &format!("{BUY}\nrenewal_period = \"1y\""))
        + "limits { max_spend = 600 }";
    cloud
        .project(&config)
        .run(&["apply", "--auto-approve"])
        .exits(0);
    assert_eq!(cloud.instance("ins-00000001")["renewal_period"], "1y");
    assert_eq!(cloud.calls("ModifyInstancesChargeType"), 1);
}

#[test]
fn a_conversion_whose_period_is_refused_says_that_it_was_bought_and_resumes() {
    let cloud = Cloud::start(json!({
        "instances": [machine(1, json!({"charge_type": "postpaid"}))],
        "faults": [{"action": "SetRenewal", "effect": {"error": "InvalidParameter"}}],
    }));
    let project = cloud.project(&resource(
        "ins-00000001",
        &format!("{BUY}\nrenewal_period = \"1y\""),
    ));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    project
        .run(&["apply", "plan.json", "--timeout", "2s"])
        .exits(1)
        .prints("it is converted, but its renewal is not set");
    cloud.set_faults(json!([]));
    project
        .run(&["apply", "plan.json"])
        .exits(0)
        .prints("1 applied");
    assert_eq!(cloud.charges().len(), 1);
}

#[test]
fn a_failed_status_read_never_causes_a_second_write() {
    let cloud = one_machine(
        json!([{"action": "DescribeInstances", "instance": "ins-00000001", "times": 3, "effect": {"error": "InvalidParameter"}}]),
    );
    assert_eq!(column(&apply_auto(&cloud, "1m", 0), "outcome"), ["applied"]);
    assert_eq!(cloud.calls(SET_FLAG), 1);
}

#[test]
fn a_write_that_fails_later_or_never_shows_is_not_applied() {
    for (effect, timeout, outcome) in [
        ("fail_later", "1m", "failed"),
        ("never_show", "1s", "unknown"),
    ] {
        let cloud = one_machine(json!([{"action": SET_FLAG, "effect": effect}]));
        let results = apply_auto(&cloud, timeout, 1);
        assert_eq!(column(&results, "outcome"), [outcome]);
        assert_eq!(
            column(&results, "request_id"),
            column(&json!(cloud.writes()), "request_id")
        );
    }
}

#[test]
fn it_slows_down_and_finishes_when_another_client_takes_half_the_rate() {
    let cloud = Cloud::start(
        json!({"rate_share_taken": 0.5, "instances": (0..40).map(|number| subscription(number, json!({}))).collect::<Vec<_>>()}),
    );
    assert_eq!(
        column(&apply_auto(&cloud, "1m", 0), "outcome"),
        ["applied"; 40]
    );
}

#[test]
fn one_denied_machine_is_found_but_a_denied_action_is_not_asked_for_each() {
    let denial = json!({"error": "UnauthorizedOperation"});
    let cloud = Cloud::with_instances((0..20).map(|number| machine(number, json!({}))));
    cloud.set_faults(json!([{"action": SET_FLAG, "effect": denial}]));
    assert_eq!(
        column(&apply_auto(&cloud, "1m", 1), "outcome"),
        ["failed"; 20]
    );
    assert_eq!(cloud.calls(SET_FLAG), 3);

    cloud.set_faults(json!([{"action": SET_FLAG, "instance": "ins-00000007", "effect": denial}]));
    let mut expected = ["applied"; 20];
    expected[7] = "failed";
    assert_eq!(column(&apply_auto(&cloud, "1m", 1), "outcome"), expected);
}
