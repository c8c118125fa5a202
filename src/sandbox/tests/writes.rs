use super::*;
use crate::model::Period;

fn set_renewal(id: &str, product: &str, period: Option<(&str, &str)>) -> Value {
    let mut parameters = json!({"InstanceId": id, "ProductCode": product, "RegionCode": "ap-others", "RenewFlag": AUTO});
    if let Some((length, unit)) = period {
        parameters["RenewPeriod"] = length.into();
        parameters["RenewPeriodUnit"] = unit.into();
    }
    parameters
}

#[tokio::test(start_paused = true)]
async fn a_machines_write_lingers_then_operates_then_shows() {
    let machine = json!({"id": ONE, "renewal_period": "1y", "last_operation": {"failed": true}});
    let caller = with_instances(json!([machine]));
    let request_id = caller.ok(SET_FLAG, flag(&[ONE], AUTO)).await["RequestId"].take();
    let seen = async || {
        let machine = caller.read_machine(ONE).await;
        let is_own = machine["LatestOperationRequestId"] == request_id;
        json!([
            machine["LatestOperationState"],
            is_own,
            machine["RenewFlag"]
        ])
    };
    assert_eq!(seen().await, json!(["FAILED", false, MANUAL]));
    assert_eq!(caller.last_write().outcome, Outcome::Pending);
    let code = "OperationDenied.InstanceOperationInProgress";
    caller.refused(SET_FLAG, flag(&[ONE], AUTO), code).await;
    wait(150).await;
    assert_eq!(seen().await, json!(["OPERATING", true, MANUAL]));
    wait(150).await;
    assert_eq!(seen().await, json!(["SUCCESS", true, AUTO]));
    assert_eq!(caller.instance(ONE).renewal_period, Some(Period::MONTH));
    let writes = caller.cloud.ledger().writes;
    let outcomes = Vec::from_iter(writes.iter().map(|it| (it.told, it.outcome)));
    let refusal = (Told::Error, Outcome::NoEffect);
    assert_eq!(outcomes, [(Told::Success, Outcome::Done), refusal]);
}

#[tokio::test(start_paused = true)]
async fn someone_elses_operation_ends_by_itself() {
    let caller = with_instances(json!([{"id": ONE, "busy_ms": 5000}]));
    let state = async || caller.read_machine(ONE).await["LatestOperationState"].take();
    assert_eq!(state().await, "OPERATING");
    wait(5000).await;
    assert_eq!(state().await, "SUCCESS");
    caller.ok(SET_FLAG, flag(&[ONE], AUTO)).await;
}

#[tokio::test(start_paused = true)]
async fn one_bad_machine_fails_its_batch_unnamed() {
    let table = json!([
        [SET_FLAG, {"region": "ap-tokyo"}, "NotFound"],
        [SET_FLAG, {"isolated": true}, "InstanceStateIsolating"],
        [SET_FLAG, {"charge_type": "postpaid"}, "InstanceChargeType"],
        [SET_FLAG, {"charge_type": "underwritten"}, "OnlySupportAutoRenew"],
        [CONVERT, {"charge_type": "prepaid"}, "InstanceChargeType"],
        [CONVERT, {"charge_type": "spot"}, "InstanceChargeType"],
        [CONVERT, {"charge_type": "postpaid", "unconvertible": "red_hat"}, "RedHatInstanceUnsupported"],
        [CONVERT, {"charge_type": "postpaid", "edge_zone": true}, "InstanceMixedZoneType"],
        [CONVERT, {"charge_type": "postpaid", "price": 100_000}, "InsufficientBalance"],
    ]);
    for (action, mut bad, code) in cases::<(String, Value, String)>(table) {
        let (charge_type, parameters) = match action.as_str() {
            CONVERT => ("postpaid", purchase(&[ONE, TWO], 1)),
            _ => ("prepaid", flag(&[ONE, TWO], MANUAL)),
        };
        bad["id"] = TWO.into();
        let good = json!({"id": ONE, "charge_type": charge_type, "renewal": "auto"});
        let caller = with_instances(json!([good, bad]));
        let before = caller.cloud.instances();
        let error = &caller.reply(&action, parameters).await["Error"];
        let found = error["Code"].as_str().unwrap();
        assert!(found.ends_with(&code), "{bad}: {error}");
        assert!(!error.to_string().contains(TWO));
        wait(1000).await;
        assert_eq!(caller.cloud.instances(), before);
        assert_eq!(caller.cloud.ledger().charges, []);
    }
}

