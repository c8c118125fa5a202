//! Renewing up to a date.

use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use crate::support::hcl::{column, instance, policy};
use crate::support::{Cloud, machine, subscription};

const ONE: &str = "ins-00000001";

/// The 15th of a month, so many months from this one.
fn day(months: i32) -> jiff::civil::Date {
    let today = jiff::tz::Offset::UTC.to_datetime(Timestamp::now()).date();
    today.first_of_month() + months.months() + 14.days()
}

fn expiry(months: i32) -> String {
    format!("{}T15:59:59Z", day(months))
}

fn through(date: impl ToString) -> String {
    format!("paid_through = \"{}\"", date.to_string())
}

fn cloud(more: Value) -> Cloud {
    let disk = json!({"id": "disk-00000001", "attached_to": ONE, "expires": expiry(1)});
    Cloud::with_instances(
        [machine(1, json!({"expires": expiry(1)})), disk]
            .into_iter()
            .chain(more.as_array().unwrap().clone()),
    )
}

#[test]
fn it_is_a_purchase_that_applying_twice_pays_once() {
    let cloud = cloud(json!([]));
    let project = cloud.project(&instance(ONE, &through(day(15))));
    let plan = project.plan(0);
    let change = &plan["changes"][0];
    assert_eq!(
        (&plan["format_version"], &change["cost"]["amount"]),
        (&json!(2), &json!("700.00"))
    );
    assert_eq!(
        (
            &change["extension"]["months"],
            &change["extension"]["expires_after"]
        ),
        (&json!(14), &json!(expiry(15)))
    );
    assert_eq!(column(&plan["warnings"], "id"), ["disk-00000001"]);
    let moves = format!(
        "700.00 USD for 14 months in 2 orders; the expiry moves from {} 15:59 UTC to {}",
        day(1),
        day(15)
    );
    project
        .run(&["apply", "--auto-approve"])
        .exits(1)
        .prints(&moves)
        .says("buys nothing");
    assert_eq!(
        project.apply_saved(0)["results"][0]["paid"]["amount"],
        "700.00"
    );
    cloud
        .project("")
        .run(&["apply", project.path("plan.json").to_str().unwrap()])
        .exits(0)
        .prints("1 already done");
    assert_eq!(column(&json!(cloud.charges()), "id"), [ONE; 2]);
}

#[test]
fn disks_go_along_only_when_asked_and_are_paid_for_once() {
    let cloud = cloud(json!([]));
    let project = cloud.project(&instance(
        ONE,
        &format!("{}\ninclude_disks = true", through(day(3))),
    ));
    assert_eq!(project.plan(0)["totals"][0]["cost"]["amount"], "120.00");
    project.apply_saved(0);
    assert_eq!(
        [ONE, "disk-00000001"].map(|id| cloud.instance(id)["expires"].take()),
        [expiry(3), expiry(3)]
    );
    assert_eq!(cloud.charges().len(), 2);
}

#[test]
fn the_digest_follows_the_purchases_and_the_expiry_and_not_the_date() {
    let cloud = cloud(json!([]));
    let digest =
        |date: String| cloud.project(&instance(ONE, &through(date))).plan(0)["digest"].take();
    let first = digest(day(4).to_string());
    for form in ["%Y/%-m/%-d", "%Y年%-m月%-d日", "%Y-%m-02T00:00:00Z"] {
        assert_eq!(digest(day(4).strftime(form).to_string()), first, "{form}");
    }
    cloud.edit(json!({"change": {"id": ONE, "expires": expiry(2)}}));
    assert_ne!(digest(day(5).to_string()), first);
}

#[test]
fn a_past_date_asks_for_nothing_and_a_doubtful_one_is_refused() {
    let cloud = cloud(json!([machine(
        2,
        json!({"expires": -400, "isolated": true})
    )]));
    assert_eq!(
        cloud.project(&policy("p", "", &through(day(-1)))).plan(0)["changes"],
        json!([])
    );
    for (date, complaint) in [
        ("2207-09-30", "further off than the cloud sells"),
        ("03/04/2027", "ambiguous"),
    ] {
        cloud
            .project(&instance(ONE, &through(date)))
            .run(&["plan"])
            .exits(1)
            .says(complaint)
            .says("main.hcl:3");
    }
    assert_eq!(cloud.calls("InquiryPriceRenewInstances"), 0);
}

#[test]
fn what_cannot_be_renewed_is_blocked_or_skipped_with_the_reason() {
    let cloud = cloud(json!([
        machine(2, json!({"charge_type": "postpaid"})),
        subscription(1, json!({}))
    ]));
    let project = cloud.project(
        &(policy("p", "", &through(day(9))) + &instance("ins-00000002", &through(day(9)))),
    );
    let plan = project.plan(1);
    assert!(column(&plan["blocked"], "reason")[0].contains("its charge type is postpaid"));
    assert_eq!(
        column(&plan["skipped"], "reason"),
        ["renewctl has no call to renew the product p_cos"]
    );
}

#[test]
fn the_warning_about_an_isolated_instance_holds_the_block_that_rescues_it() {
    let cloud = Cloud::with_instances([
        json!({"id": "postgres-00000001", "isolated": true, "expires": -9}),
    ]);
    let project = cloud.project(&policy("p", "", "renewal = \"auto\""));
    project
        .run(&["plan"])
        .prints("      resource \"instance\" \"postgres-00000001\" {");
    project.write(
        "rescue.hcl",
        project.plan(0)["warnings"][0]["block"].as_str().unwrap(),
    );
    assert_eq!(project.apply_saved(0)["results"][0]["renewed_months"], 1);
    let database = cloud.instance("postgres-00000001");
    assert_eq!(
        (&database["isolated"], &database["renewal"]),
        (&json!(false), &json!("auto"))
    );
}

#[test]
fn what_a_stronger_policy_moves_to_postpaid_is_not_renewed_while_that_is_put_off() {
    let fleet = [true, false].map(|isolated| {
        machine(
            1 + usize::from(isolated),
            json!({"isolated": isolated, "expires": -1}),
        )
    });
    let cloud = Cloud::start(json!({"instances": fleet, "converts_to_postpaid": false}));
    let hourly = policy("hourly", "", "priority = 2\ncharge_type = \"postpaid\"");
    let date = policy(
        "date",
        "",
        r#"paid_through = timeadd(plantimestamp(), "2400h")"#,
    );
    let plan = cloud.project(&(hourly + &date)).plan(0);
    assert_eq!(plan["changes"], json!([]));
    let reasons = plan["skipped"].to_string();
    assert_eq!(
        reasons.matches("would end what a renewal pays for").count(),
        2,
        "{reasons}"
    );
    assert!(plan["warnings"].to_string().contains("is isolated"));
}

#[test]
fn a_plan_of_format_version_2_still_applies() {
    let cloud = Cloud::with_instances(
        [1, 2].map(|number| machine(number, json!({"expires": "2027-03-15T15:59:59Z"}))),
    );
    let project = cloud.project("");
    project.write("plan.json", include_str!("../fixtures/plan-v2.json"));
    project
        .run(&["apply", "plan.json"])
        .exits(0)
        .prints("2 applied");
    assert_eq!(cloud.instance(ONE)["expires"], "2028-04-15T15:59:59Z");
    assert_eq!(cloud.instance("ins-00000002")["charge_type"], "postpaid");
}
