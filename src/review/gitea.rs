//! Gitea and Forgejo, which follow GitHub in all that is not said here.

use super::github::{self, GITHUB};
use super::platform::{Platform, Routes};

pub const GITEA: Platform = Platform {
    name: "Gitea",
    api_variable: ("GITHUB_API_URL", "https://HOST/api/v1"),
    token_variables: &["GITHUB_TOKEN", "GITEA_TOKEN", "FORGEJO_TOKEN"],
    token_header: ("authorization", "token "),
    token_advice: "set GITHUB_TOKEN to ${{ github.token }}, or to an access token with the scopes write:issue, read:repository and read:user",
    media_type: "application/json",
    job_account: Some("gitea-actions"),
    routes: Routes {
        requests_of_commit: "commits/{0}/pull",
        commit_has_one_request: true,
        ..GITHUB.routes
    },
    read_job: |platform| github::read_job(platform, "GITHUB_RUN_NUMBER"),
    ..GITHUB
};

pub const FORGEJO: Platform = Platform {
    name: "Forgejo",
    job_account: Some("forgejo-actions"),
    ..GITEA
};
