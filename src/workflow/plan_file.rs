//! Saved plans on disk, and what is left when one could not be made.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::{Deserialize, Serialize};

use super::checkout;
use crate::diagnostic::Diagnostics;
use crate::hint::error_lines;
use crate::plan::{self, Checkout, Plan};
use crate::review::Job;
use crate::text::{decode, read_up_to, to_json, write_whole};

/// Room for some 300,000 changes.
const MAX_BYTES: u64 = 256 << 20;
const FAILURE_VERSION: u32 = 1;

/// Why a CI job saved no plan, for `comment`. It is kept beside the plan's place and not in it,
/// as scripts take a file there for a plan.
#[derive(Serialize, Deserialize)]
pub struct Failure {
    format_version: u32,
    pub checkout: Option<Checkout>,
    /// The config is at fault, and not a key or the cloud.
    pub in_config: bool,
    pub errors: Vec<String>,
}

pub fn load(path: &Path) -> anyhow::Result<Plan> {
    let read = || plan::file::read(&bytes_of(path)?);
    read().with_context(|| format!("cannot use the plan {}", path.display()))
}

pub fn load_or_failure(path: &Path) -> anyhow::Result<Result<Plan, Failure>> {
    (load(path).map(Ok)).or_else(|error| failure_beside(path).map(Err).ok_or(error))
}

/// Saves what `make` gives. An earlier plan does not outlast its failure, or an interruption.
pub async fn replace<T>(
    path: &Path,
    make: impl Future<Output = anyhow::Result<(Plan, T)>>,
) -> anyhow::Result<(Plan, T)> {
    let cannot_save = || format!("cannot save the plan to {}", path.display());
    // Emptied and not removed, so that the new plan keeps its permissions and links.
    let had_plan = path.is_file() && load(path).is_ok();
    if had_plan {
        write_whole(path, b"").with_context(cannot_save)?;
    }
    let failure_path = failure_path(path);
    if failure_beside(path).is_some() {
        std::fs::remove_file(&failure_path).with_context(cannot_save)?;
    }
    let saved = make.await.and_then(|(plan, more)| {
        write_whole(path, plan::file::write(&plan)?.as_bytes()).with_context(cannot_save)?;
        Ok((plan, more))
    });
    // What fails in here matters less than the error that the caller gets.
    saved.inspect_err(|error| {
        if had_plan && !path.is_symlink() {
            _ = std::fs::remove_file(path);
        }
        if Job::detect().is_some() && !failure_path.exists() && (path.is_file() || !path.exists()) {
            let failure = Failure {
                format_version: FAILURE_VERSION,
                checkout: checkout::current(),
                in_config: error.is::<Diagnostics>(),
                errors: error_lines(error),
            };
            _ = to_json(&failure).map(|json| write_whole(&failure_path, json.as_bytes()));
        }
    })
}

fn failure_path(plan: &Path) -> PathBuf {
    plan.with_added_extension("failed")
}

fn failure_beside(plan: &Path) -> Option<Failure> {
    let path = Some(failure_path(plan)).filter(|path| path.is_file())?;
    let failure: Failure = serde_json::from_str(&decode(&bytes_of(&path).ok()?).ok()?.text).ok()?;
    (failure.format_version <= FAILURE_VERSION).then_some(failure)
}

fn bytes_of(path: &Path) -> anyhow::Result<Vec<u8>> {
    read_up_to(File::open(path)?, MAX_BYTES)?
        .with_context(|| format!("it is larger than {} MB", MAX_BYTES >> 20))
}
