//! What sets one host apart from another.

use jiff::Timestamp;
use reqwest::Method;
use serde_json::Value;

use super::wire::Request;
use super::{Job, gitea, github, gitlab};
use crate::environment::{is_on, variable};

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

impl Platform {
    /// For a comment that is only printed.
    pub const DEFAULT: &Self = &github::GITHUB;

    pub(super) fn detect() -> Option<&'static Self> {
        let has_gitea_api = variable("GITHUB_API_URL")
            .is_some_and(|url| url.trim_end_matches('/').ends_with("/api/v1"));
        // Each of the first three also sets the flags after it. A CI's own flag comes before
        // other variables, as a job on one host may be given those of another.
        let signs: [(bool, &'static Self); 6] = [
            (is_on("FORGEJO_ACTIONS"), &gitea::FORGEJO),
            (
                is_on("GITEA_ACTIONS") || (has_gitea_api && !is_on("GITLAB_CI")),
                &gitea::GITEA,
            ),
            (is_on("GITHUB_ACTIONS"), &github::GITHUB),
            (is_on("GITLAB_CI"), &gitlab::GITLAB),
            (is_on("GITHUB_REPOSITORY"), &github::GITHUB),
            (is_on("CI_API_V4_URL"), &gitlab::GITLAB),
        ];
        signs
            .into_iter()
            .find_map(|(is_set, platform)| is_set.then_some(platform))
    }

    /// `pull request #7`
    pub fn request_name(&self, number: u64) -> String {
        format!("{}{number}", self.request_prefix)
    }
}
