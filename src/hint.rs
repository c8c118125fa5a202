//! An error that also says what to do next.

use std::fmt;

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
    anyhow::Error::new(Hinted {
        message: message.into(),
        details: Vec::new(),
        hints: vec![hint.into()],
    })
}
