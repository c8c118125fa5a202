//! A `where` that compares an attribute with a value that it never has.

use serde_json::json;

use crate::support::hcl::{column, policy_for_all};
use crate::support::{Cloud, Project, Run, database, machine, subscription};

const NAMES: &str = r#"
variable "only" { default = "all" }
variable "none" { default = "" }
variable "keep" { default = "cdb,redis" }
locals {
  keep  = ["cdb", "redis"]
  rules = [{ product = "redis", region = "ap-singapore" }]
  types = { cvm_instance = true, postgres = false }
}
"#;

fn config(condition: &str) -> String {
    let settings = format!("where = {condition}\nrenewal = \"expire\"");
    NAMES.to_owned() + &policy_for_all("p", &settings)
}

fn validate(condition: &str) -> Run {
    Project::with_config(&config(condition)).run(&["validate"])
}

fn cloud() -> Cloud {
    Cloud::with_instances([
        machine(1, json!({})),
        database(2, json!({})),
        subscription(3, json!({"product": "p_redis", "region": "ap-singapore"})),
    ])
}

#[test]
fn every_way_to_compare_a_product_catches_its_spelling() {
    let cloud = cloud();
    for condition in [
        r#"!contains(["cdb", "redis"], instance.product)"#,
        r#"!contains(local.keep, instance["product"])"#,
        r#"!contains(split(",", var.keep), lower(instance.product))"#,
        r#"try({ redis = false }[instance.product], true)"#,
        r#"lookup({ P_REDIS = false }, instance.product, true)"#,
        r#"!can(index(local.keep, instance.product))"#,
        r#"length(setintersection(local.keep, [instance.product])) == 0"#,
        r#"length(setsubtract([instance.product], local.keep)) > 0"#,
        r#"alltrue([for kept in local.keep : kept != instance.product])"#,
        r#"!startswith(instance.product, "redis")"#,
        r#"!can(regex("^(cdb|redis)$", instance.product))"#,
        r#"!(instance.name == "other" && instance.product == local.keep[1])"#,
        r#"!anytrue([for it in local.rules : it.product == instance.product && it.region == instance.region])"#,
    ] {
        let run = cloud.project(&config(condition)).run(&["plan"]);
        assert!(
            run.stderr.contains(r#"spelt "p_redis" here"#),
            "{condition}: {run:?}"
        );
        run.exits(1);
    }
}

#[test]
fn a_condition_that_is_right_spares_what_it_names() {
    let cloud = cloud();
    for condition in [
        r#"!contains(["p_cdb", "p_redis"], instance.product)"#,
        r#"!contains(["redis", "p_redis"], instance.product)"#,
        r#"!contains(local.keep, trimprefix(instance.product, "p_"))"#,
        r#"instance.product != "redis" && instance.product != "p_redis""#,
        r#"!endswith(instance.product, "redis")"#,
        r#"upper(instance.product) != "P_REDIS""#,
        r#"!startswith(instance.product, "p_") || instance.product == "p_cvm""#,
        r#"instance.name != "redis" && instance.type != "subscription""#,
    ] {
        let run = cloud.project(&config(condition)).run(&["plan", "-json"]);
        let plan = run.exits(0).json();
        let mut types = column(&plan["changes"], "type");
        types.sort_unstable();
        assert_eq!(types, ["cvm_instance", "postgres_instance"], "{condition}");
    }
}

#[test]
fn validate_catches_the_attributes_whose_values_are_known() {
    for (condition, wrong) in [
        (r#"contains(["auto", "manul"], instance.renewal)"#, "manul"),
        (
            r#"contains(["expire", "自动续费"], instance.renewal)"#,
            "自动续费",
        ),
        (r#"instance.renewal != "never""#, "never"),
        (r#"instance.renewal != """#, ""),
        (r#"lookup(local.types, instance.type, true)"#, "postgres"),
        (
            r#"try(instance.tags.a == "b" && instance.type == "cvm", false)"#,
            "cvm",
        ),
        (r#"startswith(instance.charge_type, "POST")"#, "POSTpaid"),
        (
            r#"contains(["spot", "postpaid_by_hour"], instance.charge_type)"#,
            "postpaid_by_hour",
        ),
        (r#"instance.region != "广州""#, "广州"),
        (
            r#"!contains(["ap-tokyo", "Singapore"], instance.region)"#,
            "Singapore",
        ),
        (r#"!startswith(instance.region, "AP-")"#, "AP-bangkok"),
    ] {
        let run = validate(condition).exits(1);
        run.says(&format!("\"{wrong}\"\n")).says("main.hcl:12:");
    }
}

#[test]
fn what_may_be_meant_is_only_a_warning() {
    for (condition, doubt) in [
        (
            r#"contains(["spot", "reserved"], instance.charge_type)"#,
            r#"is never "reserved""#,
        ),
        ("instance.type != var.only", r#"is never "all""#),
        (
            r#"instance.region != "ap-guangzou""#,
            r#"did you mean "ap-guangzhou"?"#,
        ),
    ] {
        validate(condition).exits(0).says(doubt);
    }
}

#[test]
fn a_condition_that_is_right_gets_no_word() {
    for condition in [
        r#"var.only == "all" || instance.type == var.only"#,
        r#"var.only == "all" ? true : instance.type == var.only"#,
        r#"!contains(split(",", var.none), instance.type)"#,
        r#"coalesce(instance.renewal, "none") == "none""#,
        r#"upper(instance.renewal) == "AUTO""#,
        r#"contains(["auto", "NOTIFY_AND_AUTO_RENEW"], instance.renewal)"#,
        r#"startswith(instance.type, "cvm") || endswith(instance.charge_type, "paid")"#,
        r#"can(regex("^(pre|post)paid$", instance.charge_type))"#,
        r#"strcontains("auto,manual", instance.renewal)"#,
        r#"upper(instance.region) == "AP-SHANGHAI" || instance.region == "me-riyadh""#,
        r#"split("-", instance.region)[1] == "guangzhou""#,
        r#""${instance.type}/${instance.renewal}" == "cvm_instance/auto""#,
        r#"lookup(instance.tags, instance.type, "no") == "yes""#,
    ] {
        assert_eq!(validate(condition).exits(0).stderr, "", "{condition}");
    }
}

#[test]
fn a_test_for_null_guards_what_follows_it() {
    let condition = "instance.age_days != null && instance.age_days >= 0";
    let plan = cloud().project(&config(condition)).run(&["plan", "-json"]);
    let plan = plan.exits(0).json();
    let types = column(&plan["changes"], "type");
    assert!(
        types.contains(&"cvm_instance") && !types.contains(&"subscription"),
        "{types:?}"
    );
}
