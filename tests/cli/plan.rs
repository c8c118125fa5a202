use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, column, policy_for_all, resource};
use crate::support::{Cloud, Project, database, machine, subscription};

fn plan(project: &Project, status: i32) -> Value {
    project
        .run(&["plan", "--format", "json"])
        .exits(status)
        .json()
}

#[test]
fn the_text_plan_sets_purchases_and_lapses_apart() {
    let expires = "2099-01-31T15:59:59Z";
    let mut fleet = vec![
        machine(1, json!({"name": "web-1", "charge_type": "postpaid"})),
        machine(
            2,
            json!({"name": "old\u{1b}[2J\nPlan: fine", "renewal": "auto", "expires": expires}),
        ),
        machine(3, json!({"charge_type": "spot"})),
        machine(4, json!({"expires": expires})),
        database(
            1,
            json!({"name": "订单", "charge_type": "postpaid", "estimate": "80.5"}),
        ),
        subscription(1, json!({"expires": expires})),
    ];
    fleet.extend((10..25).map(|number| machine(number, json!({"expires": expires}))));
    let config = [
        resource("ins-00000001", BUY),
        resource("ins-00000002", r#"renewal = "expire""#),
        resource("ins-00000004", r#"charge_type = "postpaid""#),
        resource("ins-00000404", AUTO),
        resource("postgres-00000001", BUY),
        resource("pack-00000001", r#"renewal_period = "1y""#),
        format!(
            "policy \"all\" {{\nmatch {{}}\n{AUTO}\nwhere = instance.id != \"ins-00000004\"\n}}\n"
        ),
    ];
    let cloud = Cloud::with_instances(fleet);
    let run = cloud.project(&config.concat()).run(&["plan"]).exits(1);
    insta::assert_snapshot!(run.stdout);
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn the_json_plan_has_the_promised_keys() {
    let cloud = Cloud::with_instances([machine(
        1,
        json!({"charge_type": "postpaid", "price": "49.99", "bandwidth_price": "0.01"}),
    )]);
    let plan = plan(&cloud.project(&resource("ins-00000001", BUY)), 0);
    let change = &plan["changes"][0];
    assert_eq!(plan["format_version"], 1);
    assert_eq!(change["address"], "cvm_instance.ins-00000001");
    assert_eq!(change["region"], "ap-singapore");
    assert_eq!(
        change["before"],
        json!({"charge_type": "postpaid", "renewal": null})
    );
    assert_eq!(
        change["after"],
        json!({"charge_type": "prepaid", "renewal": "auto"})
    );
    assert_eq!(
        change["cost"],
        json!({"amount": "600.00", "currency": "USD"})
    );
    assert_eq!(plan["totals"][0]["balance"]["amount"], "100000.00");
    for list in ["blocked", "skipped", "warnings"] {
        assert_eq!(plan[list], json!([]));
    }
}

#[test]
fn exit_statuses_tell_changes_warnings_and_errors_apart() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"expires": 13.9})),
        machine(2, json!({"expires": 14.1})),
    ]);
    let project = cloud.project(&resource("ins-00000001", AUTO));
    project.run(&["plan"]).exits(0);
    project
        .run(&["plan", "-detailed-exitcode", "--fail-on-warning"])
        .exits(2);

    project.write(
        "main.hcl",
        resource("ins-00000002", r#"renewal = "manual""#),
    );
    project
        .run(&["plan", "--detailed-exitcode", "--fail-on-warning"])
        .exits(0)
        .prints("No changes.");

    project.write(
        "main.hcl",
        resource("ins-00000001", r#"renewal = "manual""#),
    );
    project
        .run(&["plan", "--detailed-exitcode"])
        .exits(0)
        .prints("is on manual renewal and expires in 13 days");
    project.run(&["plan", "--fail-on-warning"]).exits(1);
}

#[test]
fn a_missing_or_bad_config_sends_no_request() {
    let cloud = Cloud::with_instances([]);
    cloud
        .connect(Project::empty())
        .run(&["plan"])
        .exits(1)
        .says("no *.hcl file");
    let config = resource("ins-00000001", r#"renewal = "sometimes""#)
        + &resource("ins-00000002", "renwal = 1");
    cloud
        .project(&config)
        .run(&["plan"])
        .exits(1)
        .says("main.hcl:3:")
        .says("main.hcl:7:");
    assert_eq!(cloud.counts()["requests"], 0);
}

#[test]
fn what_the_cloud_would_refuse_is_blocked_with_the_reason() {
    let postpaid = |obstacle: &str| json!({"charge_type": "postpaid", "unconvertible": obstacle});
    let cases = [
        (machine(1, json!({"isolated": true})), AUTO, "isolated"),
        (
            machine(2, json!({"charge_type": "postpaid"})),
            AUTO,
            "only a prepaid instance renews",
        ),
        (machine(3, json!({"charge_type": "spot"})), BUY, "spot"),
        (
            machine(4, json!({"charge_type": "underwritten"})),
            r#"renewal = "manual""#,
            "underwritten",
        ),
        (
            machine(5, postpaid("stopped_without_charge")),
            BUY,
            "stopped without charge",
        ),
        (machine(6, postpaid("batch_family")), BUY, "BC1"),
        (machine(7, postpaid("red_hat")), BUY, "Red Hat"),
        (machine(8, postpaid("timed_termination")), BUY, "request id"),
        (
            machine(9, json!({"charge_type": "postpaid"})),
            "charge_type = \"prepaid\"\nrenewal = \"auto\"",
            "purchase_months",
        ),
        (
            machine(10, json!({"charge_type": "postpaid"})),
            "charge_type = \"prepaid\"\npurchase_months = 1",
            "`renewal`",
        ),
        (
            machine(11, json!({"listed": false})),
            r#"renewal_period = "3m""#,
            "billing does not list it",
        ),
        (
            machine(12, json!({})),
            "region = \"ap-tokyo\"\nrenewal = \"auto\"",
            "it is in ap-singapore",
        ),
        (
            database(1, json!({})),
            r#"charge_type = "postpaid""#,
            "cannot be converted to postpaid",
        ),
        (
            subscription(1, json!({"renewal": null})),
            r#"renewal_period = "3m""#,
            "set `renewal` too",
        ),
    ];
    let cloud = Cloud::with_instances(cases.iter().map(|(instance, ..)| instance.clone()));
    let config: String = cases
        .iter()
        .map(|(instance, settings, _)| resource(instance["id"].as_str().unwrap(), settings))
        .collect();
    let plan = plan(&cloud.project(&config), 1);
    assert_eq!(plan["changes"], json!([]));
    for (instance, _, reason) in cases {
        let blocked = plan["blocked"]
            .as_array()
            .unwrap()
            .iter()
            .find(|blocked| blocked["id"] == instance["id"])
            .unwrap();
        assert!(
            blocked["reason"].as_str().unwrap().contains(reason),
            "{blocked}"
        );
    }
}

#[test]
fn a_service_that_cannot_be_read_is_an_error_and_not_no_changes() {
    let cloud = Cloud::start(json!({
        "instances": [machine(1, json!({"renewal": "auto"}))],
        "faults": [{"action": "DescribeDBInstances", "effect": {"error": "UnauthorizedOperation"}}],
    }));
    let run = cloud
        .project(&policy_for_all("all", AUTO))
        .run(&["plan"])
        .exits(1);
    assert_eq!(
        run.says("postgres:DescribeDBInstances")
            .says("request id")
            .says("hint: ")
            .stdout,
        ""
    );
}

#[test]
fn targets_and_exclusions_take_ids_and_addresses_and_refuse_typos() {
    let cloud = Cloud::with_instances((1..=4).map(|number| machine(number, json!({}))));
    let project = cloud.project(
        r#"
        resource "cvm_instance" "web" {
          for_each = { a = "ins-00000001", b = "ins-00000002" }
          id       = each.value
          renewal  = "auto"
        }
        policy "rest" {
          match {}
          renewal = "expire"
        }"#,
    );
    for (arguments, numbers) in [
        (vec!["--target", "cvm_instance.web"], vec![1, 2]),
        (
            vec![
                "-target=cvm_instance.web[\"b\"]",
                "--target",
                "ins-00000004",
            ],
            vec![2, 4],
        ),
        (
            vec![
                "--target",
                "policy.rest",
                "--exclude",
                "policy.rest[\"ins-00000003\"]",
            ],
            vec![4],
        ),
        (
            vec!["--exclude", "policy.rest", "--exclude", "ins-00000001"],
            vec![2],
        ),
    ] {
        let plan = project
            .run(&[&["plan", "--format", "json"], &arguments[..]].concat())
            .exits(0)
            .json();
        assert_eq!(
            column(&plan["changes"], "id"),
            numbers
                .iter()
                .map(|number| format!("ins-{number:08}"))
                .collect::<Vec<_>>()
        );
    }
    project
        .run(&["plan", "--exclude", "cvm_instance.wbe"])
        .exits(1)
        .says("did you mean cvm_instance.web?");
}

#[test]
fn named_instances_are_read_by_id_whatever_the_accounts_size() {
    let cloud = Cloud::with_instances(
        (1..=500).flat_map(|number| [machine(number, json!({})), database(number, json!({}))]),
    );
    let here = "region = \"ap-singapore\"\nrenewal = \"auto\"";
    let plan = plan(
        &cloud.project(&(resource("ins-00000499", here) + &resource("postgres-00000499", here))),
        0,
    );
    assert_eq!(
        column(&plan["changes"], "id"),
        ["ins-00000499", "postgres-00000499"]
    );
    assert_eq!(
        cloud.counts()["requests"],
        5,
        "identity, claims, billing and one for each product"
    );
}

#[test]
fn an_instance_without_a_region_is_searched_for() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"region": "ap-tokyo", "charge_type": "postpaid"})),
        database(1, json!({"region": "eu-frankfurt"})),
    ]);
    let config = resource("ins-00000001", BUY) + &resource("postgres-00000001", AUTO);
    let found = plan(&cloud.project(&config), 0);
    assert_eq!(
        [
            &found["changes"][0]["region"],
            &found["changes"][1]["region"]
        ],
        ["ap-tokyo", "eu-frankfurt"]
    );

    let narrow = format!(
        "provider \"tencentcloud\" {{ regions = [\"ap-tokyo\", \"ap-singapore\"] }}\n{config}"
    );
    assert_eq!(
        column(&plan(&cloud.project(&narrow), 1)["blocked"], "id"),
        ["postgres-00000001"]
    );
}

