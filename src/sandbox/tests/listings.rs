use super::*;

const BILLING: &str = "DescribeRenewInstances";

fn machines(count: usize) -> Caller {
    with_instances(
        machine_ids(count)
            .iter()
            .map(|id| json!({"id": id, "tags": {"env": "prod"}}))
            .collect(),
    )
}

#[tokio::test(start_paused = true)]
async fn machines_are_paged_by_twenty_even_when_named() {
    let (caller, ids) = (machines(130), machine_ids(130));
    let named = caller
        .ok("DescribeInstances", json!({"InstanceIds": ids[..30]}))
        .await;
    assert_eq!(column(&named["InstanceSet"], "InstanceId"), ids[..20]);
    assert_eq!(named["TotalCount"], 30);
    let last = caller
        .ok("DescribeInstances", json!({"Offset": 99, "Limit": 100}))
        .await;
    assert_eq!(column(&last["InstanceSet"], "InstanceId"), ids[99..]);
    let unknown = caller
        .ok(
            "DescribeInstances",
            json!({"InstanceIds": ["ins-zzzzzzzz", ONE]}),
        )
        .await;
    assert_eq!(column(&unknown["InstanceSet"], "InstanceId"), [ONE]);
}

#[tokio::test(start_paused = true)]
async fn databases_are_paged_by_ten_filtered_and_ordered() {
    let caller = with_instances(
        (10..25)
            .rev()
            .map(|n| json!({"id": format!("postgres-{n}")}))
            .collect(),
    );
    let ids = async |parameters| {
        let reply = caller.ok("DescribeDBInstances", parameters).await;
        column(&reply["DBInstanceSet"], "DBInstanceId")
            .join(" ")
            .replace("postgres-", "")
    };
    assert_eq!(ids(json!({})).await, "24 23 22 21 20 19 18 17 16 15");
    assert_eq!(
        ids(json!({"OrderBy": "DBInstanceId", "Offset": 1, "Limit": 2})).await,
        "11 12"
    );
    assert_eq!(ids(json!({"OrderByType": "desc", "Limit": 1})).await, "10");
    let values = ["postgres-11", "postgres-99", "postgres-20"];
    assert_eq!(
        ids(json!({"Filters": [{"Name": "db-instance-id", "Values": values}]})).await,
        "20 11"
    );
}

#[tokio::test(start_paused = true)]
async fn billing_pages_from_both_ends_and_shifts_under_its_reader() {
    let (caller, ids) = (machines(5), machine_ids(5));
    let first = caller.ok(BILLING, json!({"MaxResults": 2})).await;
    assert_eq!(column(&first["InstanceList"], "InstanceId"), ids[..2]);
    let reversed = caller
        .ok(BILLING, json!({"MaxResults": 2, "Reverse": true}))
        .await;
    assert_eq!(
        column(&reversed["InstanceList"], "InstanceId"),
        [&ids[4], &ids[3]]
    );

    caller.edit(json!({"delete": ONE}));
    let second = caller
        .ok(
            BILLING,
            json!({"MaxResults": 2, "NextToken": first["NextToken"]}),
        )
        .await;
    assert_eq!(column(&second["InstanceList"], "InstanceId"), ids[3..]);
    assert_eq!(second["NextToken"], Value::Null);
}

#[tokio::test(start_paused = true)]
async fn billing_lists_only_prepaid_instances_and_follows_writes() {
    let caller = with_instances(json!([
        {"id": ONE},
        {"id": TWO, "charge_type": "postpaid"},
        {"id": "pack-1", "listed": false},
    ]));
    let counts = async || {
        let all = caller.ok(BILLING, json!({"MaxResults": 9})).await;
        let auto = caller
            .ok(BILLING, json!({"MaxResults": 9, "RenewFlagList": [AUTO]}))
            .await;
        [all, auto].map(|reply| column(&reply["InstanceList"], "InstanceId").len())
    };
    assert_eq!(counts().await, [1, 0]);
    caller
        .ok("ModifyInstancesRenewFlag", flag(&[ONE], AUTO))
        .await;
    assert_eq!(counts().await, [1, 0]);
    wait(300).await;
    assert_eq!(counts().await, [1, 1]);
    caller
        .ok("ModifyInstancesChargeType", purchase(&[TWO], 1))
        .await;
    wait(300).await;
    assert_eq!(counts().await, [2, 1]);
}

#[tokio::test(start_paused = true)]
async fn each_service_has_its_own_times_and_blind_spots() {
    let expires = "2027-01-31T16:30:00Z";
    let caller = with_instances(json!([
        {"id": ONE, "expires": expires},
        {"id": TWO, "charge_type": "postpaid"},
        {"id": DATABASE, "expires": expires, "renewal": "expire"},
        {"id": "postgres-2", "charge_type": "postpaid"},
        {"id": "pack-1", "region": null, "renewal": null},
    ]));
    assert_eq!(caller.read_machine(ONE).await["ExpiredTime"], expires);
    let postpaid = caller.read_machine(TWO).await;
    assert_eq!(
        (&postpaid["ExpiredTime"], &postpaid["RenewFlag"]),
        (&Value::Null, &json!(MANUAL))
    );

    let databases = &caller.ok("DescribeDBInstances", json!({})).await["DBInstanceSet"];
    assert_eq!(
        column(databases, "ExpireTime"),
        ["2027-02-01 00:30:00", "0000-00-00 00:00:00"]
    );
    assert_eq!(databases[0]["AutoRenew"], 0);

    let named = json!({"MaxResults": 9, "InstanceIdList": [DATABASE, "pack-1"]});
    let listed = &caller.ok(BILLING, named).await["InstanceList"];
    assert_eq!(listed[0]["RenewFlag"], "DISABLE_NOTIFY_AND_MANUAL_RENEW");
    assert_eq!(listed[0]["ExpireTime"], "2027-02-01 00:30:00");
    assert_eq!(listed[1]["InstanceId"], "pack-1");
    assert!(listed[1]["RegionCode"].is_null() && listed[1]["RenewFlag"].is_null());
}

#[tokio::test(start_paused = true)]
async fn tags_are_paged_until_the_token_is_empty() {
    let caller = machines(60);
    caller.edit(json!({"create": {"id": "pack-1", "tags": {"env": "dev"}}}));
    let first = caller.ok("GetResources", json!({})).await;
    let second = caller
        .ok(
            "GetResources",
            json!({"PaginationToken": first["PaginationToken"]}),
        )
        .await;
    let sizes =
        [&first, &second].map(|page| column(&page["ResourceTagMappingList"], "Resource").len());
    assert_eq!((sizes, &second["PaginationToken"]), ([50, 11], &json!("")));

    let name = "qcs::cos::uin/100000000001:instance/pack-1";
    for query in [
        json!({"TagFilters": [{"TagKey": "env", "TagValue": ["dev"]}]}),
        json!({"ResourceList": [name]}),
    ] {
        let reply = caller.ok("GetResources", query).await;
        assert_eq!(column(&reply["ResourceTagMappingList"], "Resource"), [name]);
    }
}
