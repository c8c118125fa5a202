//! What sets one host apart from another, and what its CI says of a job.

use std::path::PathBuf;

use jiff::Timestamp;
use reqwest::{Method, Url};
use serde_json::Value;

use super::marker::is_hash;
use super::wire::Request;
use crate::environment::variable;
use crate::hint::hinted;

pub struct Platform {
    pub name: &'static str,
    /// What a request's number follows.
    pub(super) request_prefix: &'static str,
    /// The longest comment. The hosts count characters, so counting bytes errs on the safe side.
    pub max_comment_bytes: usize,
    /// The variable with the API's URL, and an example of its value.
    pub(super) api_variable: (&'static str, &'static str),
    pub(super) token_variables: &'static [&'static str],
    /// The header's name, and what precedes the token in it.
    pub(super) token_header: (&'static str, &'static str),
    /// How to give a job a token that can comment.
    pub(super) token_advice: &'static str,
    pub(super) media_type: &'static str,
    /// Who comments with a job's own token, which may not ask for its user.
    pub(super) job_account: Option<&'static str>,
    pub(super) routes: Routes,
    /// The parts of the repository's path in the API.
    pub(super) repository: fn() -> anyhow::Result<Vec<String>>,
    pub(super) read_job: fn(&'static Platform) -> Job,
    pub(super) read_request: fn(Value) -> serde_json::Result<Request>,
    /// When an item of `routes.approvals` approved the request, if it did.
    pub(super) read_approval: fn(Value) -> Option<Timestamp>,
}

/// Under the repository's path. `{0}` is a request, commit or branch, and `{1}` a comment.
pub struct Routes {
    pub request: &'static str,
    pub requests_of_commit: &'static str,
    /// Whether that route gives one request or a 404, and not a list.
    pub commit_has_one_request: bool,
    pub comments: &'static str,
    pub comment: &'static str,
    pub update: &'static Method,
    /// Makes `comments` and `approvals` list the oldest first.
    pub oldest_first: Option<&'static str>,
    pub approvals: &'static str,
    pub branch: &'static str,
}

#[derive(Clone)]
pub struct Job {
    pub platform: &'static Platform,
    /// The commit that the job checked out. For a request it may be a trial merge.
    pub commit: Option<String>,
    /// Where the repository is checked out.
    pub workspace: Option<PathBuf>,
    pub run_url: Option<Url>,
    /// Counted from 1, where the host tells.
    pub attempt: Option<u32>,

    /// The number of the request that the job runs for.
    pub request: Option<u64>,
    /// The request's last commit when the job was started.
    pub request_head: Option<String>,
    pub target_branch: Option<String>,
    pub target_commit: Option<String>,
    /// Someone has pressed Merge already, so nobody would read a new plan.
    pub is_queued: bool,

    /// The branch that was pushed to.
    pub branch: Option<String>,
    /// Where that branch was before the push.
    pub pushed_onto: Option<String>,
    /// The push's commits, the newest first, where the host lists them.
    pub pushed: Vec<String>,
}

impl Platform {
    /// `pull request #7`
    pub fn request_name(&self, number: u64) -> String {
        format!("{}{number}", self.request_prefix)
    }
}

impl Job {
    pub fn is_repeated(&self) -> bool {
        self.attempt.is_some_and(|attempt| attempt > 1)
    }
}

pub fn required(name: &str, example: &str) -> anyhow::Result<String> {
    variable(name)
        .ok_or_else(|| hinted(format!("{name} is not set"), format!("set it to {example}")))
}

pub fn commit_id(text: &str) -> Option<String> {
    is_hash(text).then(|| text.to_ascii_lowercase())
}
