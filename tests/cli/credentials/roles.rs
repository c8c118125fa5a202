//! Roles that are assumed with a key, and the role of a machine.

use serde_json::json;

use super::{Account, ROLE, ROLE_ARN, profile_of, whoami, with_key, write_profile};
use crate::support::{Answer, Mock, Project};

#[test]
fn terraforms_variables_assume_a_role() {
    let account = Account::with(json!({"roles": [{"arn": ROLE, "external_id": "x-1"}]}));
    let project = with_key(account.project(), "alice").env(ROLE_ARN, ROLE);
    whoami(&project)
        .exits(1)
        .says("sts:AssumeRole")
        .says(&format!("the role {ROLE} was asked for"));

    let project = (project.env("TENCENTCLOUD_ASSUME_ROLE_EXTERNAL_ID", "x-1"))
        .env("TENCENTCLOUD_ASSUME_ROLE_SESSION_NAME", "nightly");
    assert!(account.signer(&project).starts_with("sandbox-temporary"));
    assert_eq!(
        account.parameters("AssumeRole").pop().unwrap(),
        json!({"RoleArn": ROLE, "RoleSessionName": "nightly", "ExternalId": "x-1"})
    );
    whoami(&project).prints(&format!("then the role {ROLE}"));
}

#[test]
fn tcclis_profile_assumes_a_role_and_its_variables_replace_it() {
    let account = Account::new();
    let project = account.project();
    let role = json!({"role-arn": ROLE, "role-session-name": "desk"});
    write_profile(&project, "default", profile_of("bob", role));
    whoami(&project).exits(0);
    let project = (project.env("TENCENTCLOUD_ROLE_ARN", super::OTHER_ROLE))
        .env("TENCENTCLOUD_ROLE_SESSION_NAME", "shell");
    whoami(&project).exits(0);
    assert_eq!(
        account.parameters("AssumeRole"),
        [
            json!({"RoleArn": ROLE, "RoleSessionName": "desk"}),
            json!({"RoleArn": super::OTHER_ROLE, "RoleSessionName": "shell"})
        ]
    );
}

#[test]
fn a_passing_fault_of_the_token_service_is_retried() {
    let fault = json!({"action": "AssumeRole", "times": 2, "effect": {"error": "InternalError"}});
    let account = Account::with(json!({"faults": [fault]}));
    whoami(&with_key(account.project(), "alice").env(ROLE_ARN, ROLE)).exits(0);
    assert_eq!(account.cloud.calls("AssumeRole"), 3);
}

#[test]
fn a_reply_without_a_key_is_an_error() {
    let sts = Mock::start(|_| Answer::reply(json!({"Credentials": {"TmpSecretKey": "s3cret"}})));
    let project = with_key(Project::empty(), "alice").env("RENEWCTL_ENDPOINT", sts.url());
    whoami(&project.env(ROLE_ARN, ROLE))
        .exits(1)
        .says("the reply holds no key");
}

fn metadata() -> Mock {
    Mock::start(|seen| match seen.line.as_str() {
        "GET /latest/meta-data/cam/security-credentials/ops" => Answer::json(&json!({
            "TmpSecretId": "temporary", "TmpSecretKey": "temporary-s3cret", "Token": "token-s3cret",
            "ExpiredTime": jiff::Timestamp::now().as_second() + 7200, "Code": "Success",
        })),
        line if line.ends_with("/cut") => Answer::http(200, &[], r#"{"Token": "s3cret"#),
        _ => Answer::http(404, &[], "<html>Not Found</html>"),
    })
}

#[test]
fn the_machines_role_is_used_only_when_asked_for_and_past_any_proxy() {
    let (account, metadata) = (Account::new(), metadata());
    let proxy = Mock::start(|_| Answer::http(403, &[], ""));
    let project = (account
        .project()
        .env("RENEWCTL_METADATA_URL", metadata.url()))
    .env("HTTP_PROXY", proxy.url())
    .env("ALL_PROXY", proxy.url());
    whoami(&project).exits(1).says("no key found");
    write_profile(&project, "default", r#"{"type": "cvm-role"}"#);
    whoami(&project)
        .exits(1)
        .says("set TENCENTCLOUD_CAM_ROLE_NAME");
    assert!(metadata.seen().is_empty());

    let project = project.env("TENCENTCLOUD_CAM_ROLE_NAME", "ops");
    assert_eq!(account.signer(&project), "temporary");
    assert!(proxy.seen().is_empty());
}

#[test]
fn a_role_that_the_machine_lacks_is_an_error() {
    let metadata = metadata();
    for (role, error) in [("nobody", "HTTP 404"), ("cut", "does not hold one")] {
        let project = (Project::empty().env("RENEWCTL_METADATA_URL", metadata.url()))
            .env("TENCENTCLOUD_CAM_ROLE_NAME", role);
        whoami(&project).exits(1).says("CVM role").says(error);
    }
}
