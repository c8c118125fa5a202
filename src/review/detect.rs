//! What a CI job's variables say of its host, request and commit.

use std::path::PathBuf;

use anyhow::Context;
use reqwest::Url;
use secrecy::SecretString;

use super::Platform;
use super::marker::is_hash;
use crate::environment::{first_of, is_on, variable};
use crate::hint::hinted;
use crate::http;

pub(super) const AUTHOR_VARIABLE: &str = "RENEWCTL_COMMENT_AUTHOR";
const HTTP_VARIABLE: &str = "RENEWCTL_ALLOW_HTTP";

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

impl Job {
    pub fn detect() -> Option<Self> {
        Platform::detect().map(|platform| (platform.read_job)(platform))
    }

    pub fn require() -> anyhow::Result<Self> {
        Self::detect().ok_or_else(|| {
            hinted(
                "this is not a GitHub Actions or GitLab CI job, nor one of Gitea or Forgejo, so there is no request to look at",
                "elsewhere, set GITHUB_API_URL, GITHUB_REPOSITORY and GITHUB_TOKEN, or CI_API_V4_URL, CI_PROJECT_ID and GITLAB_TOKEN",
            )
        })
    }

    pub fn is_repeated(&self) -> bool {
        self.attempt.is_some_and(|attempt| attempt > 1)
    }

    /// It has no default, which could send an Enterprise server's token to the public host.
    pub(super) fn api_url(&self) -> anyhow::Result<Url> {
        let (name, example) = self.platform.api_variable;
        let url = variable(name).ok_or_else(|| unset(name, example))?;
        api_url(&url, is_on(HTTP_VARIABLE)).with_context(|| format!("cannot use {name}"))
    }

    pub(super) fn token(&self) -> anyhow::Result<SecretString> {
        let token = first_of(self.platform.token_variables);
        token.map(|(_, token)| token.into()).ok_or_else(|| {
            hinted(
                format!("there is no token for {}", self.platform.name),
                self.platform.token_advice,
            )
        })
    }
}

fn api_url(text: &str, allows_http: bool) -> anyhow::Result<Url> {
    let url = http::web_url(text)?;
    if allows_http || http::is_private(&url) {
        return Ok(url);
    }
    Err(hinted(
        "over plain http, anyone on the network could read the token and forge a review",
        format!("use https, or set {HTTP_VARIABLE}=true if you trust that network"),
    ))
}

pub(super) fn unset(name: &str, example: &str) -> anyhow::Error {
    hinted(format!("{name} is not set"), format!("set it to {example}"))
}

pub(super) fn commit_id(text: &str) -> Option<String> {
    is_hash(text).then(|| text.to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_has_to_be_asked_for_and_allows_nothing_else() {
        let plain = "http://git.example.com/api/v4";
        assert!(api_url(plain, false).is_err());
        assert_eq!(api_url(plain, true).unwrap().as_str(), plain);
        for url in ["ftp://git.example.com", "http://me:secret@git.example.com"] {
            assert!(api_url(url, true).is_err(), "{url}");
        }
    }
}
