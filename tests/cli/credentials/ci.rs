//! OIDC: a token from GitLab, GitHub Actions or a TKE pod, in place of a stored key.

use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use super::{Account, ID, KEY, ROLE, ROLE_ARN, whoami, with_key};
use crate::support::{Answer, Mock, Project};

const EXCHANGE: &str = "AssumeRoleWithWebIdentity";
const TOKEN_VARIABLE: &str = "TENCENTCLOUD_ASSUME_ROLE_WEB_IDENTITY_TOKEN";
const TOKEN: &str = "header.s3cret.signature";

fn trusting(provider: &str) -> Account {
    let role = json!({"arn": ROLE, "provider_id": provider, "web_identity_token": TOKEN});
    Account::with(json!({"roles": [role]}))
}

#[test]
fn a_token_in_the_environment_is_exchanged_unsigned() {
    let account = trusting("OIDC");
    let project = with_key(account.project(), "alice").env(TOKEN_VARIABLE, &format!("{TOKEN}\n"));
    whoami(&project)
        .exits(1)
        .says("TENCENTCLOUD_ASSUME_ROLE_ARN is not set");
    whoami(&project.env(ROLE_ARN, ROLE))
        .exits(0)
        .prints("the OIDC token in");
    let seen = account.front.seen();
    let actions: Vec<_> = seen.iter().map(|seen| seen.action()).collect();
    assert_eq!(actions, [EXCHANGE, "GetCallerIdentity"]);
    assert_eq!(seen[0].header("authorization"), "SKIP");
    assert_eq!(seen[0].header("x-tc-token"), "");
}

#[test]
fn a_refusal_that_quotes_the_token_is_redacted() {
    let sts = Mock::start(|seen| Answer::error("InvalidParameter", &seen.body));
    let project = Project::empty().env("RENEWCTL_ENDPOINT", sts.url());
    whoami(&project.env(TOKEN_VARIABLE, TOKEN).env(ROLE_ARN, ROLE))
        .exits(1)
        .says("[redacted]")
        .says("through the identity provider OIDC");
}

fn in_job(project: Project, github: &Mock) -> Project {
    let url = format!("{}/token?api-version=2.0", github.url());
    (project.env("GITHUB_ACTIONS", "true").env(ROLE_ARN, ROLE))
        .env("ACTIONS_ID_TOKEN_REQUEST_URL", &url)
        .env("ACTIONS_ID_TOKEN_REQUEST_TOKEN", "bearer-s3cret")
}

#[test]
fn github_actions_needs_only_the_role() {
    let account = trusting("OIDC");
    let has_failed = AtomicBool::new(false);
    let github = Mock::start(move |_| match has_failed.swap(true, Ordering::SeqCst) {
        false => Answer::http(503, &[], ""),
        true => Answer::json(&json!({"count": 1, "value": TOKEN})),
    });
    // As in a workflow that still passes on secrets which have been deleted.
    let project = in_job(account.project(), &github).env(ID, "").env(KEY, "");
    whoami(&project).exits(0).prints("GitHub Actions");
    let seen = github.seen().pop().unwrap();
    assert_eq!(
        seen.line,
        "GET /token?api-version=2.0&audience=sts.tencentcloudapi.com"
    );
    assert_eq!(seen.header("authorization"), "Bearer bearer-s3cret");
}

#[test]
fn the_audience_and_the_provider_can_be_chosen() {
    let account = trusting("github");
    let github = Mock::start(|_| Answer::json(&json!({"value": TOKEN})));
    let project = (in_job(account.project(), &github).env("RENEWCTL_OIDC_AUDIENCE", "a&b"))
        .env("TENCENTCLOUD_ASSUME_ROLE_PROVIDER_ID", "github");
    whoami(&project).exits(0);
    assert!(github.seen()[0].line.ends_with("&audience=a%26b"));
}

#[test]
fn a_jobs_stored_key_comes_before_its_token() {
    let account = Account::new();
    let github = Mock::start(|_| Answer::json(&json!({"value": TOKEN})));
    whoami(&with_key(in_job(account.project(), &github), "alice")).exits(0);
    assert_eq!(account.front.calls("AssumeRole")[0].signer(), "alice");
    assert!(github.seen().is_empty());
}

#[test]
fn a_job_without_the_permission_is_told_so() {
    let project = Project::empty().env("GITHUB_ACTIONS", "true");
    whoami(&project.env(ROLE_ARN, ROLE))
        .exits(1)
        .says("the job lacks the permission `id-token: write`");
    let github = Mock::start(|seen| Answer::http(403, &[], seen.header("authorization")));
    whoami(&in_job(Project::empty(), &github))
        .exits(1)
        .says("HTTP 403")
        .says("id-token: write");
}

pub(super) fn in_pod(project: Project) -> Project {
    (project
        .env("TKE_REGION", "ap-tokyo")
        .env("TKE_ROLE_ARN", ROLE))
    .env("TKE_PROVIDER_ID", "cls-1")
    .env("TKE_WEB_IDENTITY_TOKEN_FILE", "token")
}

#[test]
fn a_pod_uses_its_token_file() {
    let account = trusting("cls-1");
    let project = in_pod(account.project());
    whoami(&project).exits(1).says("there is no such file");
    project.write("token", "\n");
    whoami(&project).exits(1).says("token: it is empty");
    project.write("token", format!("\u{feff}{TOKEN}\r\n"));
    whoami(&project).exits(0).prints("the TKE pod's token");
    let exchange = &account.front.calls(EXCHANGE)[0];
    assert_eq!(exchange.header("x-tc-region"), "ap-tokyo");
    whoami(&project.env("TKE_ROLE_ARN", ""))
        .exits(1)
        .says("TKE_ROLE_ARN is empty");
}

#[test]
fn a_refused_login_shows_the_tokens_claims_and_not_the_token() {
    use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};

    let claims = json!({"iss": "https://ci.example", "aud": ["sts"], "sub": "repo:a/b:pull_request", "jti": "s3cret"});
    let payload = BASE64_URL_SAFE_NO_PAD.encode(claims.to_string());
    let account = trusting("OIDC");
    let project = account.project().env(ROLE_ARN, ROLE);
    let run = whoami(&project.env(TOKEN_VARIABLE, &format!("header.{payload}.s3cret")));
    let run = run
        .exits(1)
        .says(r#"issuer is "https://ci.example", its audience ["sts"]"#);
    let run = run.says(r#"its subject "repo:a/b:pull_request""#);
    assert!(!run.stderr.contains(&payload));
}

#[test]
fn a_token_can_be_in_a_file_and_displaces_no_key() {
    let (account, file) = (trusting("OIDC"), format!("{TOKEN_VARIABLE}_FILE"));
    let project = account.project().env(&file, "token");
    whoami(&project)
        .exits(1)
        .says(&format!("{file} is set, but {ROLE_ARN}"));
    let project = project.env(ROLE_ARN, ROLE);
    whoami(&project)
        .exits(1)
        .says("there is no such file")
        .says(&file);
    project.write("token", format!("{TOKEN}\n"));
    whoami(&project).exits(0).prints(&file);
    let keyed = with_key(account.project().env(&file, "token"), "alice");
    assert_eq!(account.signer(&keyed), "alice");
}
