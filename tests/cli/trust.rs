//! Cases in which a plan must not look content.

use serde_json::{Value, json};

use crate::support::hcl::{AUTO, BUY, CHINA, column, policy, resource};
use crate::support::{BUY_EVERYTHING, Cloud, EVERYTHING_AUTO, Project, database, machine};

const ONE: &str = "ins-00000001";
const EXPIRE: &str = "renewal = \"expire\"";

fn hourly() -> Value {
    machine(
        1,
        json!({"charge_type": "postpaid", "tags": {"env": "prod"}}),
    )
}

#[test]
fn turning_on_a_long_renewal_is_a_commitment_with_its_charge() {
    for (number, each, quotes) in [(1, json!("3000.00"), 1), (120, Value::Null, 2)] {
        let long = (1..=number).map(|it| machine(it, json!({"renewal_period": "5y"})));
        let cloud = Cloud::with_instances(long.chain([machine(500, json!({}))]));
        let project = cloud.project(EVERYTHING_AUTO);
        let plan = project.plan(0);
        let (first, monthly) = (&plan["changes"][0], &plan["changes"][number]);
        assert_eq!(
            (
                &first["commitment"],
                &first["next_charge"]["amount"],
                &monthly["commitment"]
            ),
            (&json!(true), &each, &json!(false))
        );
        // Five years are not on sale, so each batch is asked for twice.
        assert_eq!(cloud.calls("InquiryPriceRenewInstances"), quotes * 2);
        project
            .run(&["plan"])
            .prints(&format!("(next charges: {}.00 USD)", number * 3000));
    }
}

#[test]
fn a_review_of_a_move_to_postpaid_does_not_cover_a_longer_term() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let project = cloud.project(&resource(ONE, "charge_type = \"postpaid\""));
    let digest = project.plan(0)["digest"].take();
    cloud.edit(json!({"change": {"id": ONE, "expires": 1200}}));
    project
        .run(&["apply", "--expect", digest.as_str().unwrap()])
        .exits(1);
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn nothing_is_bought_in_a_currency_that_is_not_the_sites() {
    // A quote for another instance names it, or else a past order does.
    for witness in [
        database(1, json!({})),
        machine(2, json!({"renewal": "auto"})),
    ] {
        let cloud = Cloud::start(json!({"site": "china", "instances": [hourly(), witness]}));
        cloud.edit(json!({"renew": witness["id"]}));
        let project = cloud.project(&policy("p", "tags = { env = \"prod\" }", BUY));
        project
            .run(&["plan"])
            .exits(1)
            .prints("the account pays in CNY")
            .prints("site = \"china\"");
        cloud
            .connect(Project::empty())
            .run(&["import"])
            .prints("= \"china\"");
        project.write("provider.hcl", CHINA);
        assert_eq!(project.plan(0)["notes"], json!([]));
    }
    let yearly = [
        machine(1, json!({"renewal_period": "1y"})),
        database(1, json!({})),
    ];
    let cloud = Cloud::start(json!({"site": "china", "instances": yearly}));
    cloud
        .project(EVERYTHING_AUTO)
        .run(&["plan", "--fail-on-warning"])
        .exits(1)
        .prints("the account pays in CNY");
    let cloud = Cloud::start(json!({"site": "china", "instances": [hourly()]}));
    let project = cloud.project(BUY_EVERYTHING);
    project
        .run(&["plan", "--out", "plan.json"])
        .exits(0)
        .prints("nothing confirms that account");
    cloud.edit(json!({"create": database(1, json!({}))}));
    project
        .run(&["apply", "plan.json"])
        .exits(1)
        .prints("purchases were stopped: the account pays in CNY");
    assert_eq!(cloud.writes().len(), 0);
}

