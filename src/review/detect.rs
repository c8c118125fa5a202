//! Tells from the environment which host's job this is.

use super::gitea::{FORGEJO, GITEA};
use super::github::GITHUB;
use super::gitlab::GITLAB;
use super::{Job, Platform};
use crate::environment::{is_on, variable};
use crate::hint::hinted;

impl Platform {
    /// For a comment that is only printed.
    pub const DEFAULT: &Self = &GITHUB;
}

impl Job {
    pub fn detect() -> Option<Self> {
        let has_gitea_api = variable("GITHUB_API_URL")
            .is_some_and(|url| url.trim_end_matches('/').ends_with("/api/v1"));
        let is_gitea = is_on("GITEA_ACTIONS") || (has_gitea_api && !is_on("GITLAB_CI"));
        // Each of the first three also sets the flags after it. A CI's own flag comes before
        // other variables, as a job on one host may be given those of another.
        let signs = [
            (is_on("FORGEJO_ACTIONS"), &FORGEJO),
            (is_gitea, &GITEA),
            (is_on("GITHUB_ACTIONS"), &GITHUB),
            (is_on("GITLAB_CI"), &GITLAB),
            (is_on("GITHUB_REPOSITORY"), &GITHUB),
            (is_on("CI_API_V4_URL"), &GITLAB),
        ];
        let (_, platform) = signs.into_iter().find(|(is_set, _)| *is_set)?;
        Some((platform.read_job)(platform))
    }

    pub fn require() -> anyhow::Result<Self> {
        Self::detect().ok_or_else(|| {
            hinted(
                "this is not a GitHub Actions or GitLab CI job, nor one of Gitea or Forgejo, so there is no request to look at",
                "elsewhere, set GITHUB_API_URL, GITHUB_REPOSITORY and GITHUB_TOKEN, or CI_API_V4_URL, CI_PROJECT_ID and GITLAB_TOKEN",
            )
        })
    }
}
