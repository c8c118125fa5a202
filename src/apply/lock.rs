//! Keeps two applies in one directory apart.

use std::fs::{File, TryLockError};
use std::path::Path;

use anyhow::Context;

use crate::hint::hinted;

/// The operating system holds it, so it goes with the process however that ends.
pub struct Lock {
    _file: File,
}

impl Lock {
    pub fn take(directory: &Path) -> anyhow::Result<Self> {
        let path = directory.join("apply.lock");
        let cannot = || format!("cannot lock {}", path.display());
        let mut options = File::options();
        options.create(true).write(true).truncate(false);
        let file = options.open(&path).with_context(cannot)?;
        match file.try_lock() {
            Ok(()) => Ok(Self { _file: file }),
            Err(TryLockError::WouldBlock) => Err(hinted(
                "another apply is running in this directory",
                "wait for it to end; its lock goes with it, even if it is killed",
            )),
            Err(TryLockError::Error(error)) => Err(error).with_context(cannot),
        }
    }
}
