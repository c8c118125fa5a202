//! The JSON in which the hosts differ only by a field's name.

use jiff::Timestamp;
use serde::Deserialize;

#[derive(Deserialize)]
pub struct User {
    // Gitea sends both, so neither can be an alias.
    login: Option<String>,
    username: Option<String>,
}

impl User {
    pub fn name(&self) -> &str {
        (self.login.as_deref().or(self.username.as_deref())).unwrap_or_default()
    }
}

#[derive(Deserialize)]
pub struct Branch {
    pub commit: Commit,
}

#[derive(Deserialize)]
pub struct Commit {
    #[serde(alias = "sha")]
    pub id: String,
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
        self.author.as_ref().map_or("", User::name)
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