#[test]
fn only_a_refusal_about_the_instance_lets_a_policy_skip_it() {
    let cloud = Cloud::with_instances([hourly()]);
    let project = cloud.project(BUY_EVERYTHING);
    for (code, status) in [
        ("FailedOperation.InquiryPriceFailed", 1),
        ("InvalidAccount.InsufficientBalance", 1),
        ("InvalidAccount.UnpaidOrder", 1),
        ("FailedOperation.NeverSeenBefore", 1),
        ("InvalidInstance.NotSupported", 0),
    ] {
        cloud.set_faults(
            json!([{"action": "InquiryPriceModifyInstancesChargeType", "effect": {"error": code}}]),
        );
        project
            .run(&["plan", "--detailed-exitcode"])
            .exits(status)
            .prints(code);
    }
}

#[test]
fn a_region_that_denies_what_billing_lists_there_is_an_error() {
    let cloud = Cloud::start(
        json!({"regions": {"ap-tokyo": {"cvm": false}}, "instances": [machine(1, json!({"region": "ap-tokyo"}))]}),
    );
    cloud
        .project(EVERYTHING_AUTO)
        .run(&["plan"])
        .exits(1)
        .says("billing lists ins-00000001 in ap-tokyo");
}

#[test]
fn what_will_lapse_although_no_block_says_so_is_warned_of() {
    for (fields, settings, warning) in [
        (
            json!({"renewal": "expire", "unconvertible": "red_hat"}),
            "charge_type = \"postpaid\"",
            "stays set to expire",
        ),
        (
            json!({"renewal": "auto", "expires": -2}),
            AUTO,
            "has not been renewed and has expired",
        ),
    ] {
        let cloud = Cloud::with_instances([machine(1, fields)]);
        let run = cloud
            .project(&policy("p", "", settings))
            .run(&["plan", "--fail-on-warning"])
            .exits(1)
            .prints(warning);
        assert!(!run.stdout.contains("matches the config"), "{}", run.stdout);
    }
}

#[test]
fn a_warning_about_a_variable_file_is_in_the_plan() {
    let cloud = Cloud::with_instances([hourly()]);
    let project = cloud.project(&resource(ONE, "").replace("id = \"ins", "id = \"INS"));
    project.write("x.tfvars", "undeclared = 1\n");
    let plan = project
        .run(&["plan", "--var-file", "x.tfvars", "--format", "json"])
        .exits(0)
        .json();
    assert!(column(&plan["warnings"], "message")[0].contains("undeclared"));
}

#[test]
fn one_wrong_member_of_a_list_is_told_of() {
    let cloud = Cloud::with_instances([
        machine(
            1,
            json!({"name": "web", "project": "shop", "tags": {"env": "prod"}}),
        ),
        machine(2, json!({"tags": {"env": "staging"}})),
    ]);
    for (matcher, warning) in [
        (
            r#"regions = ["ap-singapore", "ap-guangzou"]"#,
            Some("did you mean \"ap-guangzhou\""),
        ),
        (
            r#"products = ["cvm", "mysq"]"#,
            Some("did you mean \"mysql\""),
        ),
        (
            r#"projects = ["shop", "shopp"]"#,
            Some("the project \"shopp\""),
        ),
        (r#"names = ["web", "gone"]"#, Some("the instance \"gone\"")),
        (
            r#"tags = { env = ["prod", "stagin"] }"#,
            Some("did you mean \"staging\""),
        ),
        (
            "regions = [\"新加坡\", \"ap-tokyo\"]\nproducts = [\"cvm\", \"redis\"]",
            None,
        ),
    ] {
        let warnings = cloud.project(&policy("p", matcher, AUTO)).plan(0)["warnings"].take();
        let messages = column(&warnings, "message");
        assert_eq!(messages.len(), usize::from(warning.is_some()), "{warnings}");
        assert!(
            warning.is_none_or(|it| messages[0].contains(it)),
            "{warnings}"
        );
    }
}

#[test]
fn a_target_or_exclusion_that_would_do_nothing_is_an_error() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"name": "old", "renewal": "auto"})),
        machine(2, json!({})),
        machine(3, json!({"name": "new", "charge_type": "postpaid"})),
    ]);
    let policies = [
        policy("keep", "names = [\"old\", \"new\"]", AUTO),
        policy(
            "drop",
            "names = [\"old\"]",
            &format!("priority = 1\n{EXPIRE}"),
        ),
        policy(
            "buy",
            "names = [\"new\"]",
            "charge_type = \"prepaid\"\npurchase_months = 1",
        ),
        policy("guard", "tags = { keep = \"yes\" }", AUTO),
    ];
    let project = cloud.project(&policies.concat());
    let plan = |option, value| project.run(&["plan", option, value]);
    plan("--exclude", "policy.keep[\"ins-00000001\"]")
        .exits(1)
        .says("which policy.drop[\"ins-00000001\"] asks for");
    plan("--target", "ins-00000002")
        .exits(1)
        .says("no block manages ins-00000002");
    plan("--target", "policy.drop")
        .exits(0)
        .prints("policy.guard (main.hcl:")
        .prints("matches no instance");
    plan("--target", "policy.keep")
        .exits(0)
        .prints("also gets what policy.buy[\"ins-00000003\"] asks for");
}

