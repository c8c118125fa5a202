use super::*;
use crate::model::{ChargeType, Renewal};
use crate::sandbox::{Outcome, Told};

const CONVERT: &str = "ModifyInstancesChargeType";

fn with_fault(fault: Value) -> Caller {
    start(json!({"rates": false, "faults": [fault], "instances": [
        {"id": ONE, "charge_type": "postpaid"},
        {"id": TWO, "charge_type": "postpaid"},
        {"id": DATABASE},
    ]}))
}

#[tokio::test(start_paused = true)]
async fn the_ledger_tells_what_was_said_from_what_was_done() {
    for (effect, status, told, outcome) in [
        (
            json!("lose_request"),
            None,
            Told::Nothing,
            Outcome::NoEffect,
        ),
        (json!("lose_reply"), None, Told::Nothing, Outcome::Done),
        (json!("hang"), None, Told::Nothing, Outcome::NoEffect),
        (json!("hang_after"), None, Told::Nothing, Outcome::Done),
        (
            json!({"error": "InternalError"}),
            Some(200),
            Told::Error,
            Outcome::NoEffect,
        ),
        (
            json!({"error_after": "InternalError"}),
            Some(200),
            Told::Error,
            Outcome::Done,
        ),
        (
            json!({"http": 502}),
            Some(502),
            Told::Http,
            Outcome::NoEffect,
        ),
        (
            json!({"http_after": 504}),
            Some(504),
            Told::Http,
            Outcome::Done,
        ),
        (
            json!("fail_later"),
            Some(200),
            Told::Success,
            Outcome::Failed,
        ),
        (
            json!("never_show"),
            Some(200),
            Told::Success,
            Outcome::NoEffect,
        ),
    ] {
        let caller = with_fault(json!({"effect": effect}));
        let response = caller.send(CONVERT, purchase(&[ONE], 1)).await;
        assert_eq!(
            response.map(|(status, ..)| status.as_u16()),
            status,
            "{effect}"
        );
        wait(300).await;
        let write = caller.last_write();
        assert_eq!((write.told, write.outcome), (told, outcome), "{effect}");
        let is_done = outcome == Outcome::Done;
        assert_eq!(
            caller.instance(ONE).charge_type == ChargeType::Prepaid,
            is_done,
            "{effect}"
        );
        assert_eq!(
            caller.cloud.ledger().charges.len(),
            usize::from(is_done),
            "{effect}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_late_failure_of_one_machine_spares_its_batch() {
    let caller = with_fault(json!({"effect": "fail_later", "instance": TWO}));
    let reply = caller.ok(CONVERT, purchase(&[ONE, TWO], 1)).await;
    wait(300).await;
    let failed = caller.read_machine(TWO).await;
    assert_eq!(failed["LatestOperationState"], "FAILED");
    assert_eq!(failed["LatestOperationRequestId"], reply["RequestId"]);
    assert_eq!(caller.last_write().changed, [ONE]);
}

#[tokio::test(start_paused = true)]
async fn a_write_can_fail_inside_a_success_or_show_late() {
    let auto = json!({"DBInstanceIdSet": [DATABASE], "AutoRenewFlag": 1});
    let caller = with_fault(json!({"effect": "fail_inside"}));
    assert_eq!(
        caller.ok("SetAutoRenewFlag", auto.clone()).await["Count"],
        0
    );

    let caller = with_fault(json!({"effect": {"completion_ms": 9000}}));
    assert_eq!(caller.ok("SetAutoRenewFlag", auto).await["Count"], 1);
    wait(8999).await;
    assert_eq!(caller.instance(DATABASE).renewal, Some(Renewal::Manual));
    wait(1).await;
    assert_eq!(caller.instance(DATABASE).renewal, Some(Renewal::Auto));
}

/// An `x` for each of so many calls that is lost.
async fn losses(seed: u64, mut fault: Value, calls: usize) -> String {
    fault["effect"] = "lose_request".into();
    let caller = start(json!({"seed": seed, "rates": false, "faults": [fault]}));
    let mut pattern = String::new();
    for _ in 0..calls {
        let response = caller.send("GetCallerIdentity", json!({})).await;
        pattern.push(if response.is_some() { '.' } else { 'x' });
    }
    pattern
}

#[tokio::test(start_paused = true)]
async fn faults_strike_the_calls_they_name() {
    for (fault, pattern) in [
        (json!({}), "xxxxx"),
        (json!({"nth": 2}), ".x..."),
        (json!({"times": 2}), "xx..."),
        (json!({"nth": 3, "times": 2}), "..xx."),
        (json!({"service": "cvm"}), "....."),
        (json!({"region": "ap-tokyo"}), "....."),
        (json!({"instance": ONE}), "....."),
    ] {
        assert_eq!(losses(0, fault.clone(), 5).await, pattern, "{fault}");
    }
}

#[tokio::test(start_paused = true)]
async fn random_faults_follow_the_seed() {
    let run = |seed| losses(seed, json!({"probability": 0.25}), 200);
    let first = run(1).await;
    assert!((30..70).contains(&first.matches('x').count()), "{first}");
    assert_eq!(first, run(1).await);
    assert_ne!(first, run(2).await);
}

#[tokio::test(start_paused = true)]
async fn an_edit_follows_its_call() {
    let edits = json!([{"change": {"id": ONE, "price": 70}}, {"delete": "ins-zzzzzzzz"}]);
    let caller = with_fault(json!({"nth": 1, "effect": {"edit": edits}}));
    for price in [50.0, 70.0] {
        let quote = caller
            .ok("InquiryPriceModifyInstancesChargeType", purchase(&[ONE], 1))
            .await;
        assert_eq!(quote["Price"]["InstancePrice"]["DiscountPrice"], price);
    }
    assert_eq!(
        caller.cloud.ledger().failed_edits,
        ["there is no instance ins-zzzzzzzz"]
    );
}

#[tokio::test(start_paused = true)]
async fn replies_can_be_odd() {
    let caller = with_fault(json!({"effect": "numbers_as_strings"}));
    assert_eq!(
        caller.ok("DescribeInstances", json!({})).await["TotalCount"],
        "2"
    );

    let caller = with_fault(json!({"effect": "repeat_token"}));
    caller.edit(json!({"create": {"id": "pack-1"}}));
    let token = caller
        .ok("DescribeRenewInstances", json!({"MaxResults": 1}))
        .await["NextToken"]
        .take();
    let second = caller
        .ok(
            "DescribeRenewInstances",
            json!({"MaxResults": 1, "NextToken": token}),
        )
        .await;
    assert!(token.is_string() && second["NextToken"] == token);
}
