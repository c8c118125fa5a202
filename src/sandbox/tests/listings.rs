use super::*;

fn machines(count: usize) -> Caller {
    let entry = |id| json!({"id": id, "tags": {"env": "prod"}});
    with_instances(machine_ids(count).iter().map(entry).collect())
}

#[tokio::test(start_paused = true)]
async fn machines_are_paged_by_twenty_even_when_named() {
    let (caller, ids) = (machines(130), machine_ids(130));
    for (query, shown, total) in [
        (json!({"InstanceIds": ids[..30]}), &ids[..20], 30),
        (json!({"Offset": 99, "Limit": 100}), &ids[99..], 130),
        (json!({"InstanceIds": ["ins-zzzzzzzz", ONE]}), &ids[..1], 1),
    ] {
        let reply = caller.ok(MACHINES, query).await;
        assert_eq!(column(&reply["InstanceSet"], "InstanceId"), shown);
        assert_eq!(reply["TotalCount"], total);
    }
}

#[tokio::test(start_paused = true)]
async fn databases_are_paged_by_ten_filtered_and_ordered() {
    let entry = |number| json!({"id": format!("postgres-{number}")});
    let caller = with_instances((10..25).rev().map(entry).collect());
    let values = ["postgres-11", "postgres-99", "postgres-20"];
    let table = json!([
        [{}, "24 23 22 21 20 19 18 17 16 15"],
        [{"OrderBy": "DBInstanceId", "Offset": 1, "Limit": 2}, "11 12"],
        [{"OrderByType": "desc", "Limit": 1}, "10"],
        [{"Filters": [{"Name": "db-instance-id", "Values": values}]}, "20 11"],
    ]);
    for (query, numbers) in cases::<(Value, String)>(table) {
        let reply = caller.ok(DATABASES, query).await;
        let ids = column(&reply["DBInstanceSet"], "DBInstanceId").join(" ");
        assert_eq!(ids.replace("postgres-", ""), numbers);
    }
}

fn in_billing(reply: &Value) -> Vec<&str> {
    column(&reply["InstanceList"], "InstanceId")
}

#[tokio::test(start_paused = true)]
async fn billing_pages_from_both_ends_and_shifts_under_its_reader() {
    let (caller, ids) = (machines(5), machine_ids(5));
    let list = async |query| caller.ok(BILLING, query).await;
    let first = list(json!({"MaxResults": 2})).await;
    assert_eq!(in_billing(&first), ids[..2]);
    let reversed = list(json!({"MaxResults": 2, "Reverse": true})).await;
    assert_eq!(in_billing(&reversed), [&ids[4], &ids[3]]);

    caller.edit(json!({"delete": ONE}));
    let second = list(json!({"MaxResults": 2, "NextToken": first["NextToken"]})).await;
    assert_eq!(in_billing(&second), ids[3..]);
    assert_eq!(second["NextToken"], Value::Null);
}

#[tokio::test(start_paused = true)]
async fn billing_lists_only_prepaid_instances_and_follows_writes() {
    let caller = with_instances(json!([
        {"id": ONE},
        {"id": TWO, "charge_type": "postpaid"},
        {"id": "pack-1", "listed": false},
    ]));
    let count = async |query| in_billing(&caller.ok(BILLING, query).await).len();
    let counts = async || {
        let auto = json!({"MaxResults": 9, "RenewFlagList": [AUTO]});
        [count(json!({"MaxResults": 9})).await, count(auto).await]
    };
    assert_eq!(counts().await, [1, 0]);
    caller.ok(SET_FLAG, flag(&[ONE], AUTO)).await;
    assert_eq!(counts().await, [1, 0]);
    wait(300).await;
    assert_eq!(counts().await, [1, 1]);
    caller.ok(CONVERT, purchase(&[TWO], 1)).await;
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
    assert_eq!(postpaid["ExpiredTime"], Value::Null);
    assert_eq!(postpaid["RenewFlag"], MANUAL);

    let databases = &caller.ok(DATABASES, json!({})).await["DBInstanceSet"];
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
    let next = json!({"PaginationToken": first["PaginationToken"]});
    let second = caller.ok("GetResources", next).await;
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
