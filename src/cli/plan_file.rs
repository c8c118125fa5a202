//! Saved plans on disk.

use std::io::Read;
use std::path::Path;

use anyhow::Context;

use super::atomic;
use crate::plan::{self, Plan};

/// Room for some 300,000 changes.
const MAX_BYTES: u64 = 256 << 20;

pub fn load(path: &Path) -> anyhow::Result<Plan> {
    let read = || {
        let file = std::fs::File::open(path)?;
        let too_large = || format!("it is larger than {} MB", MAX_BYTES >> 20);
        anyhow::ensure!(file.metadata()?.len() <= MAX_BYTES, too_large());
        let mut bytes = Vec::new();
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        anyhow::ensure!(bytes.len() as u64 <= MAX_BYTES, too_large());
        plan::file::read(&bytes)
    };
    read().with_context(|| format!("cannot use the plan {}", path.display()))
}

pub fn save(plan: &Plan, path: &Path) -> anyhow::Result<()> {
    atomic::write(path, plan::file::write(plan)?.as_bytes())
        .with_context(|| format!("cannot save the plan to {}", path.display()))
}
