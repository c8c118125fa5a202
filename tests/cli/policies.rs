use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, column, policy_for_all, resource};
use crate::support::{Cloud, database, machine, subscription};

fn plan(cloud: &Cloud, config: &str) -> Value {
    cloud
        .project(config)
        .run(&["plan", "--format", "json"])
        .exits(0)
        .json()
}

fn tagged_fleet() -> Cloud {
    let (prod, dev) = (
        json!({"tags": {"env": "prod"}}),
        json!({"tags": {"env": "dev"}}),
    );
    Cloud::with_instances(
        [machine, database, subscription]
            .into_iter()
            .flat_map(|make| [make(1, prod.clone()), make(2, dev.clone())]),
    )
}

#[test]
fn one_tag_policy_covers_every_product_and_what_is_bought_later() {
    let cloud = tagged_fleet();
    let config = "policy \"prod\" {\nmatch { tags = { env = \"prod\" } }\nrenewal = \"auto\"\n}";
    let addresses =
        ["ins", "pack", "postgres"].map(|prefix| format!("policy.prod[\"{prefix}-00000001\"]"));
    assert_eq!(
        column(&plan(&cloud, config)["changes"], "address"),
        addresses
    );

    cloud
        .project(config)
        .run(&["apply", "--auto-approve"])
        .exits(0);
    cloud.edit(
        json!({"create": machine(3, json!({"region": "ap-singapore", "tags": {"env": "prod"}}))}),
    );
    assert_eq!(
        column(&plan(&cloud, config)["changes"], "id"),
        ["ins-00000003"]
    );
}

#[test]
fn the_tag_service_is_asked_only_when_needed() {
    let cloud = tagged_fleet();
    plan(&cloud, &policy_for_all("all", AUTO));
    plan(
        &cloud,
        "policy \"p\" {\nmatch {\ntypes = [\"cvm_instance\"]\ntags = { env = \"prod\" }\n}\nrenewal = \"auto\"\n}",
    );
    assert_eq!(cloud.calls("GetResources"), 0);
    let by_where = plan(
        &cloud,
        &policy_for_all(
            "p",
            "where = instance.tags.env == \"dev\"\nrenewal = \"auto\"",
        ),
    );
    assert_eq!(
        column(&by_where["changes"], "id"),
        ["ins-00000002", "pack-00000002", "postgres-00000002"]
    );
}

#[test]
fn each_attribute_goes_to_the_strongest_block_that_sets_it() {
    let cloud = Cloud::with_instances([machine(1, json!({})), machine(2, json!({}))]);
    let config = [
        policy_for_all("low", "renewal = \"expire\"\nrenewal_period = \"3m\""),
        policy_for_all("high", "priority = 10\nrenewal = \"auto\""),
        resource("ins-00000001", r#"renewal_period = "1y""#),
    ];
    let changes = &plan(&cloud, &config.concat())["changes"];
    assert_eq!(
        column(changes, "address"),
        ["cvm_instance.ins-00000001", "policy.high[\"ins-00000002\"]"]
    );
    assert_eq!(
        changes[0]["after"],
        json!({"charge_type": "prepaid", "renewal": "auto", "renewal_period": "1y"})
    );
    assert_eq!(
        changes[1]["after"],
        json!({"charge_type": "prepaid", "renewal": "auto", "renewal_period": "3m"})
    );
    assert_eq!(
        changes[1]["also_from"],
        json!(["policy.low[\"ins-00000002\"]"])
    );
    assert_eq!(changes[1]["commitment"], true);
}

#[test]
fn equal_priorities_that_disagree_are_one_error_with_both_places() {
    let cloud = tagged_fleet();
    let config = policy_for_all("a", AUTO) + &policy_for_all("b", r#"renewal = "expire""#);
    let run = cloud
        .project(&config)
        .run(&["plan"])
        .exits(1)
        .says("main.hcl:3:")
        .says("main.hcl:7:");
    assert_eq!(run.stderr.matches("disagree").count(), 1);
    // Once a stronger block decides, their quarrel decides nothing.
    plan(
        &cloud,
        &(config + &policy_for_all("c", "priority = 1\nrenewal = \"manual\"")),
    );
}

#[test]
fn what_cannot_take_a_policys_setting_is_skipped() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"charge_type": "postpaid"})),
        machine(2, json!({"charge_type": "spot"})),
        machine(
            3,
            json!({"charge_type": "postpaid", "unconvertible": "timed_termination"}),
        ),
        machine(4, json!({"isolated": true})),
        subscription(1, json!({})),
    ]);
    let plan = plan(&cloud, &policy_for_all("buy", BUY));
    assert_eq!(
        column(&plan["changes"], "id"),
        ["ins-00000001", "pack-00000001"]
    );
    assert_eq!(
        column(&plan["skipped"], "id"),
        ["ins-00000002", "ins-00000003", "ins-00000004"]
    );
    assert_eq!(column(&plan["warnings"], "id"), ["ins-00000004"]);
}

