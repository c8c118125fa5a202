//! Questions about the repository around the working directory, answered by running `git`.
//! Nothing here changes a branch or the work tree.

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

/// The branch's own commits after `before` and up to `last`, the newest first. `None` in a clone
/// that is too shallow to tell.
pub fn commits_between(before: &str, last: &str) -> Option<Vec<String>> {
    text(&["merge-base", "--is-ancestor", before, last]).ok()?;
    let listed = text(&["rev-list", "--first-parent", &format!("{before}..{last}")]).ok()?;
    Some(listed.lines().map(str::to_owned).collect())
}

/// Whether git has a commit, once it has been asked to fetch one that it lacks.
pub fn obtain(commit: &str) -> bool {
    let has_it = || text(&["cat-file", "-e", &format!("{commit}^{{commit}}")]).is_ok();
    let fetch = ["fetch", "--no-tags", "--no-recurse-submodules", "origin"];
    has_it() || (text(&[&fetch[..], &[commit]].concat()).is_ok() && has_it())
}
