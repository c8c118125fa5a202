//! Questions about the repository around the working directory, answered by running `git`.
//! Nothing here writes to the repository or its work tree.

mod command;
mod revision;

pub use revision::Revision;

use command::text;

/// The working directory, from the repository's root, with `/` between its parts. `.` is the root.
pub fn directory() -> anyhow::Result<String> {
    let prefix = text(&["rev-parse", "--show-prefix"])?;
    Ok(prefix.strip_suffix('/').unwrap_or(".").to_owned())
}

/// The commit that is checked out.
pub fn head() -> Option<String> {
    text(&["rev-parse", "--verify", "--quiet", "HEAD^{commit}"]).ok()
}

/// What a commit merges into its first parent, if it is a merge.
pub fn merged_by(commit: &str) -> Option<String> {
    // Read from the commit itself, as a shallow clone makes `COMMIT^2` fail.
    let object = text(&["cat-file", "commit", commit]).ok()?;
    let header = object.lines().take_while(|line| !line.is_empty());
    let mut parents = header.filter_map(|line| line.strip_prefix("parent "));
    parents.nth(1).map(str::to_owned)
}
