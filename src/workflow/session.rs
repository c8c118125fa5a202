//! What a command gives the workflow: where the cloud is, and whom to tell of what happens.

use indicatif::ProgressBar;

use crate::diagnostic::Diagnostic;

#[derive(Clone)]
pub struct Session {
    pub sandbox: bool,
    pub endpoint: Option<String>,
    /// Bounds every wait for the cloud.
    pub patience: Option<std::time::Duration>,
    pub observer: Observer,
}

#[derive(Clone, Copy)]
pub struct Observer {
    pub note: fn(&str),
    pub warning: fn(&str),
    pub diagnostics: fn(&[Diagnostic]),
    /// Work of a known length, or of none. It is shown until the result is dropped.
    pub progress: fn(&'static str, Option<usize>) -> ProgressBar,
}

#[cfg(test)]
impl Observer {
    pub const SILENT: Self = Self {
        note: |_| {},
        warning: |_| {},
        diagnostics: |_| {},
        progress: |_, _| ProgressBar::hidden(),
    };
}
