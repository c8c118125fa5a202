//! GitHub, and the variables of its Actions.

use std::path::PathBuf;

use anyhow::Context;
use jiff::Timestamp;
use reqwest::Method;
use serde::Deserialize;
use serde_json::Value;

use super::platform::{Job, Platform, Routes, commit_id, required};
use super::wire::Request;
use crate::environment::variable;
use crate::{http, text};

pub const GITHUB: Platform = Platform {
    name: "GitHub",
    request_prefix: "pull request #",
    max_comment_bytes: 65_536,
    api_variable: ("GITHUB_API_URL", "https://api.github.com"),
    token_variables: &["GITHUB_TOKEN", "GH_TOKEN"],
    token_header: ("authorization", "Bearer "),
    token_advice: "set GITHUB_TOKEN to ${{ github.token }}; `comment` and `apply --report` need the permission `pull-requests: write`, and `apply --reviewed` needs `pull-requests: read`",
    // No API version is asked for: each is retired in time, and all have our fields.
    media_type: "application/vnd.github+json",
    job_account: Some("github-actions[bot]"),
    routes: Routes {
        request: "pulls/{0}",
        requests_of_commit: "commits/{0}/pulls",
        commit_has_one_request: false,
        comments: "issues/{0}/comments",
        comment: "issues/comments/{1}",
        update: &Method::PATCH,
        oldest_first: None,
        approvals: "pulls/{0}/reviews",
        branch: "branches/{0}",
    },
    repository,
    read_job: |platform| read_job(platform, "GITHUB_RUN_ID"),
    read_request,
    read_approval,
};

fn repository() -> anyhow::Result<Vec<String>> {
    let name = required("GITHUB_REPOSITORY", "OWNER/NAME")?;
    let (owner, name) = name
        .split_once('/')
        .context("GITHUB_REPOSITORY is not of the form OWNER/NAME")?;
    Ok(vec!["repos".into(), owner.into(), name.into()])
}

/// `run_variable` holds what the address of a run ends with.
pub fn read_job(platform: &'static Platform, run_variable: &str) -> Job {
    let event = event().unwrap_or_default();
    let commit = |value: &Value| commit_id(value.as_str()?);
    let reference = variable("GITHUB_REF").unwrap_or_default();
    let number = || {
        let (number, _) = reference.strip_prefix("refs/pull/")?.split_once('/')?;
        number.parse().ok()
    };
    let run_url = || {
        let (server, name) = variable("GITHUB_SERVER_URL").zip(variable("GITHUB_REPOSITORY"))?;
        let (server, run) = (server.trim_end_matches('/'), variable(run_variable)?);
        http::web_url(&format!("{server}/{name}/actions/runs/{run}")).ok()
    };
    let request = &event["pull_request"];
    let pushed = event["commits"].as_array().into_iter().flatten().rev();
    Job {
        platform,
        commit: variable("GITHUB_SHA").and_then(|id| commit_id(&id)),
        workspace: variable("GITHUB_WORKSPACE").map(PathBuf::from),
        run_url: run_url(),
        attempt: variable("GITHUB_RUN_ATTEMPT").and_then(|number| number.parse().ok()),
        request: request["number"].as_u64().or_else(number),
        request_head: commit(&request["head"]["sha"]),
        target_branch: variable("GITHUB_BASE_REF"),
        target_commit: commit(&request["base"]["sha"]),
        is_queued: variable("GITHUB_EVENT_NAME").is_some_and(|name| name == "merge_group"),
        branch: reference.strip_prefix("refs/heads/").map(str::to_owned),
        pushed_onto: commit(&event["before"]),
        pushed: pushed.filter_map(|pushed| commit(&pushed["id"])).collect(),
    }
}

/// What started the workflow.
fn event() -> Option<Value> {
    let bytes = std::fs::read(variable("GITHUB_EVENT_PATH")?).ok()?;
    serde_json::from_str(&text::decode(&bytes).ok()?.text).ok()
}

fn read_request(json: Value) -> serde_json::Result<Request> {
    #[derive(Deserialize)]
    struct PullRequest {
        number: u64,
        head: Head,
        base: Option<Base>,
        merged_at: Option<Timestamp>,
    }
    #[derive(Deserialize)]
    struct Head {
        sha: String,
    }
    #[derive(Deserialize)]
    struct Base {
        #[serde(rename = "ref")]
        branch: Option<String>,
    }
    let pull = PullRequest::deserialize(json)?;
    Ok(Request {
        number: pull.number,
        head: pull.head.sha,
        target_branch: pull.base.and_then(|base| base.branch),
        is_merged: pull.merged_at.is_some(),
        merged_at: pull.merged_at,
    })
}

fn read_approval(review: Value) -> Option<Timestamp> {
    // Gitea keeps the state of a review that was dismissed.
    let approves = review["state"] == "APPROVED" && review["dismissed"] != true;
    approves.then(|| Timestamp::deserialize(&review["submitted_at"]).unwrap_or_default())
}
