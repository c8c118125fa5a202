//! Real signals, sent to a real apply.

#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::money::{outcomes, shop};
use crate::support::hcl::column;
use crate::support::{Cloud, Project, Run};

const CONVERT: &str = "ModifyInstancesChargeType";

/// Starts an apply of two purchases, and returns once the first has reached the cloud.
fn apply_until_first_order(effect: Value) -> (Cloud, Project, Child) {
    let (cloud, project) =
        shop(json!({"faults": [{"action": CONVERT, "nth": 1, "effect": effect}]}));
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    let mut command = project.command(&["apply", "plan.json", "--format", "json"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while cloud.calls(CONVERT) == 0 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(10));
    }
    (cloud, project, child)
}

fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn a_signal_starts_nothing_new_and_settles_what_is_in_flight() {
    for name in ["INT", "TERM"] {
        let (cloud, _project, child) = apply_until_first_order(json!({"delay_ms": 3_000}));
        signal(&child, name);
        let results = Run::from(child.wait_with_output().unwrap())
            .exits(1)
            .says("interrupted")
            .json();
        assert_eq!(
            column(&results["results"], "outcome")[..2],
            ["applied", "not_attempted"]
        );
        assert_eq!(cloud.calls(CONVERT), 1);
    }
}

#[test]
fn a_second_signal_exits_at_once() {
    let (_cloud, _project, mut child) = apply_until_first_order(json!("hang"));
    signal(&child, "INT");
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("interrupted")));
    signal(&child, "INT");
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn applies_cannot_overlap_and_a_killed_one_leaves_no_lock_and_no_second_order() {
    // Killed with its order taken but unanswered, and with its order lost.
    for (effect, timeout, status, charges) in [("hang_after", "1m", 0, 2), ("hang", "2s", 1, 1)] {
        let (cloud, project, mut child) = apply_until_first_order(json!(effect));
        project
            .run(&["apply", "plan.json"])
            .exits(1)
            .says("another apply is running");
        child.kill().unwrap();
        child.wait().unwrap();

        let outcomes = outcomes(&project, &["plan.json", "--timeout", timeout], status);
        assert_eq!(outcomes[0] == "unknown", effect == "hang", "{outcomes:?}");
        assert_eq!(cloud.calls(CONVERT), 2, "one for each machine");
        assert_eq!(cloud.charges().len(), charges);
    }
}

#[test]
fn killed_at_any_moment_and_run_again_it_pays_once() {
    for milliseconds in [60, 150, 250, 400] {
        let (cloud, project) = shop(json!({"latency_ms": 40}));
        project.run(&["plan", "--out", "plan.json"]).exits(0);
        let mut child = project
            .command(&["apply", "plan.json"])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(Duration::from_millis(milliseconds));
        child.kill().unwrap();
        child.wait().unwrap();

        // It may have died between the journal and the wire, which leaves that order unknown.
        project.run(&["apply", "plan.json", "--timeout", "2s"]);
        project
            .run(&["apply", "plan.json", "--retry-unknown"])
            .exits(0);
        assert_eq!(cloud.calls(CONVERT), 2);
        assert_eq!(cloud.charges().len(), 2);
    }
}
