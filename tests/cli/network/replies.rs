//! Replies that are loose, foreign or endless.

use serde_json::{Value, json};

use super::{EVERYTHING_AUTO, behind, plan, planned, talking_to};
use crate::support::{Answer, BUY_EVERYTHING, Cloud, Mock, database, machine, subscription};

const IDS: [&str; 3] = ["ins-00000001", "pack-00000001", "postgres-00000001"];

fn one_of_each() -> Cloud {
    Cloud::with_instances([machine, database, subscription].map(|make| make(1, json!({}))))
}

/// Stands in front of `cloud`, and shows `alter` every object in its replies.
fn altering(cloud: &Cloud, alter: fn(&mut serde_json::Map<String, Value>)) -> Mock {
    fn visit(value: &mut Value, alter: fn(&mut serde_json::Map<String, Value>)) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| visit(item, alter)),
            Value::Object(members) => {
                members.values_mut().for_each(|item| visit(item, alter));
                alter(members);
            }
            _ => {}
        }
    }
    let url = cloud.url().to_owned();
    Mock::start(move |seen| {
        let mut reply = seen.forward(&url);
        visit(&mut reply, alter);
        Answer::json(&reply)
    })
}

#[test]
fn numbers_as_strings_and_unknown_fields_change_nothing() {
    let cloud = one_of_each();
    let digest = plan(&cloud.project(EVERYTHING_AUTO)).exits(0).json()["digest"].take();
    let mock = altering(&cloud, |members| {
        for value in members.values_mut().filter(|value| value.is_number()) {
            *value = format!("{value}.0").into();
        }
        members.insert("Novel".to_owned(), json!({"Nested": [1, null]}));
    });
    let project = behind(&mock, &cloud);
    assert_eq!(plan(&project).exits(0).json()["digest"], digest);
    project.run(&["apply", "--auto-approve"]).exits(0);
    assert!(planned(&project).is_empty());
}

#[test]
fn whatever_is_not_essential_can_be_null() {
    let cloud = one_of_each();
    let mock = altering(&cloud, |members| {
        let essential = [
            "Response",
            "RequestId",
            "AccountId",
            "RegionSet",
            "Region",
            "InstanceSet",
            "InstanceList",
            "DBInstanceSet",
            "InstanceId",
            "DBInstanceId",
            "ProductCode",
            "InstanceChargeType",
            "PayType",
        ];
        for (name, value) in members {
            if !essential.contains(&name.as_str()) {
                *value = Value::Null;
            }
        }
    });
    assert_eq!(planned(&behind(&mock, &cloud)), IDS);
}

#[test]
fn unknown_states_are_tolerated_and_an_unknown_charge_type_is_left_alone() {
    let cloud = one_of_each();
    let mock = altering(&cloud, |members| {
        for (name, value) in members {
            if name.ends_with("State") || name.ends_with("Status") || name == "PayType" {
                *value = "SOMETHING_NEW".into();
            }
        }
    });
    let project = behind(&mock, &cloud);
    assert_eq!(planned(&project), IDS[..2]);
    assert_eq!(plan(&project).json()["skipped"][0]["id"], IDS[2]);
}

#[test]
fn a_list_of_the_wrong_type_is_not_taken_for_an_empty_one() {
    let cloud = one_of_each();
    let mock = altering(&cloud, |members| {
        if let Some(list) = members.get_mut("InstanceList") {
            *list = "s3cret".into();
        }
    });
    let run = plan(&behind(&mock, &cloud)).exits(1);
    let run = run.says("billing:DescribeRenewInstances");
    assert!(!run.says("unexpected type").stderr.contains("s3cret"));
}

#[test]
fn a_proxys_page_gets_an_error_with_the_status_and_the_host() {
    let gateway = Mock::start(|_| Answer::http(407, &[], "<html>Who are you?</html>"));
    let host = gateway.url().trim_start_matches("http://");
    let run = talking_to(&gateway).run(&["whoami"]).exits(1);
    run.says(&format!("{host} answered HTTP 407"))
        .says("HTTPS_PROXY");
    assert_eq!(gateway.seen().len(), 1);
}

#[test]
fn a_read_outlasts_a_bad_gateway_and_a_dropped_connection() {
    let cloud = one_of_each();
    cloud.set_faults(json!([
        {"action": "DescribeInstances", "nth": 1, "effect": {"http": 502}},
        {"action": "DescribeRenewInstances", "nth": 1, "effect": "lose_reply"},
        {"action": "DescribeDBInstances", "nth": 1, "effect": {"error": "DBError"}},
    ]));
    assert_eq!(planned(&cloud.project(EVERYTHING_AUTO)), IDS);
}

#[test]
fn a_reply_is_capped_whether_or_not_it_states_its_length() {
    let stated =
        Mock::start(|_| Answer(b"HTTP/1.1 200 \r\ncontent-length: 99999999\r\n\r\n".into()));
    let unstated = Mock::start(|_| {
        let mut bytes = b"HTTP/1.1 200 \r\n\r\n".to_vec();
        bytes.extend(vec![b' '; 51 << 20]);
        Answer(bytes)
    });
    for gateway in [stated, unstated] {
        (talking_to(&gateway).run(&["whoami"]).exits(1)).says("larger than 50 MB");
    }
}

#[test]
fn a_page_token_that_repeats_ends_in_an_error() {
    let tagged = |number| subscription(number, json!({"tags": {"env": "prod"}}));
    let cloud = Cloud::with_instances((1..=450).map(tagged));
    let by_tag = EVERYTHING_AUTO.replace("{}", "{ tags = { env = \"prod\" } }");
    for (action, listing) in [
        ("DescribeRenewInstances", "billing"),
        ("GetResources", "tag"),
    ] {
        cloud.set_faults(
            json!([{"action": action, "nth": 2, "times": 9, "effect": "repeat_token"}]),
        );
        plan(&cloud.project(&by_tag))
            .exits(1)
            .says(&format!("the {listing} listing repeats a page token"));
    }
}

#[test]
fn a_term_quoted_at_zero_has_an_unknown_price_that_no_limit_covers() {
    let free = json!({"charge_type": "postpaid", "price": 0});
    let cloud = Cloud::with_instances([machine(1, free)]);
    let project = cloud.project(BUY_EVERYTHING);
    let change = plan(&project).exits(0).json()["changes"][0].take();
    assert_eq!(change["price_unknown"], "the cloud quoted a price of zero");
    project.write("limits.hcl", "limits {\n  max_spend = 1\n}\n");
    project.run(&["apply", "--auto-approve"]).exits(1);
    assert!(cloud.writes().is_empty());
}

#[test]
fn a_database_whose_class_is_no_longer_sold_can_still_be_converted() {
    let cloud = Cloud::with_instances([database(1, json!({"charge_type": "postpaid"}))]);
    let refusal = json!({"error": "InvalidParameterValue.SpecNotRecognizedError"});
    cloud.set_faults(json!([{"action": "InquiryPriceCreateDBInstances", "effect": refusal}]));
    let project = cloud.project(BUY_EVERYTHING);
    (project.run(&["plan", "--out", "plan.json"]).exits(0)).prints("SpecNotRecognizedError");
    project.run(&["apply", "plan.json"]).exits(0);
    assert_eq!(cloud.charges().len(), 1);
}
