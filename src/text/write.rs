//! Writes a file so that a reader never sees half of it.

use std::fs::File;
use std::io::Write;
use std::path::Path;

/// A file that is there keeps its permissions, and stays the target of its links.
pub fn write_whole(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    let existing = path.metadata().ok();
    let is_file = existing
        .as_ref()
        .map_or(!path.is_symlink(), |it| it.is_file());
    if !is_file {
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
