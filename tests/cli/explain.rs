//! `explain`.

use serde_json::json;

use crate::support::hcl::{AUTO, column, policy, resource};
use crate::support::{Cloud, machine};

#[test]
fn it_says_who_decides_who_loses_and_what_rules_the_rest_out() {
    let cloud = Cloud::with_instances([machine(
        1,
        json!({"renewal": "auto", "tags": {"env": "dev"}, "expires": "2099-03-01T15:59:59Z"}),
    )]);
    let policies = [
        policy("keep", "", AUTO),
        policy("drop", "", "priority = 5\nrenewal = \"expire\""),
        policy("prod", "tags = { env = \"prod\" }", AUTO),
        policy("caches", "products = [\"redis\"]", AUTO),
        policy(
            "young",
            "",
            &format!(
                "where = (instance.id != \"\" || false) && instance.age_days < 3 && true\n{AUTO}"
            ),
        ),
    ];
    let project = cloud.project(&policies.concat());
    let run = project.run(&["explain", "INS-00000001"]).exits(0);
    let run = run
        .prints("renewal = expire, by policy.drop (main.hcl:")
        .prints("not auto, by policy.keep")
        .prints("its priority is lower")
        .prints("where: `instance.age_days < 3` is false")
        .prints("match.tags.env: the instance has \"dev\"");
    assert!(run.stdout.ends_with("Once the plan is applied, it expires on 2099-03-01 without a reminder, and is then destroyed.\n"), "{}", run.stdout);
    let document = project
        .run(&["explain", "ins-00000001", "--format", "json"])
        .json();
    assert_eq!(
        column(&document["ruled_out"], "key"),
        ["match.tags.env", "match.products", "where"]
    );
    project
        .run(&["explain", "ins-00000002"])
        .exits(1)
        .says("was not found");
}

#[test]
fn it_explains_a_disk_and_what_nothing_manages() {
    let cloud = Cloud::with_instances([
        machine(1, json!({})),
        json!({"id": "disk-00000001", "attached_to": "ins-00000001"}),
        json!({"id": "cdb-00000001", "charge_type": "postpaid"}),
    ]);
    let project = cloud.project(&resource(
        "ins-00000001",
        &format!("{AUTO}\ninclude_disks = true"),
    ));
    project
        .run(&["explain", "disk-00000001"])
        .exits(0)
        .prints("through `include_disks` of its machine");
    project
        .run(&["explain", "cdb-00000001"])
        .exits(0)
        .prints("it does not expire");
}
