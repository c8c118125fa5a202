//! The findings of `doctor`, which are also its JSON. They hold no key and no balance.

use serde::Serialize;

use crate::hint::Hinted;
use crate::tencent::{ASK_DOCTOR, ApiError};

#[derive(Serialize)]
pub struct Report {
    pub format_version: u32,
    pub version: &'static str,
    pub sandbox: bool,
    /// No check has failed.
    pub ok: bool,
    pub providers: Vec<Examined>,
    /// Of the config as a whole.
    pub checks: Vec<Check>,
}

#[derive(Serialize)]
pub struct Examined {
    pub provider: String,
    pub checks: Vec<Check>,
}

#[derive(Serialize)]
pub struct Check {
    pub name: &'static str,
    pub status: Status,
    pub message: String,
    /// The CAM actions that it is about.
    pub permissions: Vec<String>,
    pub hints: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// A plan would fail or mislead.
    Failed,
    Warning,
    Ok,
    Untested,
}

impl Status {
    pub fn of(self, name: &'static str, message: impl Into<String>) -> Check {
        Check {
            name,
            status: self,
            message: message.into(),
            permissions: Vec::new(),
            hints: Vec::new(),
        }
    }
}

impl Check {
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }
}

pub fn failure(name: &'static str, error: &anyhow::Error) -> Check {
    let mut check = Status::Failed.of(name, format!("{error:#}"));
    check.hints = match error.downcast_ref() {
        Some(Hinted { details, hints, .. }) => [&details[..], hints].concat(),
        None => error.downcast_ref().map_or(Vec::new(), ApiError::advice),
    };
    check.hints.retain(|hint| hint != ASK_DOCTOR);
    check
}