#[test]
fn a_closed_pipe_does_not_change_the_exit_status() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let project = cloud.project(&resource("ins-00000001", AUTO));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = project
        .command(&["plan", "--detailed-exitcode"])
        .stdout(writer)
        .output()
        .unwrap();
    assert_eq!(crate::support::Run::from(output).exits(2).stderr, "");
}

#[test]
fn colour_comes_only_when_it_is_wanted() {
    let project =
        Project::with_config(&resource("postgres-6fego161", AUTO)).env("CLICOLOR_FORCE", "1");
    let is_coloured = |project: &Project, extra: &[&str]| {
        project
            .run(&[&["--sandbox", "plan"], extra].concat())
            .exits(0)
            .stdout
            .contains('\x1b')
    };
    assert!(is_coloured(&project, &[]));
    assert!(!is_coloured(&project, &["-no-color"]));
    let project = project.env("NO_COLOR", "1");
    assert!(!is_coloured(&project, &[]));
    assert!(is_coloured(&project, &["--color", "always"]));
}

#[test]
fn a_period_that_cannot_be_sent_back_blocks_a_change_of_flag_alone() {
    let cloud = Cloud::with_instances([machine(1, json!({"renewal_period": "18m"}))]);
    let run = cloud
        .project(&resource("ins-00000001", AUTO))
        .run(&["plan"]);
    run.exits(1).prints("set `renewal_period` too");
}

#[test]
fn a_partial_plan_does_not_claim_that_the_account_matches() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let project = cloud.project(&resource("ins-00000001", AUTO));
    for format in ["text", "markdown"] {
        let run = project.run(&["plan", "--exclude=ins-00000001", "--format", format]);
        let run = run.exits(0).prints("only a part of the config");
        assert!(!run.stdout.contains("account matches"), "{run:?}");
    }
}

#[test]
fn an_empty_config_does_not_pass_a_drift_check() {
    let run = Project::with_config("").run(&["--sandbox", "plan", "--fail-on-warning"]);
    run.exits(1).prints("manages nothing");
}
