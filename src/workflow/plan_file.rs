//! Saved plans on disk.

use std::path::Path;

use anyhow::Context;

use crate::plan::{self, Plan};
use crate::text::{read_up_to, write_whole};

/// Room for some 300,000 changes.
const MAX_BYTES: u64 = 256 << 20;

pub fn load(path: &Path) -> anyhow::Result<Plan> {
    let read = || {
        let bytes = read_up_to(std::fs::File::open(path)?, MAX_BYTES)?
            .with_context(|| format!("it is larger than {} MB", MAX_BYTES >> 20))?;
        plan::file::read(&bytes)
    };
    read().with_context(|| format!("cannot use the plan {}", path.display()))
}

pub fn save(plan: &Plan, path: &Path) -> anyhow::Result<()> {
    write_whole(path, plan::file::write(plan)?.as_bytes())
        .with_context(|| format!("cannot save the plan to {}", path.display()))
}
