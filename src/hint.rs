//! An error that also says what to do next.

use std::fmt;

use crate::diagnostic::{Diagnostic, Diagnostics, Severity};

/// A failure with advice, which the command line prints as `hint:` lines.
#[derive(Debug, Clone)]
pub struct Hinted {
    pub message: String,
    /// Lines to list under the message.
    pub details: Vec<String>,
    pub hints: Vec<String>,
}

impl fmt::Display for Hinted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Hinted {}

pub fn hinted(message: impl Into<String>, hint: impl Into<String>) -> anyhow::Error {
    hinted_list(message, Vec::new(), hint)
}

pub fn hinted_list(
    message: impl Into<String>,
    details: Vec<String>,
    hint: impl Into<String>,
) -> anyhow::Error {
    anyhow::Error::new(Hinted {
        message: message.into(),
        details,
        hints: vec![hint.into()],
    })
}

/// For a list of any length: what is too much to read is only counted.
pub fn refusal(message: String, mut details: Vec<String>, hint: String) -> anyhow::Error {
    const MOST_DETAILS: usize = 50;
    if details.len() > MOST_DETAILS {
        let more = details.split_off(MOST_DETAILS).len();
        details.push(format!("and {more} more"));
    }
    hinted_list(message, details, hint)
}

impl From<Diagnostic> for anyhow::Error {
    fn from(error: Diagnostic) -> Self {
        Diagnostics::from(error).into()
    }
}

/// An error with its details and hints, for a reader who has no terminal.
pub fn error_lines(error: &anyhow::Error) -> Vec<String> {
    if let Some(Diagnostics(found)) = error.downcast_ref() {
        let errors = found.iter().filter(|it| it.severity == Severity::Error);
        return errors.map(Diagnostic::line).collect();
    }
    let advice = error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<Hinted>());
    let advice = advice.flat_map(|hinted| hinted.details.iter().chain(&hinted.hints).cloned());
    [format!("{error:#}")].into_iter().chain(advice).collect()
}
