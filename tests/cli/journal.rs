//! Orders whose outcome is unclear, and the record that keeps them from being sent again.

use serde_json::json;

use crate::money::{outcomes, shop};
use crate::support::hcl::{BUY, resource};
use crate::support::{Cloud, Project, machine};

#[test]
fn an_order_whose_reply_is_lost_is_settled_by_reading() {
    for effect in [
        json!("lose_reply"),
        json!({"error_after": "InternalError"}),
        json!({"http_after": 504}),
    ] {
        let (cloud, project) =
            shop(json!({"faults": [{"action": "ModifyInstancesChargeType", "effect": effect}]}));
        project.run(&["plan", "--out", "plan.json"]).exits(0);
        assert_eq!(outcomes(&project, &["plan.json"], 0), ["applied"; 3]);
        assert_eq!(cloud.calls("ModifyInstancesChargeType"), 2);
    }
}

#[test]
fn only_retry_unknown_sends_a_lost_order_again() {
    let (cloud, project) = shop(
        json!({"faults": [{"action": "ModifyInstancesChargeType", "nth": 1, "effect": "lose_request"}]}),
    );
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    assert_eq!(
        outcomes(&project, &["plan.json", "--timeout", "2s"], 1),
        ["unknown", "applied", "applied"]
    );
    project
        .run(&["plan"])
        .exits(0)
        .prints("earlier order whose outcome is unknown");
    project
        .run(&["apply", "plan.json", "--timeout", "1s"])
        .exits(1)
        .prints("Unknown (1)")
        .prints("--retry-unknown");
    assert_eq!(cloud.calls("ModifyInstancesChargeType"), 2);

    assert_eq!(
        outcomes(&project, &["plan.json", "--retry-unknown"], 0),
        ["applied", "already", "already"]
    );
    assert_eq!(cloud.charges().len(), 2);
}

/// A project whose saved plan has one purchase, which was sent and lost.
fn with_a_lost_order(cloud: &Cloud, project: Project) -> Project {
    cloud.set_faults(json!([{"action": "ModifyInstancesChargeType", "effect": "lose_request"}]));
    project.write("main.hcl", resource("ins-00000001", BUY));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    assert_eq!(outcomes(&project, WATCH_BRIEFLY, 1), ["unknown"]);
    project
}

const WATCH_BRIEFLY: &[&str] = &["plan.json", "--timeout", "1s"];

#[test]
fn a_refused_retry_leaves_the_first_order_open() {
    let (cloud, project) = shop(json!({}));
    let project = with_a_lost_order(&cloud, project);
    cloud.set_faults(json!([{"action": "ModifyInstancesChargeType", "times": 1,
        "effect": {"error": "InvalidAccount.UnpaidOrder"}}]));
    assert_eq!(
        outcomes(&project, &["plan.json", "--retry-unknown"], 1),
        ["failed"]
    );
    assert_eq!(outcomes(&project, WATCH_BRIEFLY, 1), ["unknown"]);
    assert_eq!(cloud.writes().len(), 2);
}

#[test]
fn an_old_plan_in_the_other_direction_does_not_close_an_open_order() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let project = cloud.project(&resource("ins-00000001", r#"charge_type = "postpaid""#));
    project.run(&["plan", "--out", "old.json"]).exits(0);
    assert_eq!(outcomes(&project, &["old.json"], 0), ["applied"]);
    let project = with_a_lost_order(&cloud, project);
    assert_eq!(outcomes(&project, &["old.json"], 0), ["already"]);
    assert_eq!(outcomes(&project, WATCH_BRIEFLY, 1), ["unknown"]);
    assert_eq!(cloud.writes().len(), 2);
}

#[test]
fn an_order_that_shows_after_its_run_does_not_hold_up_a_later_conversion() {
    let (cloud, project) = shop(
        json!({"faults": [{"action": "ModifyInstancesChargeType", "nth": 1, "effect": "never_show"}]}),
    );
    project.write("limits.hcl", "limits { max_spend = 1200 }");
    assert_eq!(
        outcomes(&project, &["--auto-approve", "--timeout", "2s"], 1)[0],
        "unknown"
    );
    cloud.edit(
        json!({"change": {"id": "ins-00000001", "charge_type": "prepaid", "renewal": "auto"}}),
    );
    project.run(&["apply", "--auto-approve"]).exits(0);

    cloud.edit(json!({"change": {"id": "ins-00000001", "charge_type": "postpaid"}}));
    assert_eq!(
        outcomes(&project, &["--auto-approve", "--timeout", "20s"], 0),
        ["applied"]
    );
}

#[test]
fn without_a_journal_nothing_is_bought() {
    let (cloud, project) = shop(json!({}));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    std::fs::create_dir_all(project.path(".renewctl/journal.jsonl")).unwrap();
    project
        .run(&["plan"])
        .exits(0)
        .prints("apply places no order");
    project
        .run(&["apply", "plan.json"])
        .exits(1)
        .prints("journal")
        .prints("1 applied, 2 not attempted");
    assert_eq!(cloud.calls("ModifyInstancesChargeType"), 0);
}

#[cfg(unix)]
#[test]
fn a_journal_that_opens_but_cannot_be_written_buys_nothing() {
    let (cloud, project) = shop(json!({}));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    std::fs::create_dir(project.path(".renewctl")).unwrap();
    std::os::unix::fs::symlink("no/such/directory", project.path(".renewctl/journal.jsonl"))
        .unwrap();
    project
        .run(&["apply", "plan.json"])
        .exits(1)
        .prints("cannot be written");
    assert_eq!(cloud.calls("ModifyInstancesChargeType"), 0);
}
