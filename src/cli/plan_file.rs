//! Saved plans on disk.

use std::io::{Read, Write};
use std::path::Path;

use anyhow::Context;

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

/// A reader never sees half a plan.
pub fn save(plan: &Plan, path: &Path) -> anyhow::Result<()> {
    let write = || {
        let json = plan::file::write(plan)?;
        // A device or a pipe has to be written to, not replaced.
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            return Ok(std::fs::write(path, json)?);
        }
        let directory = path
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut file =
            tempfile::Builder::new().make_in(directory, |path| std::fs::File::create_new(path))?;
        file.write_all(json.as_bytes())?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        anyhow::Ok(())
    };
    write().with_context(|| format!("cannot save the plan to {}", path.display()))
}
