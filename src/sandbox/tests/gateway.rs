use super::*;

const IDENTITY: &str = "GetCallerIdentity";
const ROLE: &str = "qcs::cam::uin/100000000001:roleName/billing";

#[test]
fn the_vendors_published_signature_is_valid_for_its_own_request_only() {
    let authorization = Authorization::parse(
        "TC3-HMAC-SHA256 Credential=AKID/2019-02-25/cvm/tc3_request, SignedHeaders=content-type;host, \
         Signature=72e494ea809ad7a8c8f7a4507b9bddcbaa8e581f516e8da2f66e2c5a96525168",
    )
    .unwrap();
    let is_valid = |host: &str, seconds, body: &str| {
        let mut headers = HeaderMap::new();
        headers.insert("host", host.parse().unwrap());
        headers.insert(
            "content-type",
            "application/json; charset=utf-8".parse().unwrap(),
        );
        let time = Timestamp::from_second(seconds).unwrap();
        authorization.is_valid(
            "Gu5t9xGARNpq86cd98joQYCN3EXAMPLE",
            time,
            &headers,
            body.as_bytes(),
        )
    };
    let body =
        r#"{"Limit": 1, "Filters": [{"Values": ["\u672a\u547d\u540d"], "Name": "instance-name"}]}"#;
    assert!(is_valid("cvm.tencentcloudapi.com", 1_551_113_065, body));
    assert!(!is_valid(
        "cvm.tencentcloudapi.com:443",
        1_551_113_065,
        body
    ));
    assert!(!is_valid("cvm.tencentcloudapi.com", 1_551_113_066, body));
    assert!(!is_valid("cvm.tencentcloudapi.com", 1_551_113_065, "{}"));
}

#[tokio::test(start_paused = true)]
async fn each_bad_header_has_its_own_error() {
    let caller = start(json!({}));
    let now = Timestamp::now().as_second();
    for (caller, code) in [
        (caller.with("x-tc-timestamp", now - 200), "ok"),
        (
            caller.with("x-tc-timestamp", now - 400),
            "AuthFailure.SignatureExpire",
        ),
        (
            caller.with_key("other", SECRET_KEY),
            "AuthFailure.SecretIdNotFound",
        ),
        (
            caller.with_key(SECRET_ID, "other"),
            "AuthFailure.SignatureFailure",
        ),
        (
            caller.with("x-tc-token", "stray"),
            "AuthFailure.TokenFailure",
        ),
        (
            caller.with("authorization", "SKIP"),
            "AuthFailure.InvalidAuthorization",
        ),
        (caller.with("x-tc-version", "2017-03-12"), "NoSuchVersion"),
        (
            caller.with("x-tc-action", "DescribeInstances"),
            "InvalidAction",
        ),
        (caller.with("x-tc-region", ""), "MissingParameter"),
    ] {
        assert_eq!(caller.code(IDENTITY, json!({})).await, code);
    }
}

#[tokio::test(start_paused = true)]
async fn a_skewed_clock_shows_in_the_date_header() {
    let caller = start(json!({"clock_skew_seconds": 3600}));
    assert_eq!(
        caller.code(IDENTITY, json!({})).await,
        "AuthFailure.SignatureExpire"
    );
    let (_, headers, _) = caller.send(IDENTITY, json!({})).await.unwrap();
    let date = jiff::fmt::rfc2822::parse(headers["date"].to_str().unwrap()).unwrap();
    caller
        .with("x-tc-timestamp", date.timestamp().as_second())
        .ok(IDENTITY, json!({}))
        .await;
}

