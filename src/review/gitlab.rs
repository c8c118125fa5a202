//! GitLab, and the variables of its CI.

use std::path::PathBuf;

use jiff::Timestamp;
use reqwest::Method;
use serde::Deserialize;
use serde_json::Value;

use super::platform::{Job, Platform, Routes, commit_id, required};
use super::wire::Request;
use crate::environment::variable;
use crate::http;

pub const GITLAB: Platform = Platform {
    name: "GitLab",
    request_prefix: "merge request !",
    max_comment_bytes: 1_000_000,
    api_variable: ("CI_API_V4_URL", "https://gitlab.com/api/v4"),
    token_variables: &["GITLAB_TOKEN"],
    token_header: ("private-token", ""),
    token_advice: "set GITLAB_TOKEN to a project access token with the scope `api`; CI_JOB_TOKEN cannot comment",
    media_type: "application/json",
    job_account: None,
    routes: Routes {
        request: "merge_requests/{0}",
        requests_of_commit: "repository/commits/{0}/merge_requests",
        commit_has_one_request: false,
        comments: "merge_requests/{0}/notes",
        comment: "merge_requests/{0}/notes/{1}",
        update: &Method::PUT,
        // Newest first, its default, would shift the pages with each new note.
        oldest_first: Some("order_by=created_at&sort=asc"),
        // The route for approvals gives no time on older servers.
        approvals: "merge_requests/{0}/notes",
        branch: "repository/branches/{0}",
    },
    repository,
    read_job,
    read_request,
    read_approval,
};

fn repository() -> anyhow::Result<Vec<String>> {
    // A fork's pipeline runs in another project than the request's.
    let project = match variable("CI_MERGE_REQUEST_PROJECT_ID") {
        Some(project) => project,
        None => required("CI_PROJECT_ID", "the project's number or path")?,
    };
    Ok(vec!["projects".into(), project])
}

fn read_job(platform: &'static Platform) -> Job {
    let commit = |name| commit_id(&variable(name)?);
    Job {
        platform,
        commit: commit("CI_COMMIT_SHA"),
        workspace: variable("CI_PROJECT_DIR").map(PathBuf::from),
        run_url: variable("CI_JOB_URL").and_then(|url| http::web_url(&url).ok()),
        attempt: None,
        request: variable("CI_MERGE_REQUEST_IID").and_then(|number| number.parse().ok()),
        request_head: commit("CI_MERGE_REQUEST_SOURCE_BRANCH_SHA"),
        target_branch: variable("CI_MERGE_REQUEST_TARGET_BRANCH_NAME"),
        target_commit: commit("CI_MERGE_REQUEST_TARGET_BRANCH_SHA")
            .or_else(|| commit("CI_MERGE_REQUEST_DIFF_BASE_SHA")),
        is_queued: variable("CI_MERGE_REQUEST_EVENT_TYPE")
            .is_some_and(|event| event == "merge_train"),
        branch: variable("CI_COMMIT_BRANCH"),
        pushed_onto: commit("CI_COMMIT_BEFORE_SHA"),
        pushed: Vec::new(),
    }
}

fn read_request(json: Value) -> serde_json::Result<Request> {
    #[derive(Deserialize)]
    struct MergeRequest {
        iid: u64,
        /// `None` until it has a commit.
        sha: Option<String>,
        target_branch: Option<String>,
        state: String,
        merged_at: Option<Timestamp>,
    }
    let request = MergeRequest::deserialize(json)?;
    Ok(Request {
        number: request.iid,
        head: request.sha.unwrap_or_default(),
        target_branch: request.target_branch,
        is_merged: request.state == "merged",
        merged_at: request.merged_at,
    })
}

fn read_approval(note: Value) -> Option<Timestamp> {
    let approves = note["system"] == true && note["body"] == "approved this merge request";
    approves.then(|| Timestamp::deserialize(&note["created_at"]).unwrap_or_default())
}
