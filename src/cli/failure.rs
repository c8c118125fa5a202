//! The one place that prints an error.

use super::{Exit, console};
use crate::diagnostic::Diagnostics;
use crate::hint::Hinted;
use crate::tencent::ApiError;
use crate::text::inert;

pub fn report(error: &anyhow::Error) -> Exit {
    if let Some(diagnostics) = error.downcast_ref::<Diagnostics>() {
        console::error(&diagnostics.to_string());
        return Exit::Failure;
    }
    console::error(&format!("{error:#}"));
    for cause in error.chain() {
        if let Some(hinted) = cause.downcast_ref::<Hinted>() {
            for detail in &hinted.details {
                console::say(&format!("  {}\n", inert(detail)));
            }
            hinted.hints.iter().for_each(|hint| console::hint(hint));
        } else if let Some(failed) = cause.downcast_ref::<ApiError>() {
            failed.advice().iter().for_each(|hint| console::hint(hint));
        }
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
