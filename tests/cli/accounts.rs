//! Several accounts in one config, and the guards against the wrong one.

use std::sync::Condvar;
use std::sync::Mutex;
use std::time::Duration;

use serde_json::{Value, json};

use crate::money::outcomes;
use crate::support::hcl::{AUTO, BUY, resource};
use crate::support::{Answer, Cloud, Mock, Project, Seen, machine};

const CONFIG: &str = r#"
provider "tencentcloud" {
  profile             = "abroad"
  allowed_account_ids = ["111"]
}

provider "tencentcloud" {
  alias               = "home"
  site                = "china"
  profile             = "home"
  allowed_account_ids = ["222"]
}

resource "cvm_instance" "abroad" {
  id              = "ins-00000001"
  charge_type     = "prepaid"
  purchase_months = 1
  renewal         = "auto"
}

resource "cvm_instance" "home" {
  provider        = tencentcloud.home
  id              = "ins-00000001"
  charge_type     = "prepaid"
  purchase_months = 1
  renewal         = "auto"
}
"#;

/// Two accounts behind one endpoint. Each has a postpaid machine, with the same id.
struct Pair {
    abroad: Cloud,
    home: Cloud,
    project: Project,
    _gateway: Mock,
}

impl Pair {
    fn new() -> Self {
        Self::watched_by(|_| ())
    }

    fn watched_by(watch: impl Fn(&Seen) + Send + Sync + 'static) -> Self {
        let account = |name: &str, id: u64, site: &str, region: &str, price: u32| {
            let fields = json!({"charge_type": "postpaid", "region": region, "price": price});
            Cloud::start(json!({
                "account_id": id, "site": site, "completion_ms": 0,
                "keys": [{"secret_id": name, "secret_key": format!("{name}-s3cret")}],
                "regions": {region: {}}, "instances": [machine(1, fields)],
            }))
        };
        let abroad = account("abroad", 111, "international", "ap-singapore", 50);
        let home = account("home", 222, "china", "ap-guangzhou", 300);
        let urls = [abroad.url().to_owned(), home.url().to_owned()];
        let gateway = Mock::start(move |seen| {
            watch(seen);
            Answer::json(&seen.forward(&urls[usize::from(seen.signer() == "home")]))
        });
        let project = Project::with_config(CONFIG).env("RENEWCTL_ENDPOINT", gateway.url());
        for name in ["abroad", "home"] {
            write_profile(&project, name, name);
        }
        Self {
            abroad,
            home,
            project,
            _gateway: gateway,
        }
    }

    fn write_count(&self) -> usize {
        self.abroad.writes().len() + self.home.writes().len()
    }
}

fn write_profile(project: &Project, name: &str, key: &str) {
    let profile = json!({"secretId": key, "secretKey": format!("{key}-s3cret")});
    let path = format!("../home/.tccli/{name}.credential");
    project.write(&path, profile.to_string());
}

fn column(rows: &Value, name: &str) -> Vec<Value> {
    let rows = rows.as_array().unwrap().iter();
    rows.map(|row| row[name].clone()).collect()
}

#[test]
fn whoami_shows_each_provider_whatever_the_environment_holds() {
    let pair = Pair::new();
    let project = (pair.project.env("TENCENTCLOUD_PROFILE", "home"))
        .env("TENCENTCLOUD_ASSUME_ROLE_ARN", "qcs::cam::uin/1:roleName/a");
    (project.run(&["whoami"]).exits(0))
        .prints("tencentcloud\nAccount   111\nSite      international\n")
        .prints("tencentcloud.home\nAccount   222\nSite      china\n");
    assert_eq!(pair.abroad.calls("AssumeRole"), 0);
}

#[test]
fn one_plan_covers_both_and_keeps_their_currencies_apart() {
    let pair = Pair::new();
    (pair.project.run(&["plan", "--out", "plan.json"]).exits(0))
        .prints("50.00 USD")
        .prints("300.00 CNY");
    let saved = pair.project.read("plan.json");
    assert!(!saved.contains("s3cret") && !saved.contains("350.00"));
    let plan: Value = serde_json::from_str(&saved).unwrap();
    assert_eq!(
        column(&plan["totals"], "cost"),
        [
            json!({"amount": "50.00", "currency": "USD"}),
            json!({"amount": "300.00", "currency": "CNY"})
        ]
    );

    pair.project.run(&["apply", "plan.json"]).exits(0);
    for cloud in [&pair.abroad, &pair.home] {
        assert_eq!(cloud.charges().len(), 1);
        assert_eq!(cloud.instance("ins-00000001")["charge_type"], "prepaid");
    }
}

