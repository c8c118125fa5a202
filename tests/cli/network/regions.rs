//! Which regions are read, and at which gateways.

use serde_json::json;

use super::{EVERYTHING_AUTO, behind, plan, planned};
use crate::support::{Answer, Cloud, Mock, database, machine};

#[test]
fn a_region_that_only_billing_mentions_is_read_in_full_at_its_own_address() {
    let zone = "ap-shanghai-fsi";
    let cloud = Cloud::with_instances([
        machine(1, json!({"region": zone})),
        database(1, json!({"region": zone, "listed": false})),
        machine(2, json!({"region": "eu-frankfurt", "listed": false})),
    ]);
    let mock = Mock::in_front_of(cloud.url());
    let template = format!("{}/{{service}}/{{region}}", mock.url());
    let project = behind(&mock, &cloud).env("RENEWCTL_ENDPOINT", &template);
    assert_eq!(
        planned(&project),
        ["ins-00000001", "ins-00000002", "postgres-00000001"]
    );
    let lines: Vec<String> = mock.seen().into_iter().map(|seen| seen.line).collect();
    for service in ["cvm", "postgres"] {
        assert!(
            lines.contains(&format!("POST /{service}/{zone}")),
            "{lines:?}"
        );
    }
}

#[test]
fn a_region_that_a_product_does_not_serve_is_no_error() {
    let cloud = Cloud::start(json!({
        "regions": {"ap-tokyo": {"postgres": false}, "ap-seoul": {"cvm": false}, "ap-bangkok": {}},
        "instances": [machine(1, json!({"region": "ap-tokyo"})), database(1, json!({"region": "ap-seoul"}))],
        "faults": [{"action": "DescribeDBInstances", "region": "ap-bangkok",
                    "effect": {"error": "InvalidParameterValue.RegionNotSupported"}}],
    }));
    let project = cloud.project(EVERYTHING_AUTO);
    assert_eq!(planned(&project), ["ins-00000001", "postgres-00000001"]);
}

#[test]
fn a_region_that_cannot_be_read_is_an_error() {
    let cloud = Cloud::start(json!({
        "regions": {"ap-tokyo": {}},
        "faults": [{"service": "cvm", "region": "ap-tokyo", "effect": {"error": "UnauthorizedOperation"}}],
    }));
    plan(&cloud.project(EVERYTHING_AUTO))
        .exits(1)
        .says("cvm:DescribeInstances in ap-tokyo")
        .says("allow cvm:DescribeInstances in the key's CAM policy");
}

/// The ids planned when the lists have `region` too, and every read there gets `code`.
fn planned_beside(
    region: &'static str,
    state: &'static str,
    code: &'static str,
    hcl: &str,
) -> Vec<String> {
    let cloud = Cloud::with_instances([machine(1, json!({"listed": false}))]);
    let url = cloud.url().to_owned();
    let mock = Mock::start(move |seen| {
        if seen.header("x-tc-region") == region {
            return Answer::error(code, "not here");
        }
        let mut reply = seen.forward(&url);
        if seen.action() == "DescribeRegions" {
            let regions = reply["Response"]["RegionSet"].as_array_mut().unwrap();
            regions.push(json!({"Region": region, "RegionState": state}));
        }
        Answer::json(&reply)
    });
    let project = behind(&mock, &cloud);
    project.write("main.hcl", hcl);
    let ids = planned(&project);
    assert!(
        mock.seen()
            .iter()
            .any(|seen| seen.header("x-tc-region") == region)
    );
    ids
}

#[test]
fn a_retired_region_or_a_closed_finance_zone_in_the_lists_is_no_error() {
    let named = "resource \"cvm_instance\" \"a\" {\nid = \"ins-00000001\"\nrenewal = \"auto\"\n}\n";
    for (region, state, code) in [
        ("na-toronto", "UNAVAILABLE", "InvalidParameterValue"),
        ("ap-shanghai-fsi", "AVAILABLE", "UnauthorizedOperation"),
    ] {
        for hcl in [EVERYTHING_AUTO, named] {
            assert_eq!(planned_beside(region, state, code, hcl), ["ins-00000001"]);
        }
    }
}

#[test]
fn a_refusal_is_an_error_where_the_product_is_on_sale_or_billed_or_asked_for() {
    let zone = "ap-shanghai-fsi";
    let asking = format!("provider \"tencentcloud\" {{\nregions = [\"{zone}\"]\n}}\n");
    for (region, listed, provider, code) in [
        ("ap-tokyo", false, "", "InvalidParameterValue"),
        (zone, true, "", "UnauthorizedOperation"),
        (zone, false, &asking, "UnauthorizedOperation"),
    ] {
        let cloud =
            Cloud::with_instances([machine(1, json!({"region": region, "listed": listed}))]);
        cloud.set_faults(json!([{"service": "cvm", "region": region, "effect": {"error": code}}]));
        plan(&cloud.project(&format!("{provider}{EVERYTHING_AUTO}")))
            .exits(1)
            .says(&format!("cvm:DescribeInstances in {region}: {code}"));
    }
}
