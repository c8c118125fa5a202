//! Orders from several directories, as real processes.

use serde_json::json;

use crate::support::hcl::{BUY, column, resource};
use crate::support::{BUY_EVERYTHING, Cloud, Run, database, machine};

const ONE: &str = "ins-00000001";

fn hourly(mut scenario: serde_json::Value) -> Cloud {
    scenario["instances"] = json!([machine(1, json!({"charge_type": "postpaid"}))]);
    Cloud::start(scenario)
}

#[test]
fn two_runners_at_once_pay_once() {
    let databases =
        Vec::from_iter((1..=3).map(|number| database(number, json!({"charge_type": "postpaid"}))));
    let cloud = Cloud::start(
        json!({"instances": databases, "overlapping_orders": true, "completion_ms": 1000}),
    );
    let projects = [(); 2].map(|()| cloud.project(BUY_EVERYTHING));
    projects
        .iter()
        .for_each(|it| drop(it.run(&["plan", "--out", "plan.json"]).exits(0)));
    let runs = std::thread::scope(|scope| {
        projects
            .each_ref()
            .map(|it| scope.spawn(|| it.run(&["apply", "plan.json"])))
            .map(|it| it.join().unwrap())
    });
    let printed = runs.map(|run: Run| run.exits(0).stdout).concat();
    assert_eq!(
        printed.matches("; paid 100.00 USD (order 2026").count(),
        3,
        "{printed}"
    );
    assert_eq!(
        (cloud.writes().len(), cloud.state()["claims"].take()),
        (3, json!([]))
    );
}

#[test]
fn an_open_order_shows_everywhere_until_it_is_cleared() {
    let cloud = hourly(
        json!({"faults": [{"action": "ModifyInstancesChargeType", "effect": "lose_request"}]}),
    );
    let (first, second) = (
        cloud.project(&resource(ONE, BUY)),
        cloud.project(&resource(ONE, BUY)),
    );
    first.run(&["plan", "--out", "plan.json"]).exits(0);
    first
        .run(&["apply", "plan.json", "--timeout", "1s"])
        .exits(1);
    second
        .run(&["apply", "--retry-unknown"])
        .exits(1)
        .says("an earlier order is open for ins-00000001");
    for project in [&first, &second] {
        project.write("main.hcl", resource(ONE, ""));
    }
    assert_eq!(second.plan(0)["open_orders"], json!([ONE]));
    second
        .run(&["plan", "--format", "markdown", "--fail-on-warning"])
        .exits(1)
        .prints("whose outcome is unknown")
        .prints("renewctl-order");
    // Only the directory that sent it knows that its own config no longer wants it.
    second.run(&["apply", "--retry-unknown"]).exits(0);
    assert_eq!(second.plan(0)["open_orders"], json!([ONE]));
    first
        .run(&["apply", "--retry-unknown"])
        .exits(0)
        .says("taken as never placed");
    assert_eq!(
        (second.plan(0)["warnings"].take(), cloud.writes().len()),
        (json!([]), 1)
    );
}

#[test]
fn a_claim_of_any_form_is_an_open_order() {
    for value in [ONE, "ins-00000001/v9/of-a-later-release"] {
        let cloud = hourly(json!({"claims": [value]}));
        let project = cloud.project(&resource(ONE, BUY));
        project.run(&["plan", "--out", "plan.json"]).exits(0);
        project
            .run(&["apply", "plan.json", "--timeout", "1s"])
            .exits(1)
            .prints("Unknown (1)");
        assert_eq!(cloud.writes().len(), 0);
        project
            .run(&["apply", "plan.json", "--timeout", "3s", "--retry-unknown"])
            .exits(0);
        assert_eq!(
            (cloud.writes().len(), cloud.state()["claims"].take()),
            (1, json!([]))
        );
    }
}

#[test]
fn the_balance_is_not_checked_for_an_account_that_another_pays_for() {
    let cloud = hourly(json!({"balance": 0}));
    let project = cloud.project(&resource(ONE, BUY));
    assert!(
        project.apply_saved(1)["results"][0]["hints"]
            .to_string()
            .contains("check_balance = false")
    );
    cloud.edit(json!({"balance": 600}));
    cloud.set_faults(
        json!([{"action": "DescribeAccountBalance", "effect": {"error": "UnauthorizedOperation"}}]),
    );
    project.write(
        "provider.hcl",
        "provider \"tencentcloud\" {\ncheck_balance = false\n}\n",
    );
    assert_eq!(project.plan(0)["warnings"], json!([]));
    assert_eq!(
        column(&project.apply_saved(0)["results"], "outcome"),
        ["applied"]
    );
}

#[cfg(unix)]
#[test]
fn a_lost_terminal_settles_what_is_in_flight() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let cloud = hourly(json!({"completion_ms": 1500}));
    let project = cloud.project(&resource(ONE, BUY));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    let mut command = project.command(&["apply", "plan.json"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    for awaited in ["converting to prepaid", "interrupted"] {
        lines
            .find(|line| line.as_ref().unwrap().contains(awaited))
            .unwrap()
            .unwrap();
        Command::new("kill")
            .args(["-HUP", &child.id().to_string()])
            .status()
            .unwrap();
    }
    drop(lines);
    Run::from(child.wait_with_output().unwrap())
        .exits(0)
        .prints("1 applied");
    assert_eq!(cloud.state()["claims"], json!([]));
}
