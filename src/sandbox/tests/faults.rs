use super::*;

fn with_fault(fault: Value) -> Caller {
    start(json!({"rates": false, "faults": [fault], "instances": [
        {"id": ONE, "charge_type": "postpaid"},
        {"id": TWO, "charge_type": "postpaid"},
        {"id": DATABASE},
    ]}))
}

#[tokio::test(start_paused = true)]
async fn the_ledger_tells_what_was_said_from_what_was_done() {
    // The effect, the HTTP status, what the caller was told, and the outcome.
    let table = json!([
        ["lose_request", null, "nothing", "no_effect"],
        ["lose_reply", null, "nothing", "done"],
        ["hang", null, "nothing", "no_effect"],
        ["hang_after", null, "nothing", "done"],
        [{"error": "InternalError"}, 200, "error", "no_effect"],
        [{"error_after": "InternalError"}, 200, "error", "done"],
        [{"http": 502}, 502, "http", "no_effect"],
        [{"http_after": 504}, 504, "http", "done"],
        ["fail_later", 200, "success", "failed"],
        ["never_show", 200, "success", "no_effect"],
    ]);
    for (effect, status, told, outcome) in cases::<(Value, _, _, _)>(table) {
        let caller = with_fault(json!({"effect": effect}));
        let response = caller.send(CONVERT, purchase(&[ONE], 1)).await;
        assert_eq!(response.map(|it| it.0.as_u16()), status, "{effect}");
        wait(300).await;
        let write = caller.last_write();
        assert_eq!((write.told, write.outcome), (told, outcome), "{effect}");
        let is_prepaid = caller.instance(ONE).charge_type == ChargeType::Prepaid;
        assert_eq!(is_prepaid, outcome == Outcome::Done, "{effect}");
        let charges = caller.cloud.ledger().charges.len();
        assert_eq!(charges, usize::from(is_prepaid), "{effect}");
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
    let auto = || database_flag(DATABASE, 1);
    let caller = with_fault(json!({"effect": "fail_inside"}));
    assert_eq!(caller.ok(SET_DATABASE_FLAG, auto()).await["Count"], 0);

    let caller = with_fault(json!({"effect": {"completion_ms": 9000}}));
    assert_eq!(caller.ok(SET_DATABASE_FLAG, auto()).await["Count"], 1);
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
        let response = caller.send(IDENTITY, json!({})).await;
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
        let quote = caller.ok(QUOTE, purchase(&[ONE], 1)).await;
        assert_eq!(quote["Price"]["InstancePrice"]["DiscountPrice"], price);
    }
    let failures = caller.cloud.ledger().failed_edits;
    assert_eq!(failures, ["there is no instance ins-zzzzzzzz"]);
}

#[tokio::test(start_paused = true)]
async fn replies_can_be_odd() {
    let caller = with_fault(json!({"effect": "numbers_as_strings"}));
    assert_eq!(caller.ok(MACHINES, json!({})).await["TotalCount"], "2");

    let caller = with_fault(json!({"effect": "repeat_token"}));
    caller.edit(json!({"create": {"id": "pack-1"}}));
    let token = caller.ok(BILLING, json!({"MaxResults": 1})).await["NextToken"].take();
    let next = json!({"MaxResults": 1, "NextToken": token});
    let second = caller.ok(BILLING, next).await;
    assert!(token.is_string() && second["NextToken"] == token);
}
