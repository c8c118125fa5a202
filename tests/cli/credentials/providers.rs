//! A provider's `assume_role`, and temporary keys over a whole run.

use std::time::Duration;

use serde_json::json;

use super::{Account, OTHER_ROLE, ROLE, ROLE_ARN, SECRET, whoami, with_key};
use crate::support::{Answer, BUY_EVERYTHING, Cloud, EVERYTHING_AUTO, Mock, Project, machine};

fn provider(alias: &str, role: &str) -> String {
    format!(
        "provider \"tencentcloud\" {{\n{alias}\nassume_role {{\nrole_arn = \"{role}\"\n}}\n}}\n"
    )
}

#[test]
fn a_providers_role_is_assumed_on_top_of_the_environments() {
    let account = Account::new();
    let project = with_key(account.project(), "alice").env(ROLE_ARN, ROLE);
    project.write("main.hcl", provider("", OTHER_ROLE));
    whoami(&project).exits(0);
    let calls = account.front.calls("AssumeRole");
    let roles: Vec<_> = calls.iter().map(|c| c.json()["RoleArn"].take()).collect();
    assert_eq!(roles, [ROLE, OTHER_ROLE]);
    assert_eq!(calls[0].signer(), "alice");
    assert!(calls[1].signer().starts_with("sandbox-temporary"));

    project.write("main.hcl", provider("", ROLE));
    whoami(&project).exits(0);
    assert_eq!(account.cloud.calls("AssumeRole"), 3, "the same role twice");
}

#[test]
fn a_providers_role_takes_a_session_name_and_an_external_id() {
    let account = Account::with(json!({"roles": [{"arn": ROLE, "external_id": "x-1"}]}));
    let project = with_key(account.project(), "alice");
    let more = "session_name = \"nightly\"\nexternal_id = \"x-1\"\nrole_arn";
    project.write("main.hcl", provider("", ROLE).replace("role_arn", more));
    assert!(account.signer(&project).starts_with("sandbox-temporary"));
    assert_eq!(
        account.parameters("AssumeRole"),
        [json!({"RoleArn": ROLE, "RoleSessionName": "nightly", "ExternalId": "x-1"})]
    );
}

#[test]
fn no_key_shows_in_a_verbose_apply_or_in_what_it_saves() {
    let postpaid = machine(1, json!({"charge_type": "postpaid"}));
    let account = Account::with(json!({"instances": [postpaid]}));
    let project = with_key(account.project(), "alice").env(ROLE_ARN, ROLE);
    project.write("main.hcl", BUY_EVERYTHING);
    let plan = project
        .run(&["plan", "-vvvv", "--out", "plan.json"])
        .exits(0);
    let apply = project.run(&["apply", "-vvvv", "plan.json"]).exits(0);
    assert_eq!(account.cloud.charges().len(), 1);
    let saved = ["plan.json", ".renewctl/journal.jsonl"].map(|path| project.read(path));
    let all = format!("{plan:?} {apply:?} {saved:?}");
    let order = &account.front.calls("ModifyInstancesChargeType")[0];
    for secret in [SECRET, "sandbox-temporary", order.header("x-tc-token")] {
        assert!(!all.contains(secret), "{secret}");
    }
}

#[test]
fn each_alias_reaches_its_own_role_from_one_oidc_token() {
    let account = Account::new();
    let project = (account.project().env(ROLE_ARN, ROLE))
        .env("TENCENTCLOUD_ASSUME_ROLE_WEB_IDENTITY_TOKEN", "a.s3cret.c");
    let providers = provider("", ROLE) + &provider("alias = \"other\"", OTHER_ROLE);
    project.write("main.hcl", providers);
    whoami(&project)
        .exits(0)
        .prints(&format!("as the role {ROLE}\n"))
        .prints(&format!("as the role {ROLE}, then the role {OTHER_ROLE}\n"));
    assert_eq!(
        account.parameters("AssumeRole"),
        [json!({"RoleArn": OTHER_ROLE, "RoleSessionName": "renewctl"})]
    );
}

#[test]
fn all_of_a_runs_requests_share_one_short_lived_key() {
    let account = Account::with(json!({
        "roles": [{"arn": ROLE, "lifetime_seconds": 120}],
        "regions": {"ap-tokyo": {}, "ap-seoul": {}},
    }));
    let project = with_key(account.project(), "alice").env(ROLE_ARN, ROLE);
    project.write("main.hcl", EVERYTHING_AUTO);
    project.run(&["plan"]).exits(0);
    assert_eq!(account.cloud.calls("AssumeRole"), 1);
    assert!(account.front.seen().len() > 8);
}

#[test]
fn a_missing_role_is_not_taken_for_a_missing_instance() {
    let account = Account::with(json!({"roles": []}));
    let project = with_key(account.project(), "alice").env(ROLE_ARN, ROLE);
    project.write("main.hcl", EVERYTHING_AUTO);
    project.run(&["plan"]).exits(1).says("RoleNotFound");
    assert_eq!(account.cloud.calls("AssumeRole"), 1);
}

/// Applies a change from a pod whose key is said to last 6 s. The write takes 3 s, and meanwhile
/// the token file comes to hold `next_token`. Gives the tokens that were sent.
fn apply_while_the_token_rotates(next_token: &'static str) -> Vec<String> {
    let cloud = Cloud::start(json!({"completion_ms": 0, "instances": [machine(1, json!({}))]}));
    let project = super::ci::in_pod(Project::with_config(EVERYTHING_AUTO));
    project.write("token", "first");
    let (url, file) = (cloud.url().to_owned(), project.path("token"));
    let front = Mock::start(move |seen| {
        let mut reply = seen.forward(&url);
        match seen.action() {
            "AssumeRoleWithWebIdentity" if seen.body.contains("revoked") => {
                return Answer::error("InvalidParameter.WebIdentityTokenError", "revoked");
            }
            "AssumeRoleWithWebIdentity" => {
                std::fs::write(&file, next_token).unwrap();
                let soon = jiff::Timestamp::now().as_second() + 6;
                reply["Response"]["ExpiredTime"] = soon.into();
            }
            "ModifyInstancesRenewFlag" => std::thread::sleep(Duration::from_secs(3)),
            _ => {}
        }
        Answer::json(&reply)
    });
    let project = project.env("RENEWCTL_ENDPOINT", front.url());
    project.run(&["apply", "--auto-approve"]).exits(0);
    let exchanges = front.calls("AssumeRoleWithWebIdentity");
    let token =
        |seen: &crate::support::Seen| seen.json()["WebIdentityToken"].as_str().unwrap().to_owned();
    exchanges.iter().map(token).collect()
}

#[test]
fn a_key_is_refreshed_in_mid_run_with_the_pods_new_token() {
    assert_eq!(apply_while_the_token_rotates("second"), ["first", "second"]);
}

#[test]
fn a_run_goes_on_when_a_refresh_fails_and_the_old_key_is_good() {
    assert_eq!(
        apply_while_the_token_rotates("revoked")[..2],
        ["first", "revoked"]
    );
}