#[test]
fn max_spend_counts_for_each_account_by_itself() {
    let pair = Pair::new();
    for (limit, status) in [(299, 1), (300, 0)] {
        let limits = format!("limits {{\n  max_spend = {limit}\n}}\n");
        pair.project.write("limits.hcl", limits);
        pair.project.run(&["plan"]).exits(status);
    }
}

#[test]
fn the_accounts_are_read_side_by_side() {
    // Neither listing is answered until both have been asked for.
    let (asked, both) = (Mutex::new(0), Condvar::new());
    let (late, was_late) = std::sync::mpsc::channel();
    let pair = Pair::watched_by(move |seen| {
        if seen.action() == "DescribeRenewInstances" {
            let mut count = asked.lock().unwrap();
            *count += 1;
            both.notify_all();
            let waited = both.wait_timeout_while(count, Duration::from_secs(15), |n| *n < 2);
            late.send(waited.unwrap().1.timed_out()).unwrap();
        }
    });
    pair.project.run(&["plan"]).exits(0);
    assert_eq!(Vec::from_iter(was_late.try_iter().take(2)), [false, false]);
}

#[test]
fn throttling_slows_only_the_account_that_met_it() {
    let pair = Pair::new();
    let throttle = json!({"error": "RequestLimitExceeded"});
    let fault = json!({"action": "DescribeRenewInstances", "times": 1, "effect": throttle});
    pair.abroad.set_faults(json!([fault]));
    pair.home.set_faults(json!([fault]));
    // One pacer would slow down once for two refusals in the same second.
    let run = pair.project.run(&["plan", "-vv"]).exits(0);
    assert_eq!(run.stderr.matches("slowing from 20 to 18.6").count(), 2);
}

#[test]
fn an_account_that_cannot_be_read_fails_the_plan_and_is_named() {
    let pair = Pair::new();
    let fault = json!({"service": "billing", "effect": {"error": "UnauthorizedOperation"}});
    pair.home.set_faults(json!([fault]));
    (pair.project.run(&["plan"]).exits(1))
        .says("tencentcloud.home")
        .says("on the china site with the key from the tccli profile home");
}

#[test]
fn a_provider_without_a_key_is_named() {
    let pair = Pair::new();
    pair.project.write("../home/.tccli/home.credential", "{}");
    (pair.project.run(&["plan"]).exits(1))
        .says("tencentcloud.home")
        .says("no key found for the profile home");
}

#[test]
fn the_wrong_account_stops_the_run_before_any_write() {
    let pair = Pair::new();
    let project = &pair.project;
    project.write("limits.hcl", "limits {\n  max_spend = 1000\n}\n");
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    write_profile(project, "home", "abroad");
    (project.run(&["apply", "--auto-approve"]).exits(1))
        .says("account 111 is not in allowed_account_ids")
        .says("main.hcl:11:")
        .says("the tccli profile home");
    (project.run(&["apply", "plan.json"]).exits(1))
        .says("the plan is for account 222, but the key belongs to account 111");
    assert_eq!(pair.write_count(), 0);
}

#[test]
fn the_wrong_account_is_named_even_when_its_key_may_read_nothing() {
    let pair = Pair::new();
    write_profile(&pair.project, "home", "abroad");
    pair.abroad.set_faults(json!([
        {"service": "sts", "effect": {"delay_ms": 200}},
        {"service": "billing", "effect": {"error": "UnauthorizedOperation"}},
    ]));
    (pair.project.run(&["plan"]).exits(1)).says("is not in allowed_account_ids");
}

#[test]
fn a_saved_plan_cannot_name_a_file_as_its_profile() {
    let pair = Pair::new();
    let project = &pair.project;
    project.run(&["plan", "--out", "plan.json"]).exits(0);
    let saved = project.read("plan.json");
    let edited = saved.replace(r#""profile": "home""#, r#""profile": "../.tccli/home""#);
    assert_ne!(edited, saved);
    project.write("plan.json", edited);
    project.run(&["apply", "plan.json"]).exits(1);
    assert_eq!(pair.write_count(), 0);
}

#[test]
fn an_instance_that_only_another_provider_of_the_account_saw_is_priced_and_applied() {
    let tokyo = json!({"region": "ap-tokyo", "charge_type": "postpaid"});
    let cloud = Cloud::with_instances([machine(1, tokyo), machine(2, json!({}))]);
    let providers = r#"
provider "tencentcloud" { regions = ["ap-singapore"] }
provider "tencentcloud" {
  alias   = "tokyo"
  regions = ["ap-tokyo"]
}
policy "tokyo" {
  provider = tencentcloud.tokyo
  match {}
}
limits { max_spend = 600 }
"#;
    let resources = resource("ins-00000001", BUY) + &resource("ins-00000002", AUTO);
    let project = cloud.project(&(resources + providers));
    assert_eq!(outcomes(&project, &["--auto-approve"], 0), ["applied"; 2]);
}
