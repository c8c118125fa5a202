//! `check`, and its messages to mocks of the four chats.

use serde_json::{Value, json};

use crate::support::hcl::column;
use crate::support::{Answer, Cloud, EVERYTHING_AUTO, Mock, Project, Run, machine, subscription};

const TOKEN: &str = "7f3a9c1e-webhook-token";
const SECRET: &str = "SEC-signing-secret";
const CHATS: [&str; 4] = ["wecom", "feishu", "dingtalk", "slack"];

fn findings(project: &Project, status: i32) -> Value {
    let run = project.run(&["check", "--format=json"]);
    run.exits(status).json()["findings"].take()
}

fn auto(days: i32, price: u32) -> Value {
    json!({"renewal": "auto", "expires": days, "price": price})
}

#[test]
fn every_kind_is_found_and_the_most_urgent_comes_first() {
    let disk = |number: u32, days: u32| json!({"id": format!("disk-{number:08}"), "attached_to": "ins-00000005", "expires": days});
    let cloud = Cloud::start(
        json!({"balance": 100, "claims": ["ins-00000006"], "instances": [
            machine(1, json!({"expires": 12})),
            machine(2, auto(-2, 10)),
            machine(3, json!({"expires": -9, "isolated": true})),
            machine(4, auto(8, 130)),
            machine(5, auto(200, 10)),
            machine(6, json!({"expires": 15})),
            machine(7, json!({"expires": -1})),
            disk(1, 3),
            disk(2, 100),
        ]}),
    );
    let config = "resource \"instance\" \"a\" {\n id = \"ins-00000005\"\n renewal = \"manual\"\n}";
    let project = cloud.project(config);
    let found = findings(&project, 2);
    let pairs = found.as_array().unwrap().iter();
    assert_eq!(
        Value::from_iter(pairs.map(|it| json!([it["kind"], it["id"]]))),
        json!([
            ["isolated", "ins-00000003"],
            ["overdue", "ins-00000002"],
            ["overdue", "ins-00000007"],
            ["disk_lapses", "disk-00000001"],
            ["balance", null],
            ["expiring", "ins-00000001"],
            ["open_order", "ins-00000006"],
            ["drift", "ins-00000005"],
        ])
    );
    (project.run(&["check"]).exits(2))
        .prints("top up 40.00 USD to cover 14 days, or automatic renewal may fail for ins-00000004")
        .prints("paid_through = ")
        .prints("8 findings within 14 days");
    (project.run(&["check", "--days=16"])).prints("9 findings");
    assert!(cloud.writes().is_empty());
}

#[test]
fn the_top_up_that_it_names_lets_every_renewal_through() {
    let hourly = json!({"charge_type": "postpaid", "hourly_price": 1});
    let instances = [
        machine(1, auto(5, 80)),
        subscription(1, auto(13, 70)),
        machine(2, hourly),
    ];
    let cloud = Cloud::start(json!({"balance": 200, "instances": instances}));
    let project = cloud.connect(Project::empty());
    let found = findings(&project, 2);
    assert!(
        column(&found, "message")[0].contains("top up 286.00 USD"),
        "{found}"
    );
    cloud.edit(json!({"balance": 487}));
    (project.run(&["check"]).exits(0)).prints("Nothing is at risk within 14 days");
    cloud.advance(json!({"days": 14}));
    assert_eq!(cloud.charges().len(), 2);
}

#[test]
fn what_a_config_lets_expire_is_no_finding_but_what_only_the_cloud_does_is() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"expires": 3, "renewal": "expire"})),
        machine(
            2,
            json!({"expires": -9, "renewal": "expire", "isolated": true}),
        ),
    ]);
    let project = cloud.project(&EVERYTHING_AUTO.replace("auto", "expire"));
    assert_eq!(findings(&project, 0), json!([]));
    let found = findings(&cloud.connect(Project::empty()), 2);
    assert_eq!(column(&found, "kind"), ["isolated", "expiring"]);
}

#[test]
fn a_balance_that_cannot_be_read_is_an_error_unless_it_is_not_to_be_checked() {
    let cloud = Cloud::with_instances([machine(1, auto(5, 10)), machine(2, json!({"expires": 3}))]);
    let denied = json!({"error": "UnauthorizedOperation"});
    cloud.set_faults(json!([{"action": "DescribeAccountBalance", "effect": denied}]));
    (cloud.connect(Project::empty()).run(&["check"]).exits(1))
        .prints("ins-00000002 expires on")
        .prints("Not everything could be checked")
        .says("cannot be read");
    let project = cloud.project("provider \"tencentcloud\" { check_balance = false }");
    assert_eq!(column(&findings(&project, 2), "kind"), ["expiring"]);
}

#[test]
fn a_key_without_the_bills_gets_notes_and_no_all_clear() {
    let cloud = Cloud::with_instances([subscription(1, auto(5, 10))]);
    let denied = ["DescribeBillDetail", "DescribeBillSummaryByPayMode"]
        .map(|action| json!({"action": action, "effect": {"error": "UnauthorizedOperation"}}));
    cloud.set_faults(denied.into());
    (cloud.connect(Project::empty()).run(&["check"]).exits(0))
        .prints("No finding")
        .prints("Not everything could be checked")
        .says("finance:DescribeBillDetail")
        .says("not checked against 1 instance");
}