#[tokio::test(start_paused = true)]
async fn parameters_are_checked_by_name_type_and_size() {
    let caller = start(json!({}));
    let set_renewal = |period: Value| {
        json!({"ProductCode": "p", "RegionCode": "r", "InstanceId": "i", "RenewFlag": AUTO,
               "RenewPeriod": period, "RenewPeriodUnit": "m"})
    };
    let ids = machine_ids(101);
    let ids: Vec<&str> = ids.iter().map(String::as_str).collect();
    let six_values = json!({"Filters": [{"Name": "instance-id", "Values": ids[..6]}]});
    let both = json!({"InstanceIds": [ONE], "Filters": [{"Name": "zone", "Values": ["z"]}]});
    let two_databases = json!({"DBInstanceIdSet": [DATABASE, "postgres-2"], "AutoRenewFlag": 1});
    for (action, parameters, code) in [
        ("DescribeInstances", json!([]), "InvalidParameter"),
        ("DescribeInstances", json!({"limit": 1}), "UnknownParameter"),
        (
            "DescribeInstances",
            json!({"Filters": [{"Key": "a"}]}),
            "UnknownParameter",
        ),
        (
            "DescribeInstances",
            json!({"Limit": "1"}),
            "InvalidParameter",
        ),
        (
            "DescribeInstances",
            json!({"Limit": 101}),
            "InvalidParameterValue",
        ),
        (
            "DescribeInstances",
            json!({"Offset": -1}),
            "InvalidParameterValue",
        ),
        (
            "DescribeInstances",
            json!({"InstanceIds": ["ins-1"]}),
            "InvalidInstanceId.Malformed",
        ),
        (
            "DescribeInstances",
            six_values,
            "InvalidFilterValue.LimitExceeded",
        ),
        ("DescribeInstances", both, "InvalidParameterCombination"),
        ("DescribeRenewInstances", json!({}), "MissingParameter"),
        (
            "DescribeRenewInstances",
            json!({"MaxResults": 1, "NextToken": "zz"}),
            "InvalidParameterValue",
        ),
        (
            "DescribeRenewInstances",
            json!({"MaxResults": 1, "InstanceIdList": ids}),
            "InvalidParameterValue",
        ),
        ("SetRenewal", set_renewal(json!(1)), "InvalidParameter"),
        (
            "SetRenewal",
            set_renewal(json!("12")),
            "InvalidParameterValue",
        ),
        (
            "ModifyInstancesRenewFlag",
            flag(&[], AUTO),
            "MissingParameter",
        ),
        (
            "ModifyInstancesRenewFlag",
            flag(&[ONE], "auto"),
            "InvalidParameterValue",
        ),
        (
            "ModifyInstancesRenewFlag",
            flag(&ids, AUTO),
            "InvalidParameterValue.LimitExceeded",
        ),
        (
            "ModifyInstancesChargeType",
            purchase(&ids[..21], 1),
            "InvalidParameterValue.LimitExceeded",
        ),
        (
            "ModifyInstancesChargeType",
            purchase(&[ONE], 48),
            "InvalidPeriod",
        ),
        (
            "SetAutoRenewFlag",
            two_databases,
            "InvalidParameterValue.InvalidParameterValueError",
        ),
    ] {
        assert_eq!(
            caller.code(action, parameters.clone()).await,
            code,
            "{action} {parameters}"
        );
    }
}

async fn admitted(caller: &Caller, action: &str, tries: usize) -> usize {
    let calls = (0..tries).map(|_| caller.code(action, json!({})));
    futures_util::future::join_all(calls)
        .await
        .iter()
        .filter(|code| *code == "ok")
        .count()
}

#[tokio::test(start_paused = true)]
async fn rates_slide_and_count_by_action_and_host_on_arrival() {
    let caller = start(json!({"latency_ms": 400}));
    assert_eq!(admitted(&caller, IDENTITY, 15).await, 15);
    assert_eq!(
        admitted(&caller.with("x-tc-region", "ap-tokyo"), IDENTITY, 15).await,
        5
    );
    wait(200).await;
    assert_eq!(admitted(&caller, IDENTITY, 30).await, 15);
    assert_eq!(
        admitted(&caller.with("host", "other"), IDENTITY, 30).await,
        20
    );
    assert_eq!(admitted(&caller, "DescribeInstances", 50).await, 40);
    let counts = caller.cloud.ledger().counts;
    assert_eq!((counts.requests, counts.throttled), (140, 45));

    assert_eq!(
        admitted(&start(json!({"rate_share_taken": 0.5})), IDENTITY, 30).await,
        10
    );
    assert_eq!(
        admitted(&start(json!({"rates": false})), IDENTITY, 30).await,
        30
    );
}

