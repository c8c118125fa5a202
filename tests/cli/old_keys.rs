//! A key with the CAM policy of the first release keeps doing its job.

use serde_json::json;

use crate::support::hcl::{AUTO, BUY, column, instance, policy, resource};
use crate::support::{Cloud, Project, database, machine};

const FIRST_POLICY: &[&str] = &[
    "cvm:DescribeInstances",
    "cvm:DescribeZoneInstanceConfigInfos",
    "cvm:InquiryPriceModifyInstancesChargeType",
    "cvm:InquiryPriceRenewInstances",
    "finance:DescribeAccountBalance",
    "finance:DescribeRenewInstances",
    "postgres:DescribeDBInstances",
    "postgres:DescribeRegions",
    "postgres:InquiryPriceCreateDBInstances",
    "postgres:InquiryPriceRenewDBInstance",
    "region:DescribeRegions",
    "sts:GetCallerIdentity",
    "tag:GetResources",
    "cvm:ModifyInstancesRenewFlag",
    "finance:SetRenewal",
    "postgres:SetAutoRenewFlag",
    "cvm:ModifyInstancesChargeType",
    "postgres:ModifyDBInstanceChargeType",
];

fn account(allow: &[&str]) -> Cloud {
    let hourly = || json!({"charge_type": "postpaid", "project": "shop"});
    Cloud::start(json!({
        "keys": [{"secret_id": "sandbox-secret-id", "secret_key": "sandbox-secret-key", "allow": allow}],
        "instances": [
            machine(1, json!({})), machine(2, hourly()), database(1, hourly()),
            {"id": "disk-00000001", "attached_to": "ins-00000001"},
            {"id": "cdb-00000001", "renewal_period": "1y"}, {"id": "cdb-00000002", "charge_type": "postpaid"},
            {"id": "crs-00000001", "isolated": true}, {"id": "lhins-00000001"},
        ],
    }))
}

#[test]
fn it_plans_applies_lists_imports_and_forecasts_with_notes() {
    let cloud = account(FIRST_POLICY);
    let project = cloud.project(&policy("all", "", BUY));
    let notes = project.plan(0)["notes"].to_string();
    assert!(
        notes.contains("lacks the permission tag:GetTagValues"),
        "{notes}"
    );
    let results = project.apply_saved(0);
    assert_eq!(column(&results["results"], "outcome"), ["applied"; 6]);
    for permission in ["tag:CreateTag", "finance:DescribeDealsByCond"] {
        assert!(
            results["notes"].to_string().contains(permission),
            "{results}"
        );
    }
    assert_eq!(cloud.charges().len(), 2);
    let listed = project
        .run(&["list", "--format", "json"])
        .exits(0)
        .says("lacks the permission cdb:DescribeDBInstances")
        .json();
    assert_eq!(listed["instances"].as_array().unwrap().len(), 7);
    project.run(&["forecast"]).exits(0);
    cloud
        .connect(Project::empty())
        .run(&["import"])
        .exits(0)
        .prints("cdb-00000001");
}

#[test]
fn it_sees_a_lapsing_disk_and_notes_change_no_exit_status() {
    let cloud = account(FIRST_POLICY);
    let project = cloud.project(&resource("ins-00000001", AUTO));
    assert_eq!(
        column(&project.plan(0)["warnings"], "id"),
        ["disk-00000001"]
    );
    project.write(
        "main.hcl",
        resource("lhins-00000001", "renewal = \"manual\""),
    );
    project
        .run(&["plan", "--fail-on-warning", "--detailed-exitcode"])
        .exits(0)
        .prints("Notes (1)");
}

#[test]
fn a_where_on_the_whole_instance_needs_nothing_new() {
    let cloud = account(FIRST_POLICY);
    let settings = format!("where = lookup(instance, \"id\") == \"lhins-00000001\"\n{AUTO}");
    let plan = cloud.project(&policy("p", "", &settings)).plan(0);
    assert_eq!(column(&plan["changes"], "id"), ["lhins-00000001"]);
}

#[test]
fn a_config_that_needs_more_is_told_which_permission() {
    let cloud = account(FIRST_POLICY);
    cloud
        .project(&instance("cdb-00000002", BUY))
        .run(&["plan"])
        .exits(1)
        .says("cdb:DescribeDBInstances");
    cloud
        .project(&policy("p", "projects = [\"shop\"]", AUTO))
        .run(&["plan"])
        .exits(1)
        .says("tag:DescribeProjects");
}

#[test]
fn no_renewal_is_bought_without_a_claim() {
    let cloud = account(&[FIRST_POLICY, &["cvm:RenewInstances"]].concat());
    let project = cloud.project(&resource(
        "ins-00000001",
        "paid_through = timeadd(plantimestamp(), \"4000h\")",
    ));
    let result = &project.apply_saved(1)["results"][0];
    assert_eq!(result["outcome"], "not_attempted");
    assert!(
        result["message"].to_string().contains("tag:CreateTag"),
        "{result}"
    );
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn listing_one_product_needs_no_permission_for_another() {
    let cloud = account(&[
        "cvm:*",
        "finance:DescribeRenewInstances",
        "region:*",
        "sts:*",
        "tag:*",
    ]);
    let project = cloud.project(&(policy("all", "", AUTO) + &resource("postgres-00000001", "")));
    let listed = project
        .run(&["list", "--product", "cvm", "--format", "json"])
        .exits(0)
        .json();
    assert_eq!(
        (column(&listed["instances"], "id").len(), &listed["notes"]),
        (2, &json!([]))
    );
}