#[tokio::test(start_paused = true)]
async fn a_conversion_costs_its_quote_and_locks_the_flag_briefly() {
    let caller = start(
        json!({"now": "2027-01-31T04:00:00Z", "balance": 1000, "instances": [
            {"id": ONE, "charge_type": "postpaid", "price": "50.1", "bandwidth_price": 5, "disk_price": 10},
        ]}),
    );
    let mut order = purchase(&[ONE], 3);
    let price = &caller.ok(QUOTE, order.clone()).await["Price"];
    assert_eq!(price["InstancePrice"]["DiscountPrice"], 150.3);
    order["ModifyPortableDataDisk"] = true.into();
    let price = &caller.ok(QUOTE, order.clone()).await["Price"];
    assert_eq!(price["InstancePrice"]["DiscountPrice"], 180.3);
    assert_eq!(price["BandwidthPrice"]["DiscountPrice"], 15.0);

    caller.ok(CONVERT, order).await;
    assert!(caller.last_write().purchase);
    let balance = caller.ok("DescribeAccountBalance", json!({})).await;
    assert_eq!(balance["RealBalance"], 80_470.0);
    wait(300).await;
    let machine = caller.read_machine(ONE).await;
    assert_eq!(machine["ExpiredTime"], "2027-04-30T04:00:00Z");
    assert_ne!(caller.code(SET_FLAG, flag(&[ONE], AUTO)).await, "ok");
    wait(200).await;
    caller.ok(SET_FLAG, flag(&[ONE], AUTO)).await;
}

#[tokio::test(start_paused = true)]
async fn a_move_to_postpaid_is_quoted_by_the_hour_where_it_is_allowed() {
    let order = || json!({"InstanceIds": [ONE], "InstanceChargeType": "POSTPAID_BY_HOUR"});
    let caller = with_instances(json!([{"id": ONE}]));
    let price = &caller.ok(QUOTE, order()).await["Price"];
    assert_eq!(price["InstancePrice"]["UnitPriceDiscount"], 0.1);
    caller.ok(CONVERT, order()).await;
    wait(300).await;
    let machine = caller.instance(ONE);
    assert_eq!(machine.charge_type, ChargeType::Postpaid);
    assert_eq!((machine.renewal, machine.expires), (None, None));
    assert!(!caller.last_write().purchase);

    let strict = start(json!({"converts_to_postpaid": false, "instances": [{"id": ONE}]}));
    assert_eq!(strict.code(QUOTE, order()).await, "InvalidParameterValue");
    let regions = json!({"ap-singapore": {"conversion": false}});
    let remote = start(json!({"regions": regions, "instances": [{"id": ONE}]}));
    assert_eq!(remote.code(QUOTE, order()).await, "UnsupportedRegion");
}

#[tokio::test(start_paused = true)]
async fn set_renewal_fails_inside_a_success_and_forgets_an_unsent_period() {
    let caller = with_instances(json!([{"id": "pack-1", "allowed_periods": ["1m", "1y"]}]));
    let failures = async |product, period| {
        let parameters = set_renewal("pack-1", product, period);
        caller.ok("SetRenewal", parameters).await["InstanceList"].take()
    };
    for (product, period) in [("p_cvm", None), ("p_cos", Some(("3", "m")))] {
        let failed = failures(product, period).await;
        assert_eq!(column(&failed, "InstanceId"), ["pack-1"]);
        assert_eq!(caller.last_write().told, Told::FailureInside);
    }
    assert_eq!(caller.instance("pack-1").renewal, Some(Renewal::Manual));
    for (period, months) in [(Some(("1", "y")), 12), (None, 1)] {
        assert_eq!(failures("p_cos", period).await, json!([]));
        let period = caller.instance("pack-1").renewal_period;
        assert_eq!(period.unwrap().months(), months);
    }
}

#[tokio::test(start_paused = true)]
async fn a_database_is_estimated_bought_and_only_then_flagged() {
    let database = json!({"id": DATABASE, "charge_type": "postpaid", "price": 82, "estimate": 80});
    let caller = with_instances(json!([database]));
    let expire = || caller.ok(SET_DATABASE_FLAG, database_flag(DATABASE, 2));
    assert_eq!(expire().await["Count"], 0);

    let shown = &caller.ok(DATABASES, json!({})).await["DBInstanceSet"][0];
    let alike = json!({"Zone": shown["Zone"], "SpecCode": shown["DBInstanceClass"],
                       "Storage": shown["DBInstanceStorage"], "InstanceCount": 1, "Period": 2});
    let estimate = caller.ok("InquiryPriceCreateDBInstances", alike).await;
    assert_eq!(estimate["Price"], 16_000);

    for (flag, code) in [
        (2, "InvalidParameterValue"),
        (1, "ok"),
        (1, "OperationDenied.InstanceStatusLimitOpError"),
    ] {
        let order = json!({"DBInstanceId": DATABASE, "InstanceChargeType": "PREPAID", "Period": 2, "AutoRenewFlag": flag});
        assert_eq!(caller.code("ModifyDBInstanceChargeType", order).await, code);
    }
    wait(500).await;
    assert_eq!(caller.cloud.balance(), Decimal::from(99_836));
    assert_eq!(expire().await["Count"], 1);
    assert_eq!(caller.instance(DATABASE).renewal, Some(Renewal::Expire));
}
