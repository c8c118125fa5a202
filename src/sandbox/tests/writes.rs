use super::*;
use crate::model::{ChargeType, Period, Renewal};
use crate::sandbox::{Outcome, Told};

const SET_FLAG: &str = "ModifyInstancesRenewFlag";
const CONVERT: &str = "ModifyInstancesChargeType";
const QUOTE: &str = "InquiryPriceModifyInstancesChargeType";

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
    let caller = with_instances(
        json!([{"id": ONE, "renewal_period": "1y", "last_operation": {"failed": true}}]),
    );
    let request_id = caller.ok(SET_FLAG, flag(&[ONE], AUTO)).await["RequestId"].take();
    let seen = async || {
        let machine = caller.read_machine(ONE).await;
        json!([
            machine["LatestOperationState"],
            machine["LatestOperationRequestId"] == request_id,
            machine["RenewFlag"]
        ])
    };
    assert_eq!(seen().await, json!(["FAILED", false, MANUAL]));
    assert_eq!(caller.last_write().outcome, Outcome::Pending);
    assert_eq!(
        caller.code(SET_FLAG, flag(&[ONE], AUTO)).await,
        "OperationDenied.InstanceOperationInProgress"
    );
    wait(150).await;
    assert_eq!(seen().await, json!(["OPERATING", true, MANUAL]));
    wait(150).await;
    assert_eq!(seen().await, json!(["SUCCESS", true, AUTO]));
    assert_eq!(caller.instance(ONE).renewal_period, Some(Period::MONTH));
    let outcomes: Vec<_> = caller
        .cloud
        .ledger()
        .writes
        .iter()
        .map(|it| (it.told, it.outcome))
        .collect();
    assert_eq!(
        outcomes,
        [
            (Told::Success, Outcome::Done),
            (Told::Error, Outcome::NoEffect)
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn someone_elses_operation_ends_by_itself() {
    let caller = with_instances(json!([{"id": ONE, "busy_ms": 5000}]));
    assert_eq!(
        caller.read_machine(ONE).await["LatestOperationState"],
        "OPERATING"
    );
    wait(5000).await;
    assert_eq!(
        caller.read_machine(ONE).await["LatestOperationState"],
        "SUCCESS"
    );
    caller.ok(SET_FLAG, flag(&[ONE], AUTO)).await;
}

#[tokio::test(start_paused = true)]
async fn one_bad_machine_fails_its_batch_unnamed() {
    let postpaid = |key: &str, value: Value| json!({"charge_type": "postpaid", key: value});
    for (action, mut bad, code) in [
        (SET_FLAG, json!({"region": "ap-tokyo"}), "NotFound"),
        (
            SET_FLAG,
            json!({"isolated": true}),
            "InstanceStateIsolating",
        ),
        (
            SET_FLAG,
            json!({"charge_type": "postpaid"}),
            "InstanceChargeType",
        ),
        (
            SET_FLAG,
            json!({"charge_type": "underwritten"}),
            "OnlySupportAutoRenew",
        ),
        (
            CONVERT,
            json!({"charge_type": "prepaid"}),
            "InstanceChargeType",
        ),
        (
            CONVERT,
            json!({"charge_type": "spot"}),
            "InstanceChargeType",
        ),
        (
            CONVERT,
            postpaid("unconvertible", json!("red_hat")),
            "RedHatInstanceUnsupported",
        ),
        (
            CONVERT,
            postpaid("edge_zone", json!(true)),
            "InstanceMixedZoneType",
        ),
        (
            CONVERT,
            postpaid("price", json!(100_000)),
            "InsufficientBalance",
        ),
    ] {
        let (charge_type, parameters) = match action {
            CONVERT => ("postpaid", purchase(&[ONE, TWO], 1)),
            _ => ("prepaid", flag(&[ONE, TWO], MANUAL)),
        };
        bad["id"] = TWO.into();
        let caller = with_instances(
            json!([{"id": ONE, "charge_type": charge_type, "renewal": "auto"}, bad]),
        );
        let before = caller.cloud.instances();
        let error = &caller.reply(action, parameters).await["Error"];
        assert!(
            error["Code"].as_str().unwrap().ends_with(code),
            "{bad}: {error}"
        );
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
    assert_eq!(
        caller.ok(QUOTE, order.clone()).await["Price"]["InstancePrice"]["DiscountPrice"],
        150.3
    );
    order["ModifyPortableDataDisk"] = true.into();
    let price = &caller.ok(QUOTE, order.clone()).await["Price"];
    assert_eq!(price["InstancePrice"]["DiscountPrice"], 180.3);
    assert_eq!(price["BandwidthPrice"]["DiscountPrice"], 15.0);

    caller.ok(CONVERT, order).await;
    assert!(caller.last_write().purchase);
    assert_eq!(
        caller.ok("DescribeAccountBalance", json!({})).await["RealBalance"],
        80_470.0
    );
    wait(300).await;
    assert_eq!(
        caller.read_machine(ONE).await["ExpiredTime"],
        "2027-04-30T04:00:00Z"
    );
    assert_ne!(caller.code(SET_FLAG, flag(&[ONE], AUTO)).await, "ok");
    wait(200).await;
    caller.ok(SET_FLAG, flag(&[ONE], AUTO)).await;
}

#[tokio::test(start_paused = true)]
async fn a_move_to_postpaid_is_quoted_by_the_hour_where_it_is_allowed() {
    let order = json!({"InstanceIds": [ONE], "InstanceChargeType": "POSTPAID_BY_HOUR"});
    let caller = with_instances(json!([{"id": ONE}]));
    assert_eq!(
        caller.ok(QUOTE, order.clone()).await["Price"]["InstancePrice"]["UnitPriceDiscount"],
        0.1
    );
    caller.ok(CONVERT, order.clone()).await;
    wait(300).await;
    let machine = caller.instance(ONE);
    assert_eq!(
        (machine.charge_type, machine.renewal, machine.expires),
        (ChargeType::Postpaid, None, None)
    );
    assert!(!caller.last_write().purchase);

    let strict = start(json!({"converts_to_postpaid": false, "instances": [{"id": ONE}]}));
    assert_eq!(
        strict.code(QUOTE, order.clone()).await,
        "InvalidParameterValue"
    );
    let remote = start(
        json!({"regions": {"ap-singapore": {"conversion": false}}, "instances": [{"id": ONE}]}),
    );
    assert_eq!(remote.code(QUOTE, order).await, "UnsupportedRegion");
}

#[tokio::test(start_paused = true)]
async fn set_renewal_fails_inside_a_success_and_forgets_an_unsent_period() {
    let caller = with_instances(json!([{"id": "pack-1", "allowed_periods": ["1m", "1y"]}]));
    for wrong in [
        set_renewal("pack-1", "p_cvm", None),
        set_renewal("pack-1", "p_cos", Some(("3", "m"))),
    ] {
        assert_eq!(
            column(
                &caller.ok("SetRenewal", wrong).await["InstanceList"],
                "InstanceId"
            ),
            ["pack-1"]
        );
        assert_eq!(caller.last_write().told, Told::FailureInside);
    }
    assert_eq!(caller.instance("pack-1").renewal, Some(Renewal::Manual));
    for (period, months) in [(Some(("1", "y")), 12), (None, 1)] {
        assert_eq!(
            caller
                .ok("SetRenewal", set_renewal("pack-1", "p_cos", period))
                .await["InstanceList"],
            json!([])
        );
        assert_eq!(
            caller.instance("pack-1").renewal_period.unwrap().months(),
            months
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_database_is_estimated_bought_and_only_then_flagged() {
    let caller = with_instances(
        json!([{"id": DATABASE, "charge_type": "postpaid", "price": 82, "estimate": 80}]),
    );
    let expire = json!({"DBInstanceIdSet": [DATABASE], "AutoRenewFlag": 2});
    assert_eq!(
        caller.ok("SetAutoRenewFlag", expire.clone()).await["Count"],
        0
    );

    let shown = &caller.ok("DescribeDBInstances", json!({})).await["DBInstanceSet"][0];
    let alike = json!({"Zone": shown["Zone"], "SpecCode": shown["DBInstanceClass"],
                       "Storage": shown["DBInstanceStorage"], "InstanceCount": 1, "Period": 2});
    assert_eq!(
        caller.ok("InquiryPriceCreateDBInstances", alike).await["Price"],
        16_000
    );

    let order = |flag| json!({"DBInstanceId": DATABASE, "InstanceChargeType": "PREPAID", "Period": 2, "AutoRenewFlag": flag});
    assert_eq!(
        caller.code("ModifyDBInstanceChargeType", order(2)).await,
        "InvalidParameterValue"
    );
    caller.ok("ModifyDBInstanceChargeType", order(1)).await;
    assert_eq!(
        caller.code("ModifyDBInstanceChargeType", order(1)).await,
        "OperationDenied.InstanceStatusLimitOpError"
    );
    wait(500).await;
    assert_eq!(caller.cloud.balance(), amount("99836"));
    assert_eq!(caller.ok("SetAutoRenewFlag", expire).await["Count"], 1);
    assert_eq!(caller.instance(DATABASE).renewal, Some(Renewal::Expire));
}
