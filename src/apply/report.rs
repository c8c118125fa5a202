//! How each change came out. These keys are a promise; see `docs/formats.md`.

use serde::Serialize;

use crate::plan::Change;
use crate::tencent::ApiError;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// Written and read back.
    Applied,
    /// It was so before.
    Already,
    NotAttempted,
    Failed,
    /// Sent, and not confirmed.
    Unknown,
}

impl Outcome {
    pub fn is_success(self) -> bool {
        matches!(self, Self::Applied | Self::Already)
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Report {
    pub id: String,
    pub outcome: Outcome,
    pub address: String,
    pub account: String,
    pub name: String,
    /// Its conversion took effect, whatever became of the rest of the change.
    pub converted: bool,
    pub code: Option<String>,
    pub request_id: Option<String>,
    pub message: Option<String>,
    /// What to do next.
    pub hints: Vec<String>,
}

impl Report {
    pub fn new(change: &Change, outcome: Outcome) -> Self {
        Self {
            id: change.id.clone(),
            outcome,
            address: change.address.clone(),
            account: change.account.clone(),
            name: change.name.clone(),
            converted: false,
            code: None,
            request_id: None,
            message: None,
            hints: Vec::new(),
        }
    }
}

/// Why a change has not gone through.
#[derive(Debug, Clone, Default)]
pub struct Trouble {
    pub message: String,
    pub code: Option<String>,
    pub request_id: Option<String>,
    pub hints: Vec<String>,
}

impl Trouble {
    pub fn new(message: impl Into<String>, hint: &str) -> Self {
        Self {
            message: message.into(),
            hints: vec![hint.to_owned()],
            ..Self::default()
        }
    }

    pub fn interrupted() -> Self {
        Self::new("the run was interrupted", "apply again to go on from here")
    }
}

impl From<&ApiError> for Trouble {
    fn from(error: &ApiError) -> Self {
        Self {
            message: error.to_string(),
            code: error.code.clone(),
            request_id: error.request_id.clone(),
            hints: error.advice(),
        }
    }
}
