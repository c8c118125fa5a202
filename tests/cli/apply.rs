use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, column, policy_for_all, resource};
use crate::support::{Cloud, Project, database, machine, subscription};

fn converge(project: &Project) {
    project
        .run(&["plan", "--detailed-exitcode", "--out", "plan.json"])
        .exits(2);
    let results = project
        .run(&["apply", "plan.json", "--format", "json"])
        .exits(0)
        .json();
    assert!(
        column(&results["results"], "outcome")
            .iter()
            .all(|outcome| *outcome == "applied"),
        "{results}"
    );
    project
        .run(&["plan", "--detailed-exitcode"])
        .exits(0)
        .prints("No changes.");
}

#[test]
fn every_product_and_setting_converges_through_the_right_call() {
    const FLAG: &str = "ModifyInstancesRenewFlag";
    const CONVERT: &str = "ModifyInstancesChargeType";
    const DB_FLAG: &str = "SetAutoRenewFlag";
    const DB_CONVERT: &str = "ModifyDBInstanceChargeType";
    const BILLING: &str = "SetRenewal";
    let (manual, expire) = (r#"renewal = "manual""#, r#"renewal = "expire""#);
    let postpaid = || json!({"charge_type": "postpaid"});
    let buy_yearly = format!("{BUY}\nrenewal_period = \"12m\"");
    let buy_to_expire = BUY.replace("auto", "expire");
    let cases: [(Value, &str, &[&str], &str); 18] = [
        (machine(1, json!({})), AUTO, &[FLAG], "prepaid auto 1m"),
        (
            machine(2, json!({"renewal": "auto"})),
            manual,
            &[FLAG],
            "prepaid manual 1m",
        ),
        (
            machine(3, json!({})),
            r#"renewal = "DISABLE_NOTIFY_AND_MANUAL_RENEW""#,
            &[FLAG],
            "prepaid expire 1m",
        ),
        (
            machine(4, json!({"renewal_period": "1y"})),
            AUTO,
            &[BILLING],
            "prepaid auto 1y",
        ),
        (
            machine(5, json!({"renewal": "auto"})),
            r#"renewal_period = "3m""#,
            &[BILLING],
            "prepaid auto 3m",
        ),
        (machine(6, postpaid()), BUY, &[CONVERT], "prepaid auto 1m"),
        (
            machine(7, postpaid()),
            &buy_yearly,
            &[CONVERT, BILLING],
            "prepaid auto 1y",
        ),
        (
            machine(8, json!({})),
            r#"charge_type = "POSTPAID_BY_HOUR""#,
            &[CONVERT],
            "postpaid - -",
        ),
        (
            machine(9, json!({"listed": false})),
            AUTO,
            &[FLAG],
            "prepaid auto 1m",
        ),
        (database(1, json!({})), AUTO, &[DB_FLAG], "prepaid auto 1m"),
        (
            database(2, json!({})),
            expire,
            &[DB_FLAG],
            "prepaid expire 1m",
        ),
        (
            database(3, json!({"renewal": "expire"})),
            manual,
            &[DB_FLAG],
            "prepaid manual 1m",
        ),
        (
            database(4, json!({"renewal_period": "2y"})),
            AUTO,
            &[BILLING],
            "prepaid auto 2y",
        ),
        (
            database(5, postpaid()),
            BUY,
            &[DB_CONVERT],
            "prepaid auto 1m",
        ),
        (
            database(6, postpaid()),
            &buy_to_expire,
            &[DB_CONVERT, DB_FLAG],
            "prepaid expire 1m",
        ),
        (
            subscription(1, json!({"renewal_period": "6m"})),
            AUTO,
            &[BILLING],
            "prepaid auto 6m",
        ),
        (
            subscription(2, json!({"renewal": null, "region": null})),
            expire,
            &[BILLING],
            "prepaid expire 1m",
        ),
        (
            subscription(3, json!({})),
            "renewal = \"AUTO\"\nrenewal_period = \"5y\"",
            &[BILLING],
            "prepaid auto 5y",
        ),
    ];
    let id = |instance: &Value| instance["id"].as_str().unwrap().to_owned();
    let cloud = Cloud::with_instances(cases.iter().map(|(instance, ..)| instance.clone()));
    converge(
        &cloud.project(
            &cases
                .iter()
                .map(|(instance, settings, ..)| resource(&id(instance), settings))
                .collect::<String>(),
        ),
    );

    let writes = cloud.writes();
    for (instance, _, calls, settings) in &cases {
        let effective = writes.iter().filter(|write| {
            write["changed"]
                .as_array()
                .unwrap()
                .contains(&instance["id"])
        });
        assert_eq!(
            effective
                .map(|write| write["action"].as_str().unwrap())
                .collect::<Vec<_>>(),
            *calls,
            "{instance}"
        );
        let now = cloud.instance(&id(instance));
        assert_eq!(
            ["charge_type", "renewal", "renewal_period"]
                .map(|key| now[key].as_str().unwrap_or("-"))
                .join(" "),
            *settings,
            "{instance}"
        );
    }
    assert_eq!(cloud.charges().len(), 4);
}

#[test]
fn fleets_around_the_page_and_batch_size_converge() {
    for size in [0_usize, 1, 100, 101, 201] {
        let cloud = Cloud::with_instances(
            (0..size).flat_map(|number| [machine(number, json!({})), database(number, json!({}))]),
        );
        let project = cloud.project(&policy_for_all("all", AUTO));
        let results = project
            .run(&["apply", "--auto-approve", "--format", "json"])
            .exits(0)
            .json();
        assert_eq!(
            column(&results["results"], "outcome"),
            vec!["applied"; 2 * size]
        );
        assert_eq!(
            column(&cloud.state()["instances"], "renewal"),
            vec!["auto"; 2 * size]
        );
        assert_eq!(
            cloud.calls("ModifyInstancesRenewFlag"),
            size.div_ceil(100) as u64
        );
        project.run(&["plan", "--detailed-exitcode"]).exits(0);
    }
}

#[test]
fn a_deleted_instance_blocks_only_itself() {
    let cloud = Cloud::with_instances([machine(1, json!({})), database(1, json!({}))]);
    let ids = [
        "ins-00000001",
        "ins-00000002",
        "postgres-00000001",
        "postgres-00000002",
        "pack-00000002",
    ];
    let project = cloud.project(&ids.map(|id| resource(id, AUTO)).concat());
    let results = project
        .run(&["apply", "--auto-approve", "--format", "json"])
        .exits(1)
        .json();
    assert_eq!(
        column(&results["results"], "outcome"),
        ["applied", "applied"]
    );
    assert_eq!(
        column(&results["blocked"], "id"),
        ["ins-00000002", "postgres-00000002", "pack-00000002"]
    );
}

#[test]
fn only_yes_at_the_prompt_goes_ahead() {
    let cloud = Cloud::with_instances([machine(1, json!({"charge_type": "postpaid"}))]);
    let project = cloud.project(&resource("ins-00000001", BUY));
    let answer = |text: &str| {
        project.write("answer", text);
        let stdin = std::fs::File::open(project.path("answer")).unwrap();
        crate::support::Run::from(project.command(&["apply"]).stdin(stdin).output().unwrap())
    };
    answer("")
        .exits(1)
        .says("no terminal")
        .says("--auto-approve");
    answer("y\n")
        .exits(1)
        .says("1 purchase for 600.00 USD")
        .says("nothing was written");
    assert_eq!(cloud.writes().len(), 0);
    answer("yes\r\n")
        .exits(0)
        .prints("Apply complete: 1 applied.");
    answer("").exits(0).prints("No changes.");
}

#[test]
fn the_sandbox_needs_no_keys_and_keeps_its_changes() {
    let project =
        Project::with_config(&(resource("ins-r8hr2upy", BUY) + "limits { max_spend = 600 }"));
    project
        .run(&["apply", "--sandbox", "-auto-approve"])
        .exits(0)
        .prints("Apply complete in the sandbox");
    project
        .run(&["--sandbox", "plan", "--detailed-exitcode"])
        .exits(0)
        .prints("sandbox");
    project.run(&["sandbox", "reset"]).exits(0);
    project
        .run(&["--sandbox", "plan", "--detailed-exitcode"])
        .exits(2);
}