fn accepted(chat: &str) -> Answer {
    match chat {
        "slack" => Answer::http(200, &[], "ok"),
        "feishu" => Answer::json(&json!({"code": 0, "msg": "success"})),
        _ => Answer::json(&json!({"errcode": 0, "errmsg": "ok"})),
    }
}

fn notify(project: Project, chat: &str, url: &str) -> Run {
    let run = project
        .env("RENEWCTL_WEBHOOK_URL", &format!("{url}/send?key={TOKEN}"))
        .env("RENEWCTL_WEBHOOK_SECRET", SECRET)
        .run(&["-vv", "check", "--notify", chat]);
    let output = format!("{}{}", run.stdout, run.stderr);
    assert!(
        !output.contains(TOKEN) && !output.contains(SECRET),
        "{output}"
    );
    run
}

#[test]
fn each_chat_gets_one_short_message_in_its_own_shape_and_names_stay_text() {
    let name = "<!channel> <at user_id=\"all\"> @all [订单](https://evil.example)";
    let instances = (0..60).map(|number| machine(number, json!({"expires": 3, "name": name})));
    let cloud = Cloud::with_instances(instances);
    for chat in CHATS {
        let mock = Mock::start(move |_| accepted(chat));
        notify(
            cloud.connect(Project::empty()),
            &chat.to_uppercase(),
            mock.url(),
        )
        .exits(2);
        let [seen] = &mock.seen()[..] else {
            panic!("{chat}: {:?}", mock.seen());
        };
        let body = seen.json();
        let (mark, expected, text) = match chat {
            "slack" => ("mrkdwn", json!(false), &body["text"]),
            "feishu" => ("msg_type", json!("text"), &body["content"]["text"]),
            _ => ("msgtype", json!("text"), &body["text"]["content"]),
        };
        let text = text.as_str().unwrap();
        assert_eq!(body[mark], expected);
        assert!(seen.line.starts_with(&format!("POST /send?key={TOKEN}")));
        assert_eq!(seen.line.contains("&sign="), chat == "dingtalk");
        assert_eq!(body["sign"].is_string(), chat == "feishu");
        assert!(text.starts_with("renewctl check: 60 findings") && text.contains("订单"));
        assert!(text.len() <= 2048 && text.contains(" more; "), "{text}");
        for part in ["<", "@", "](", "://", "evil.example"] {
            assert!(!text.contains(part), "{text}");
        }
    }
}

#[test]
fn nothing_is_sent_when_all_is_well_and_a_failed_check_is_sent() {
    let mock = Mock::start(|_| accepted("wecom"));
    let cloud = Cloud::with_instances([machine(1, auto(5, 10))]);
    notify(cloud.connect(Project::empty()), "wecom", mock.url()).exits(0);
    assert!(mock.seen().is_empty());
    notify(Project::empty(), "wecom", mock.url()).exits(1);
    notify(cloud.project("policy {"), "wecom", mock.url()).exits(1);
    let seen = mock.seen();
    assert!(seen.iter().all(|it| it.body.contains("check failed")));
    assert!(seen[1].body.contains("hcl:1:"), "{seen:?}");
}

#[test]
fn a_message_that_was_not_delivered_is_exit_status_1() {
    let cloud = Cloud::with_instances([machine(1, json!({"expires": 3}))]);
    let quoting = format!("bad key {TOKEN} or secret {SECRET}");
    for (chat, status, body, told) in [
        (
            "wecom",
            200,
            json!({"errcode": 93000, "errmsg": quoting}).to_string(),
            "93000: bad key",
        ),
        (
            "dingtalk",
            200,
            json!({"errcode": 310_000, "errmsg": "sign"}).to_string(),
            "310000",
        ),
        (
            "feishu",
            200,
            json!({"code": 19021, "msg": "sign"}).to_string(),
            "19021",
        ),
        ("slack", 404, "no_service".to_owned(), "no_service"),
        (
            "slack",
            200,
            json!({"errcode": 0}).to_string(),
            "not one of slack",
        ),
        ("feishu", 200, format!("<html>{TOKEN}"), "not one of feishu"),
        ("wecom", 302, json!({"errcode": 0}).to_string(), "HTTP 302"),
    ] {
        let mock = Mock::start(move |_| Answer::http(status, &["location: /"], &body));
        (notify(cloud.connect(Project::empty()), chat, mock.url()).exits(1))
            .prints("1 finding")
            .says("was not delivered")
            .says(told);
        assert_eq!(mock.seen().len(), 1);
    }
}

#[test]
fn an_outage_of_the_chat_is_tried_three_times() {
    let cloud = Cloud::with_instances([machine(1, json!({"expires": 3}))]);
    let mock = Mock::start(|_| Answer(Vec::new()));
    (notify(cloud.connect(Project::empty()), "slack", mock.url()).exits(1)).says("not delivered");
    assert_eq!(mock.seen().len(), 3);
}

#[test]
fn a_webhook_that_cannot_be_used_is_refused_before_anything_is_read() {
    let cloud = Cloud::with_instances([]);
    (cloud
        .connect(Project::empty())
        .run(&["check", "--notify=slack"]))
    .exits(1)
    .says("RENEWCTL_WEBHOOK_URL, which is not set");
    (notify(cloud.connect(Project::empty()), "slack", "no url").exits(1))
        .says("cannot use RENEWCTL_WEBHOOK_URL");
    assert_eq!(cloud.counts()["requests"], 0);
}