#[test]
fn a_lapse_is_put_down_to_the_block_that_sets_the_renewal() {
    let cloud = Cloud::with_instances([machine(1, json!({"renewal": "auto"}))]);
    let project =
        cloud.project(&(resource(ONE, "renewal_period = \"3m\"") + &policy("drop", "", EXPIRE)));
    assert_eq!(
        column(&project.plan(0)["changes"], "address"),
        ["policy.drop[\"ins-00000001\"]"]
    );
}

#[test]
fn import_leaves_what_a_policy_manages_to_it() {
    let cloud = Cloud::with_instances([hourly(), machine(2, json!({}))]);
    let run = cloud
        .project(&policy("prod", "tags = { env = \"prod\" }", AUTO))
        .run(&["import"])
        .exits(0);
    assert_eq!(
        run.prints("ins-00000001 is left to policy.prod")
            .stdout
            .matches("resource ")
            .count(),
        1
    );
}

#[test]
fn a_saved_plan_stops_when_its_reason_has_left_the_cloud() {
    let cache = json!({"id": "crs-00000001", "tags": {"env": "prod"}});
    for (instance, settings) in [(hourly(), BUY), (cache, EXPIRE)] {
        let cloud = Cloud::with_instances([instance.clone()]);
        let project = cloud.project(&policy("p", "tags = { env = \"prod\" }", settings));
        project.run(&["plan", "--out", "plan.json"]).exits(0);
        let retag = |tags| cloud.edit(json!({"change": {"id": instance["id"], "tags": tags}}));
        retag(json!({"env": "dev"}));
        project
            .run(&["apply", "plan.json"])
            .exits(1)
            .says("the tags.env of")
            .says("now \"dev\"");
        assert_eq!(cloud.writes().len(), 0);
        retag(json!({"env": "prod", "owner": "web"}));
        project.run(&["apply", "plan.json"]).exits(0);
    }
}

#[test]
fn a_saved_plan_says_when_the_config_beside_it_has_changed() {
    let cloud = Cloud::with_instances([machine(1, json!({}))]);
    let project = cloud.project(&resource(ONE, "renewal = trimspace(file(\"flag.txt\"))"));
    project.write("flag.txt", "auto\n");
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    project.write("flag.txt", "\u{feff}auto\r\n");
    assert!(
        !project
            .run(&["apply", "plan.json"])
            .exits(0)
            .stderr
            .contains("has changed")
    );
    project.write("flag.txt", "manual");
    project.write("more.hcl", "");
    project
        .run(&["apply", "plan.json"])
        .exits(0)
        .says("the config has changed since this plan was made (flag.txt, more.hcl)");
}

#[test]
fn list_takes_a_date() {
    let cloud = Cloud::with_instances(
        [1, 2].map(|day| machine(day, json!({"expires": format!("2099-03-0{day}T15:59:59Z")}))),
    );
    let listed = cloud
        .connect(Project::empty())
        .run(&["list", "--expiring", "2099-03-01", "--format", "json"])
        .exits(0)
        .json();
    assert_eq!(column(&listed["instances"], "id"), [ONE]);
}
