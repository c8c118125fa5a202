use super::*;
use crate::model::Kind;

#[test]
fn a_bad_scenario_is_refused_with_the_place_and_the_cause() {
    let scenarios = json!([
        [[], "expected a JSON object"],
        [{"format_version": 3, "new": 1}, "its format_version is 3"],
        [{"latency": 1}, "unknown field `latency`"],
        [{"latency_ms": -1}, "latency_ms: invalid value"],
        [{"rate_share_taken": 2}, "rate_share_taken: must be from 0 to 1"],
        [{"balance": "1e20"}, "balance: cannot be more than"],
        [{"faults": [{"effect": "explode"}]}, "faults[0].effect: unknown variant"],
        [{"faults": [{"effect": "hang", "action": "Describe"}]}, "faults[0]: no action"],
        [{"faults": [{"effect": "fail_later", "action": "SetRenewal"}]}, "faults[0]: no action"],
    ]);
    let instances = json!([
        [{}, "instances[1]: id: expected a string"],
        [{"id": TWO}, "two instances have the id ins-00000002"],
        [{"id": ONE, "renew": 1}, "instances[1]: renew: unknown field"],
        [{"id": ONE, "renewal": "on"}, "instances[1]: renewal: unknown variant"],
        [{"id": ONE, "price": -1}, "price: cannot be negative"],
        [{"id": ONE, "expires": 1e18}, "expires: is more than 100 years away"],
        [{"id": ONE, "region": null}, "region: cannot be null"],
        [{"id": "x", "type": "cvm_instance"}, "does not fit a cvm_instance"],
    ]);
    let check = |scenario: Value, complaint: String| {
        let cloud = Scenario::from_json(scenario.clone()).and_then(Cloud::new);
        let error = format!("{:#}", cloud.unwrap_err());
        assert!(error.contains(&complaint), "{scenario}: {error}");
    };
    for (scenario, complaint) in cases(scenarios) {
        check(scenario, complaint);
    }
    for (instance, complaint) in cases::<(Value, _)>(instances) {
        check(json!({"instances": [{"id": TWO}, instance]}), complaint);
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_format_still_reads() {
    let fixture = include_str!("../../../tests/fixtures/sandbox/scenario-v1.json");
    let caller = start(serde_json::from_str(fixture).unwrap())
        .with_key("id", "key")
        .with("x-tc-token", "token");
    let balance = caller.ok("DescribeAccountBalance", json!({})).await;
    assert_eq!(balance["RealBalance"], 0.0);
    assert_eq!(balance["RealCreditBalance"], 123_450.0);
    assert_eq!(caller.expiry(ONE), "2027-01-02T12:00:00Z");
    let kinds = Vec::from_iter(caller.cloud.instances().iter().map(|it| it.kind));
    assert_eq!(kinds, Kind::ALL);
}

#[tokio::test(start_paused = true)]
async fn an_edit_of_the_charge_type_brings_or_ends_a_term() {
    let caller = with_instances(json!([{"id": ONE, "renewal": "auto", "name": "kept"}]));
    caller.edit(json!({"change": {"id": ONE, "charge_type": "POSTPAID"}}));
    let machine = caller.instance(ONE);
    assert_eq!((machine.renewal, machine.expires), (None, None));
    caller.edit(json!({"change": {"id": ONE, "charge_type": "prepaid"}}));
    let machine = caller.instance(ONE);
    assert_eq!(machine.renewal, Some(Renewal::Manual));
    assert_eq!(machine.name, "kept");
    assert!(machine.expires > Some(caller.cloud.now()));
}

#[tokio::test(start_paused = true)]
async fn dates_at_the_ends_of_time_do_no_harm() {
    let caller = start(json!({"now": "9999-12-01T00:00:00Z", "instances": [
        {"id": ONE, "renewal": "auto", "renewal_period": "5000y", "price": 0, "expires": 1},
        {"id": DATABASE, "expires": "-009999-01-03T00:00:00Z"},
    ]}));
    caller.ok(BILLING, json!({"MaxResults": 9})).await;
    caller.cloud.advance_to(Timestamp::MAX).unwrap();
    assert_eq!(caller.read_machine(ONE).await["InstanceId"], ONE);
    assert_eq!(caller.cloud.instance(DATABASE), None);
}

#[tokio::test(start_paused = true)]
async fn an_id_tells_a_subscriptions_product_only_from_version_2() {
    let second = include_str!("../../../tests/fixtures/sandbox/scenario-v2.json");
    let first = r#"{"format_version": 1, "instances": [{"id": "disk-00000001"}]}"#;
    for (text, product) in [(first, "p_cos"), (second, "p_cbs")] {
        let cloud = Cloud::new(Scenario::parse(text).unwrap()).unwrap();
        assert_eq!(cloud.instance("disk-00000001").unwrap().product, product);
    }
}