#[tokio::test(start_paused = true)]
async fn regions_differ_in_what_they_serve() {
    let caller =
        start(json!({"regions": {"ap-tokyo": {"postgres": false}, "ap-shanghai-fsi": {}}}));
    let cvm = caller
        .ok("region.DescribeRegions", json!({"Product": "cvm"}))
        .await;
    assert_eq!(
        column(&cvm["RegionSet"], "Region"),
        ["ap-singapore", "ap-tokyo"]
    );
    let postgres = caller.ok("postgres.DescribeRegions", json!({})).await;
    assert_eq!(column(&postgres["RegionSet"], "Region"), ["ap-singapore"]);

    let tokyo = caller.with("x-tc-region", "ap-tokyo");
    assert_eq!(
        tokyo.code("DescribeDBInstances", json!({})).await,
        "UnsupportedRegion"
    );
    let finance = caller.with("x-tc-region", "ap-shanghai-fsi");
    for (host, code) in [
        ("cvm.tencentcloudapi.com", "UnsupportedRegion"),
        ("cvm.ap-shanghai-fsi.tencentcloudapi.com", "ok"),
    ] {
        assert_eq!(
            finance
                .with("host", host)
                .code("DescribeInstances", json!({}))
                .await,
            code
        );
    }
}

fn as_role(caller: &Caller, reply: &Value) -> Caller {
    let part = |name: &str| reply["Credentials"][name].as_str().unwrap();
    caller
        .with_key(part("TmpSecretId"), part("TmpSecretKey"))
        .with("x-tc-token", part("Token"))
}

#[tokio::test(start_paused = true)]
async fn a_roles_key_needs_its_token_and_expires() {
    let brief = format!("{ROLE}-brief");
    let caller = start(
        json!({"roles": [{"arn": ROLE, "external_id": "x"}, {"arn": brief, "lifetime_seconds": 0}]}),
    );
    let ask = |arn: &str, external: &str| json!({"RoleArn": arn, "RoleSessionName": "ci", "ExternalId": external});
    assert_eq!(
        caller.code("AssumeRole", ask(ROLE, "y")).await,
        "UnauthorizedOperation"
    );
    assert_eq!(
        caller
            .code("AssumeRole", ask(&format!("{ROLE}2"), "x"))
            .await,
        "ResourceNotFound.RoleNotFound"
    );

    let role = as_role(&caller, &caller.ok("AssumeRole", ask(ROLE, "x")).await);
    assert_eq!(role.ok(IDENTITY, json!({})).await["Type"], "CAMRole");
    assert_eq!(
        role.with("x-tc-token", "").code(IDENTITY, json!({})).await,
        "AuthFailure.TokenFailure"
    );
    let expired = as_role(&caller, &caller.ok("AssumeRole", ask(&brief, "x")).await);
    assert_eq!(
        expired.code(IDENTITY, json!({})).await,
        "AuthFailure.TokenFailure"
    );
}

#[tokio::test(start_paused = true)]
async fn a_web_identity_is_traded_unsigned() {
    let action = "AssumeRoleWithWebIdentity";
    let caller = start(json!({"roles": [{"arn": ROLE, "web_identity_token": "jwt"}]}));
    let ask = |token| json!({"RoleArn": ROLE, "RoleSessionName": "ci", "ProviderId": "OIDC", "WebIdentityToken": token});
    let unsigned = caller.with("authorization", "SKIP");
    assert_eq!(
        unsigned.code(action, ask("forged")).await,
        "InvalidParameter.WebIdentityTokenError"
    );
    as_role(&caller, &unsigned.ok(action, ask("jwt")).await)
        .ok(IDENTITY, json!({}))
        .await;
}