#[test]
fn a_policy_does_not_end_the_term_of_an_instance_whose_resource_renews_it() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let plan = plan(
        &cloud,
        &(policy_for_all("hourly", r#"charge_type = "postpaid""#)
            + &resource("ins-00000001", AUTO)),
    );
    assert_eq!(
        plan["changes"][0]["after"],
        json!({"charge_type": "prepaid", "renewal": "auto"})
    );
    assert_eq!(
        column(&plan["skipped"], "address"),
        ["policy.hourly[\"ins-00000001\"]"]
    );
}

#[test]
fn a_policy_stays_within_the_providers_regions() {
    let cloud = Cloud::with_instances([
        machine(1, json!({})),
        machine(2, json!({"region": "ap-tokyo"})),
        subscription(1, json!({})),
        subscription(2, json!({"region": "ap-tokyo"})),
    ]);
    let provider = "provider \"tencentcloud\" { regions = [\"ap-singapore\", \"ap-singapor\"] }\n";
    let plan = plan(
        &cloud,
        &format!("{provider}{}", policy_for_all("all", AUTO)),
    );
    assert_eq!(
        column(&plan["changes"], "id"),
        ["ins-00000001", "pack-00000001"]
    );
    assert!(column(&plan["warnings"], "message")[0].contains("ap-singapor;"));
}

#[test]
fn a_policy_that_matches_nothing_is_a_warning() {
    let cloud = tagged_fleet();
    let project = cloud
        .project("policy \"typo\" {\nmatch { tags = { env = \"prd\" } }\nrenewal = \"auto\"\n}");
    project
        .run(&["plan"])
        .exits(0)
        .prints("policy.typo (main.hcl:1:1) matches no instance");
    project.run(&["plan", "--fail-on-warning"]).exits(1);
}

#[test]
fn a_config_that_would_undo_its_own_change_is_an_error() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let step = |from: &str, to: &str| {
        policy_for_all(
            from,
            &format!("where = instance.renewal == \"{from}\"\nrenewal = \"{to}\""),
        )
    };
    assert_eq!(
        column(&plan(&cloud, &step("manual", "auto"))["changes"], "id"),
        ["ins-00000001"]
    );
    for config in [
        step("manual", "auto") + &step("auto", "manual"),
        step("manual", "auto") + &step("auto", "expire"),
    ] {
        cloud
            .project(&config)
            .run(&["plan"])
            .exits(1)
            .says("would undo its own change to ins-00000001")
            .says("main.hcl:6:1");
    }
}

#[test]
fn thousands_of_routine_changes_do_not_bury_a_purchase_or_a_lapse() {
    let fleet = (1..=3000).map(|number| {
        machine(
            number,
            json!({"charge_type": if number == 1500 { "postpaid" } else { "prepaid" }}),
        )
    });
    let cloud = Cloud::with_instances(fleet);
    let config = [
        policy_for_all("all", AUTO),
        resource("ins-00001500", BUY),
        resource("ins-00002000", r#"renewal = "expire""#),
    ];
    let run = cloud
        .project(&config.concat())
        .run(&["plan"])
        .exits(0)
        .prints("2998 instances")
        .prints("~ ins-00001500")
        .prints("~ ins-00002000");
    assert!(run.stdout.lines().count() < 60, "{}", run.stdout);
}

#[test]
fn a_misspelt_region_is_a_warning_whatever_the_policy_looks_for() {
    let regions = json!({"ap-tokyo": {"postgres": false}});
    let cloud = Cloud::start(json!({"regions": regions, "instances": [database(1, json!({}))]}));
    let project = cloud.project(
        r#"provider "tencentcloud" { regions = ["ap-singapore", "ap-tokio", "ap-tokyo"] }
policy "databases" {
  match { types = ["postgres_instance"] }
  renewal = "auto"
}"#,
    );
    let run = project.run(&["plan"]).exits(0).prints("Warnings (1)");
    run.prints("region ap-tokio; check its spelling");
}

#[test]
fn a_conversion_that_the_cloud_refuses_is_not_expected_to_undo_anything() {
    let scenario = json!({"converts_to_postpaid": false, "instances": [machine(1, json!({}))]});
    let cloud = Cloud::start(scenario);
    let leave = policy_for_all("leave", "priority = 1\ncharge_type = \"postpaid\"");
    let project = cloud.project(&(leave + &policy_for_all("renew", AUTO)));
    let plan = project.run(&["plan", "--format", "json"]).exits(0).json();
    assert_eq!(plan["changes"][0]["after"]["renewal"], "auto");
    assert_eq!(plan["warnings"], json!([]));
}

#[test]
fn a_where_that_compares_with_the_wrong_spelling_is_an_error() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let plan = |condition: &str| {
        let settings = format!("where = {condition}\nrenewal = \"expire\"");
        cloud
            .project(&policy_for_all("p", &settings))
            .run(&["plan"])
    };
    plan(r#"instance.product != "cvm""#)
        .exits(1)
        .says(r#"spelt "p_cvm""#);
    plan(r#""cvm" != instance.type"#)
        .exits(1)
        .says("its values are cvm_instance");
    plan(r#"instance.renewal != "AUTO""#)
        .exits(1)
        .says("is never");
    plan(r#"instance.product != "p_cvm""#)
        .exits(0)
        .prints("No changes");
}
