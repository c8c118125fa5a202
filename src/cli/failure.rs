//! The one place that prints an error.

use std::path::{Path, PathBuf};

use super::{Exit, console};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::hint::Hinted;
use crate::render;
use crate::tencent::ApiError;
use crate::text::inert;

pub fn report(error: &anyhow::Error) -> Exit {
    if let Some(diagnostics) = error.downcast_ref::<Diagnostics>() {
        if error.chain().count() > 1 {
            console::error(&error.to_string());
        }
        show(&diagnostics.0);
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

/// Prints a config's errors and warnings with their source.
pub fn show(diagnostics: &[Diagnostic]) {
    console::say(&render::diagnostics::text(diagnostics));
    annotate(diagnostics);
}

/// Under GitHub Actions, has them shown on the lines of the pull request.
pub fn annotate(diagnostics: &[Diagnostic]) {
    if diagnostics.is_empty()
        || std::env::var_os("GITHUB_ACTIONS").is_none_or(|value| value != "true")
    {
        return;
    }
    let root = repository_root();
    console::say(&render::diagnostics::annotations(diagnostics, |name| {
        let file = Path::new(name).canonicalize().ok()?;
        let parts = file.strip_prefix(root.as_ref()?).ok()?.iter();
        Some(Vec::from_iter(parts.map(|part| part.to_string_lossy())).join("/"))
    }));
}

fn repository_root() -> Option<PathBuf> {
    let here = Path::new(".").canonicalize().ok()?;
    if let Some(root) = here.ancestors().find(|it| it.join(".git").exists()) {
        return Some(root.to_owned());
    }
    // A checkout made without git has no `.git`.
    let workspace = std::env::var_os("GITHUB_WORKSPACE").map_or(here, PathBuf::from);
    workspace.canonicalize().ok()
}

/// Prints help, the version or a usage error. That error exits 1 and not clap's 2, which means drift.
pub fn report_usage(usage: &clap::Error) -> Exit {
    let _ = usage.print();
    Exit::success_if(!usage.use_stderr())
}
