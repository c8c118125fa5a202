//! What formatting changes in a file, as a unified diff.

use std::fmt::Write;
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use similar::{ChangeTag, TextDiff};

use crate::text::inert;

/// After this the diff is still right, but may be longer than it need be.
const SEARCH_TIME: Duration = Duration::from_secs(2);

pub fn text(name: &str, old: &str, new: &str) -> String {
    let name = inert(name);
    let mut text = format!("--- old/{name}\n+++ new/{name}\n");
    let diff = TextDiff::configure()
        .timeout(SEARCH_TIME)
        .diff_lines(old, new);
    for hunk in diff.unified_diff().iter_hunks() {
        _ = writeln!(text, "{}", hunk.header());
        for change in hunk.iter_changes() {
            let (sign, style) = match change.tag() {
                ChangeTag::Delete => ('-', AnsiColor::Red.on_default()),
                ChangeTag::Insert => ('+', AnsiColor::Green.on_default()),
                ChangeTag::Equal => (' ', Style::new()),
            };
            let line = change.value().trim_end_matches('\n');
            let line = line.split('\t').map(inert).collect::<Vec<_>>().join("\t");
            _ = writeln!(text, "{style}{sign}{line}{style:#}");
            if change.missing_newline() {
                text.push_str("\\ No newline at end of file\n");
            }
        }
    }
    text
}
