//! Where a config's files come from.

use std::path::{Path, PathBuf};

/// A config's directory: on disk, or at a git revision.
pub trait Files {
    /// The names of the files directly in the directory.
    fn names(&self) -> anyhow::Result<Vec<String>>;

    /// Reads a file under the directory. Refuses one that is hidden, lies outside once links are
    /// resolved, or is longer than `max_bytes`.
    fn read(&self, path: &Path, max_bytes: u64) -> anyhow::Result<Vec<u8>>;
}

pub struct Directory(pub PathBuf);

impl Files for Directory {
    fn names(&self) -> anyhow::Result<Vec<String>> {
        anyhow::bail!("not built yet")
    }

    fn read(&self, _path: &Path, _max_bytes: u64) -> anyhow::Result<Vec<u8>> {
        anyhow::bail!("not built yet")
    }
}
