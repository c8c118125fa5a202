use super::*;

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
        let content_type = "application/json; charset=utf-8";
        headers.insert("content-type", content_type.parse().unwrap());
        let time = Timestamp::from_second(seconds).unwrap();
        let secret = "Gu5t9xGARNpq86cd98joQYCN3EXAMPLE";
        authorization.is_valid(secret, time, &headers, body.as_bytes())
    };
    let (host, seconds) = ("cvm.tencentcloudapi.com", 1_551_113_065);
    let body =
        r#"{"Limit": 1, "Filters": [{"Values": ["\u672a\u547d\u540d"], "Name": "instance-name"}]}"#;
    assert!(is_valid(host, seconds, body));
    assert!(!is_valid(&format!("{host}:443"), seconds, body));
    assert!(!is_valid(host, seconds + 1, body));
    assert!(!is_valid(host, seconds, "{}"));
}

#[tokio::test(start_paused = true)]
async fn each_bad_header_has_its_own_error() {
    let caller = start(json!({}));
    let ago = |seconds| caller.with("x-tc-timestamp", Timestamp::now().as_second() - seconds);
    ago(200).ok(IDENTITY, json!({})).await;
    for (caller, cause) in [
        (ago(400), "SignatureExpire"),
        (caller.with_key("other", SECRET_KEY), "SecretIdNotFound"),
        (caller.with_key(SECRET_ID, "other"), "SignatureFailure"),
        (caller.with("x-tc-token", "stray"), "TokenFailure"),
        (caller.with("authorization", "SKIP"), "InvalidAuthorization"),
    ] {
        let code = format!("AuthFailure.{cause}");
        caller.refused(IDENTITY, json!({}), &code).await;
    }
    for (caller, code) in [
        (caller.with("x-tc-version", "2017-03-12"), "NoSuchVersion"),
        (caller.with("x-tc-action", MACHINES), "InvalidAction"),
        (caller.with("x-tc-region", ""), "MissingParameter"),
    ] {
        caller.refused(IDENTITY, json!({}), code).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_skewed_clock_shows_in_the_date_header() {
    let caller = start(json!({"clock_skew_seconds": 3600}));
    let code = "AuthFailure.SignatureExpire";
    caller.refused(IDENTITY, json!({}), code).await;
    let (_, headers, _) = caller.send(IDENTITY, json!({})).await.unwrap();
    let date = jiff::fmt::rfc2822::parse(headers["date"].to_str().unwrap()).unwrap();
    let corrected = caller.with("x-tc-timestamp", date.timestamp().as_second());
    corrected.ok(IDENTITY, json!({})).await;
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
    let table = json!([
        [MACHINES, [], "InvalidParameter"],
        [MACHINES, {"limit": 1}, "UnknownParameter"],
        [MACHINES, {"Filters": [{"Key": "a"}]}, "UnknownParameter"],
        [MACHINES, {"Limit": "1"}, "InvalidParameter"],
        [MACHINES, {"Limit": 101}, "InvalidParameterValue"],
        [MACHINES, {"Offset": -1}, "InvalidParameterValue"],
        [MACHINES, {"InstanceIds": ["ins-1"]}, "InvalidInstanceId.Malformed"],
        [MACHINES, six_values, "InvalidFilterValue.LimitExceeded"],
        [MACHINES, both, "InvalidParameterCombination"],
        [BILLING, {}, "MissingParameter"],
        [BILLING, {"MaxResults": 1, "NextToken": "zz"}, "InvalidParameterValue"],
        [BILLING, {"MaxResults": 1, "InstanceIdList": ids}, "InvalidParameterValue"],
        ["SetRenewal", set_renewal(json!(1)), "InvalidParameter"],
        ["SetRenewal", set_renewal(json!("12")), "InvalidParameterValue"],
        [SET_FLAG, flag(&[], AUTO), "MissingParameter"],
        [SET_FLAG, flag(&[ONE], "auto"), "InvalidParameterValue"],
        [SET_FLAG, flag(&ids, AUTO), "InvalidParameterValue.LimitExceeded"],
        [CONVERT, purchase(&ids[..21], 1), "InvalidParameterValue.LimitExceeded"],
        [CONVERT, purchase(&[ONE], 48), "InvalidPeriod"],
        [SET_DATABASE_FLAG, two_databases, "InvalidParameterValue.InvalidParameterValueError"],
    ]);
    for (action, parameters, code) in cases::<(String, Value, String)>(table) {
        caller.refused(&action, parameters, &code).await;
    }
}

async fn admitted(caller: &Caller, action: &str, tries: usize) -> usize {
    let calls = (0..tries).map(|_| caller.code(action, json!({})));
    let codes = futures_util::future::join_all(calls).await;
    codes.iter().filter(|code| *code == "ok").count()
}

#[tokio::test(start_paused = true)]
async fn rates_slide_and_count_by_action_and_host_on_arrival() {
    let caller = start(json!({"latency_ms": 400}));
    assert_eq!(admitted(&caller, IDENTITY, 15).await, 15);
    let other_region = caller.with("x-tc-region", "ap-tokyo");
    assert_eq!(admitted(&other_region, IDENTITY, 15).await, 5);
    wait(200).await;
    assert_eq!(admitted(&caller, IDENTITY, 30).await, 15);
    let other_host = caller.with("host", "other");
    assert_eq!(admitted(&other_host, IDENTITY, 30).await, 20);
    assert_eq!(admitted(&caller, MACHINES, 50).await, 40);
    let counts = caller.cloud.ledger().counts;
    assert_eq!((counts.requests, counts.throttled), (140, 45));

    let shared = start(json!({"rate_share_taken": 0.5}));
    assert_eq!(admitted(&shared, IDENTITY, 30).await, 10);
    let unlimited = start(json!({"rates": false}));
    assert_eq!(admitted(&unlimited, IDENTITY, 30).await, 30);
}

#[tokio::test(start_paused = true)]
async fn regions_differ_in_what_they_serve() {
    let caller =
        start(json!({"regions": {"ap-tokyo": {"postgres": false}, "ap-shanghai-fsi": {}}}));
    let regions = async |action, parameters| {
        column(&caller.ok(action, parameters).await["RegionSet"], "Region").join(" ")
    };
    let cvm = regions("region.DescribeRegions", json!({"Product": "cvm"})).await;
    assert_eq!(cvm, "ap-singapore ap-tokyo");
    let postgres = regions("postgres.DescribeRegions", json!({})).await;
    assert_eq!(postgres, "ap-singapore");

    let tokyo = caller.with("x-tc-region", "ap-tokyo");
    assert_eq!(tokyo.code(DATABASES, json!({})).await, "UnsupportedRegion");
    for (host, code) in [
        ("cvm.tencentcloudapi.com", "UnsupportedRegion"),
        ("cvm.ap-shanghai-fsi.tencentcloudapi.com", "ok"),
    ] {
        let finance = caller
            .with("x-tc-region", "ap-shanghai-fsi")
            .with("host", host);
        assert_eq!(finance.code(MACHINES, json!({})).await, code);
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
    let roles = json!([{"arn": ROLE, "external_id": "x"}, {"arn": brief, "lifetime_seconds": 0}]);
    let caller = start(json!({"roles": roles}));
    let ask = |arn: &str, external: &str| json!({"RoleArn": arn, "RoleSessionName": "ci", "ExternalId": external});
    for (parameters, code) in [
        (ask(ROLE, "y"), "UnauthorizedOperation"),
        (
            ask(&format!("{ROLE}2"), "x"),
            "ResourceNotFound.RoleNotFound",
        ),
    ] {
        caller.refused("AssumeRole", parameters, code).await;
    }

    let role = as_role(&caller, &caller.ok("AssumeRole", ask(ROLE, "x")).await);
    assert_eq!(role.ok(IDENTITY, json!({})).await["Type"], "CAMRole");
    let expired = as_role(&caller, &caller.ok("AssumeRole", ask(&brief, "x")).await);
    for caller in [role.with("x-tc-token", ""), expired] {
        let code = "AuthFailure.TokenFailure";
        caller.refused(IDENTITY, json!({}), code).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_web_identity_is_traded_unsigned() {
    let action = "AssumeRoleWithWebIdentity";
    let caller = start(json!({"roles": [{"arn": ROLE, "web_identity_token": "jwt"}]}));
    let ask = |token| json!({"RoleArn": ROLE, "RoleSessionName": "ci", "ProviderId": "OIDC", "WebIdentityToken": token});
    let unsigned = caller.with("authorization", "SKIP");
    let code = "InvalidParameter.WebIdentityTokenError";
    unsigned.refused(action, ask("forged"), code).await;
    let role = as_role(&caller, &unsigned.ok(action, ask("jwt")).await);
    role.ok(IDENTITY, json!({})).await;
}
