//! The hosts' JSON. Their field names end here.

use jiff::Timestamp;
use serde::Deserialize;

#[derive(Deserialize)]
pub struct User {
    #[serde(alias = "username")]
    pub login: String,
}

/// GitHub's issue comment, or GitLab's note.
#[derive(Deserialize)]
pub struct Comment {
    pub id: u64,
    /// `None` for a deleted account.
    #[serde(alias = "user")]
    author: Option<User>,
    body: Option<String>,
    pub updated_at: Option<Timestamp>,
    /// GitLab tells of events in notes that bear the name of whoever caused them.
    #[serde(default)]
    pub system: bool,
}

impl Comment {
    pub fn author(&self) -> &str {
        self.author.as_ref().map_or("", |user| &user.login)
    }

    pub fn is_by(&self, login: &str) -> bool {
        self.author().eq_ignore_ascii_case(login)
    }

    pub fn body(&self) -> &str {
        self.body.as_deref().unwrap_or_default()
    }
}

/// A pull or merge request.
pub struct Request {
    pub number: u64,
    /// Its last commit.
    pub head: String,
    pub target_branch: Option<String>,
    pub is_merged: bool,
    pub merged_at: Option<Timestamp>,
}

#[derive(Deserialize)]
pub struct PullRequest {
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

impl From<PullRequest> for Request {
    fn from(pull: PullRequest) -> Self {
        Self {
            number: pull.number,
            head: pull.head.sha,
            target_branch: pull.base.and_then(|base| base.branch),
            is_merged: pull.merged_at.is_some(),
            merged_at: pull.merged_at,
        }
    }
}

#[derive(Deserialize)]
pub struct MergeRequest {
    iid: u64,
    /// `None` until it has a commit.
    sha: Option<String>,
    target_branch: Option<String>,
    state: String,
    merged_at: Option<Timestamp>,
}

impl From<MergeRequest> for Request {
    fn from(request: MergeRequest) -> Self {
        Self {
            number: request.iid,
            head: request.sha.unwrap_or_default(),
            target_branch: request.target_branch,
            is_merged: request.state == "merged",
            merged_at: request.merged_at,
        }
    }
}
