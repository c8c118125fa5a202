//! Which instances are listed, and in what order.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{column, document};
use crate::support::{Cloud, Project, database, machine, subscription};

fn mixed() -> Cloud {
    Cloud::with_instances([
        machine(1, json!({"name": "hourly", "charge_type": "postpaid"})),
        machine(
            2,
            json!({"name": "web", "expires": 40, "renewal": "auto", "tags": {"env": "prod", "team": "a=b"}}),
        ),
        machine(
            3,
            json!({"name": "gone", "expires": -9, "isolated": true, "region": "ap-tokyo"}),
        ),
        database(
            1,
            json!({"name": "orders", "expires": 5, "renewal": "expire", "tags": {"env": "dev"}}),
        ),
        subscription(
            1,
            json!({"name": "cache", "expires": 20, "product": "p_redis", "region": "ap-tokyo", "tags": {"env": "prod"}}),
        ),
        subscription(2, json!({"name": "pack", "expires": 60})),
    ])
}

#[test]
fn everything_is_listed_by_expiry_with_no_config_and_no_write() {
    let cloud = mixed();
    let project = cloud.connect(Project::empty());
    assert_eq!(
        column(&document(&project, &[]), "name"),
        ["gone", "orders", "cache", "web", "pack", "hourly"]
    );
    assert!(cloud.writes().is_empty());
    assert!(!project.path(".renewctl").exists());
}

#[test]
fn an_instance_must_pass_every_filter_with_any_of_its_values() {
    let cloud = mixed();
    let project = cloud.connect(Project::empty());
    for (options, names) in [
        ("--expiring 30d", "gone orders cache"),
        ("--product CVM", "gone web hourly"),
        ("--product postgres,p_redis", "orders cache"),
        ("--region AP-Tokyo", "gone cache"),
        ("--renewal auto --renewal expire", "orders web"),
        ("--renewal NOTIFY_AND_AUTO_RENEW", "web"),
        ("--tag env", "orders cache web"),
        ("--tag env=prod", "cache web"),
        ("--tag env=prod --tag env=dev", "orders cache web"),
        ("--tag env --tag team=a=b", "web"),
        ("--expiring 30d --tag env=prod", "cache"),
    ] {
        let listed = document(&project, &Vec::from_iter(options.split(' ')));
        let names = Vec::from_iter(names.split(' '));
        assert_eq!(column(&listed, "name"), names, "{options}");
    }
}

#[test]
fn expiring_counts_seconds_and_not_days() {
    let month = SignedDuration::from_hours(30 * 24);
    let first = (Timestamp::now() + month).as_second() - 5;
    // One expires each second, so the limit falls between two of them whenever the command runs.
    let expiries: Vec<_> = (first..first + 600)
        .map(|second| Timestamp::from_second(second).unwrap())
        .collect();
    let machines = expiries.iter().enumerate();
    let cloud = Cloud::with_instances(machines.map(|(n, at)| machine(n, json!({"expires": at}))));

    let listed = document(&cloud.connect(Project::empty()), &["--expiring", "30d"]);
    let now: Timestamp = listed["created_at"].as_str().unwrap().parse().unwrap();
    let due = expiries.iter().filter(|at| **at <= now + month);
    let due: Vec<Value> = due.map(|at| json!(at)).collect();
    assert!((1..expiries.len()).contains(&due.len()));
    assert_eq!(column(&listed, "expires"), due);
}

#[test]
fn a_filter_that_cannot_match_is_not_taken_for_good_news() {
    let cloud = mixed();
    let project = cloud.connect(Project::empty());
    for (option, warning) in [
        ("--product=reds", "no instance is of the product reds"),
        ("--tag=Env", "no instance has a tag with the key Env"),
        ("--region=ap-tokio", "ap-tokio; check its spelling"),
    ] {
        let run = project.run(&["list", option]).exits(0);
        run.prints("No instances.").says(warning);
    }
}

#[test]
fn a_malformed_filter_is_refused_before_any_request() {
    let cloud = mixed();
    let project = cloud.connect(Project::empty());
    for (option, advice) in [
        ("--expiring=30", "with its unit"),
        ("--renewal=yes", "auto, manual, expire or unset"),
        ("--region=a.b", "a region such as"),
        ("--tag==prod", "KEY=VALUE"),
    ] {
        project.run(&["list", option]).exits(1).says(advice);
    }
    assert_eq!(cloud.counts()["requests"], 0);
}

#[test]
fn a_region_that_cannot_be_read_is_an_error_and_not_a_shorter_list() {
    let cloud = mixed();
    let denied = json!({"error": "UnauthorizedOperation"});
    cloud.set_faults(json!([{"service": "cvm", "region": "ap-tokyo", "effect": denied}]));
    for command in ["list", "forecast"] {
        let run = cloud.connect(Project::empty()).run(&[command]);
        assert_eq!(run.exits(1).says("ap-tokyo").stdout, "");
    }
}

#[test]
fn a_filter_that_could_mislead_is_refused_or_warned_of() {
    let project = Project::example("quickstart");
    let list = |filter: &[&str]| project.run(&[&["--sandbox", "list"], filter].concat());
    list(&["--expiring", "1m"])
        .exits(1)
        .says("minutes or months");
    list(&["--tag", "env=Prod"])
        .exits(0)
        .says("with the value Prod");
    list(&["--renewal", "unset"])
        .prints("cdn_traffic")
        .prints("1 instance");
    let elsewhere = list(&["--region", "ap-tokyo"]).says("ap-tokyo was not read");
    assert!(!elsewhere.stderr.contains("left out"), "{elsewhere:?}");
}
