//! Reads files of a bounded size, and writes them so that a reader never sees half.

use std::fs::{File, Metadata};
use std::io::{Read, Write};
use std::path::Path;

/// The whole file, or `None` as soon as it is known to pass `max_bytes`.
pub fn read_up_to(file: File, max_bytes: u64) -> std::io::Result<Option<Vec<u8>>> {
    if file.metadata()?.len() > max_bytes {
        return Ok(None);
    }
    // A pipe has no length until it is read.
    let mut bytes = Vec::new();
    file.take(max_bytes.saturating_add(1))
        .read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= max_bytes).then_some(bytes))
}

/// A file that is there keeps its permissions, and stays the target of its links.
pub fn write_whole(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let existing = path.metadata().ok();
    let is_file = existing.as_ref().map(Metadata::is_file);
    if !is_file.unwrap_or(!path.is_symlink()) {
        // A device, a pipe or a link to nothing has to be written to, not replaced.
        return Ok(std::fs::write(path, bytes)?);
    }
    let path = match existing {
        Some(_) => path.canonicalize()?,
        None => std::path::absolute(path)?,
    };
    let directory = path.parent().unwrap_or(&path);
    let mut file = tempfile::Builder::new().make_in(directory, |path| File::create_new(path))?;
    if let Some(permissions) = existing.map(|existing| existing.permissions()) {
        anyhow::ensure!(!permissions.readonly(), "it is read-only");
        file.as_file().set_permissions(permissions)?;
    }
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
