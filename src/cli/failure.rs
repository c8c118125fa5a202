//! The one place that prints an error.

use super::{Exit, console};
use crate::diagnostic::Diagnostics;
use crate::hint::Hinted;

pub fn report(error: &anyhow::Error) -> Exit {
    if let Some(diagnostics) = error.downcast_ref::<Diagnostics>() {
        console::error(&diagnostics.to_string());
        return Exit::Failure;
    }
    console::error(&format!("{error:#}"));
    for hinted in error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<Hinted>())
    {
        hinted.hints.iter().for_each(|hint| console::hint(hint));
    }
    Exit::Failure
}

/// Prints help, the version or a usage error. That error exits 1 and not clap's 2, which means drift.
pub fn report_usage(usage: &clap::Error) -> Exit {
    let _ = usage.print();
    if usage.use_stderr() {
        Exit::Failure
    } else {
        Exit::Success
    }
}
