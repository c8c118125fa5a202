//! Files of a bounded size.

use std::fs::File;
use std::io::Read;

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
