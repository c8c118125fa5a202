//! What a CI job's variables say of its host, request and commit.

use std::path::PathBuf;

use anyhow::Context;
use reqwest::Url;
use secrecy::SecretString;
use serde_json::Value;

use super::marker::is_hash;
use crate::hint::hinted;
use crate::{http, text};

pub(super) const AUTHOR_VARIABLE: &str = "RENEWCTL_COMMENT_AUTHOR";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Platform {
    #[default]
    GitHub,
    GitLab,
}

impl Platform {
    pub fn name(self) -> &'static str {
        match self {
            Self::GitHub => "GitHub",
            Self::GitLab => "GitLab",
        }
    }

    /// The longest comment. The hosts count characters, so counting bytes errs on the safe side.
    pub fn max_comment_bytes(self) -> usize {
        match self {
            Self::GitHub => 65_536,
            Self::GitLab => 1_000_000,
        }
    }

    /// `pull request #7`
    pub fn request_name(self, number: u64) -> String {
        match self {
            Self::GitHub => format!("pull request #{number}"),
            Self::GitLab => format!("merge request !{number}"),
        }
    }

    /// How to give a job a token that can comment.
    pub(super) fn token_advice(self) -> &'static str {
        match self {
            Self::GitHub => {
                "set GITHUB_TOKEN to ${{ github.token }}; `comment` needs the permission `pull-requests: write`, and `apply --reviewed` needs `pull-requests: read`"
            }
            Self::GitLab => {
                "set GITLAB_TOKEN to a project access token with the scope `api`; CI_JOB_TOKEN cannot comment"
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Job {
    pub platform: Platform,
}

impl Job {
    pub fn detect() -> Option<Self> {
        // The CI's own flag comes first: a job on one host may be given the other's variables.
        let signs = [
            ("GITHUB_ACTIONS", Platform::GitHub),
            ("GITLAB_CI", Platform::GitLab),
            ("GITHUB_REPOSITORY", Platform::GitHub),
            ("CI_API_V4_URL", Platform::GitLab),
        ];
        let is_set = |name| variable(name).is_some_and(|value| value != "false");
        let (_, platform) = signs.into_iter().find(|(name, _)| is_set(name))?;
        Some(Self { platform })
    }

    pub fn require() -> anyhow::Result<Self> {
        Self::detect().ok_or_else(|| {
            hinted(
                "this is not a GitHub Actions or GitLab CI job, so there is no request to look at",
                "elsewhere, set GITHUB_API_URL, GITHUB_REPOSITORY and GITHUB_TOKEN, or CI_API_V4_URL, CI_PROJECT_ID and GITLAB_TOKEN",
            )
        })
    }

    /// The number of the request that the job runs for.
    pub fn request(self) -> Option<u64> {
        match self.platform {
            Platform::GitHub => event_field("/pull_request/number")
                .and_then(|number| number.as_u64())
                .or_else(|| {
                    let reference = variable("GITHUB_REF")?;
                    let (number, _) = reference.strip_prefix("refs/pull/")?.split_once('/')?;
                    number.parse().ok()
                }),
            Platform::GitLab => variable("CI_MERGE_REQUEST_IID")?.parse().ok(),
        }
    }

    /// The commit that the job checked out. For a request it may be a trial merge.
    pub fn commit(self) -> Option<String> {
        commit_id(&variable(self.pick("GITHUB_SHA", "CI_COMMIT_SHA"))?)
    }

    /// The request's last commit when the job was started.
    pub fn request_head(self) -> Option<String> {
        match self.platform {
            Platform::GitHub => commit_id(event_field("/pull_request/head/sha")?.as_str()?),
            Platform::GitLab => commit_id(&variable("CI_MERGE_REQUEST_SOURCE_BRANCH_SHA")?),
        }
    }

    /// Whether the job runs after someone pressed Merge, so that nobody would read a new plan.
    pub fn is_merge_train(self) -> bool {
        variable("CI_MERGE_REQUEST_EVENT_TYPE").is_some_and(|event| event == "merge_train")
    }

    /// The branch that was pushed to.
    pub fn branch(self) -> Option<String> {
        match self.platform {
            Platform::GitHub => Some(variable("GITHUB_REF")?.strip_prefix("refs/heads/")?.into()),
            Platform::GitLab => variable("CI_COMMIT_BRANCH"),
        }
    }

    /// Where the repository is checked out.
    pub fn workspace(self) -> Option<PathBuf> {
        variable(self.pick("GITHUB_WORKSPACE", "CI_PROJECT_DIR")).map(PathBuf::from)
    }

    /// It has no default, which could send an Enterprise server's token to the public host.
    pub(super) fn api_url(self) -> anyhow::Result<Url> {
        let name = self.pick("GITHUB_API_URL", "CI_API_V4_URL");
        let example = self.pick("https://api.github.com", "https://gitlab.com/api/v4");
        let url = variable(name).ok_or_else(|| unset(name, example))?;
        http::private_url(&url).with_context(|| format!("cannot use {name}"))
    }

    /// The parts of the repository's path in the API.
    pub(super) fn repository(self) -> anyhow::Result<Vec<String>> {
        match self.platform {
            Platform::GitHub => {
                let name = variable("GITHUB_REPOSITORY")
                    .ok_or_else(|| unset("GITHUB_REPOSITORY", "OWNER/NAME"))?;
                let (owner, name) = name
                    .split_once('/')
                    .context("GITHUB_REPOSITORY is not of the form OWNER/NAME")?;
                Ok(vec!["repos".into(), owner.into(), name.into()])
            }
            Platform::GitLab => {
                // A fork's pipeline runs in another project than the request's.
                let project = variable("CI_MERGE_REQUEST_PROJECT_ID")
                    .or_else(|| variable("CI_PROJECT_ID"))
                    .ok_or_else(|| unset("CI_PROJECT_ID", "the project's number or path"))?;
                Ok(vec!["projects".into(), project])
            }
        }
    }

    pub(super) fn token(self) -> anyhow::Result<SecretString> {
        let token = match self.platform {
            Platform::GitHub => variable("GITHUB_TOKEN").or_else(|| variable("GH_TOKEN")),
            Platform::GitLab => variable("GITLAB_TOKEN"),
        };
        token.map(SecretString::from).ok_or_else(|| {
            hinted(
                format!("there is no token for {}", self.platform.name()),
                self.platform.token_advice(),
            )
        })
    }

    /// Whose comments count, where that is not the token's own account.
    pub(super) fn comment_author(self) -> Option<String> {
        variable(AUTHOR_VARIABLE).map(|name| name.trim_start_matches('@').to_owned())
    }

    fn pick(self, github: &'static str, gitlab: &'static str) -> &'static str {
        match self.platform {
            Platform::GitHub => github,
            Platform::GitLab => gitlab,
        }
    }
}

fn variable(name: &str) -> Option<String> {
    let value = std::env::var(name).ok()?;
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}

fn unset(name: &str, example: &str) -> anyhow::Error {
    hinted(format!("{name} is not set"), format!("set it to {example}"))
}

fn commit_id(text: &str) -> Option<String> {
    is_hash(text).then(|| text.to_ascii_lowercase())
}

/// A field of the event that started a GitHub workflow.
fn event_field(pointer: &str) -> Option<Value> {
    let bytes = std::fs::read(variable("GITHUB_EVENT_PATH")?).ok()?;
    let mut event: Value = serde_json::from_str(&text::decode(&bytes).ok()?.text).ok()?;
    event.pointer_mut(pointer).map(Value::take)
}
