//! Lines of styled text for a terminal.

use anstyle::{AnsiColor, Style};

use crate::text::inert;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();

/// Everything put on it is made inert, so no caller has to remember to.
#[derive(Default)]
pub struct Screen(String);

impl Screen {
    pub fn line(&mut self, style: Style, text: &str) {
        self.0
            .push_str(&format!("{style}{}{style:#}\n", inert(text)));
    }

    pub fn lines(&mut self, style: Style, lines: impl IntoIterator<Item = String>) {
        lines.into_iter().for_each(|line| self.line(style, &line));
    }

    /// Under a heading, unless there are none.
    pub fn list(&mut self, style: Style, title: &str, lines: impl Iterator<Item = String>) {
        let lines = Vec::from_iter(lines);
        if !lines.is_empty() {
            self.heading(style, title, lines.len());
        }
        self.lines(style, lines);
    }

    /// Says how many of `all` were not `shown`, if any.
    pub fn rest(&mut self, indent: &str, all: usize, shown: usize) {
        if let more @ 1.. = all.saturating_sub(shown) {
            self.line(
                DIM,
                &format!("{indent}and {more} more; --format json lists them all"),
            );
        }
    }

    /// Starts a paragraph, with one empty line before it.
    pub fn gap(&mut self) {
        if !self.0.is_empty() && !self.0.ends_with("\n\n") {
            self.0.push('\n');
        }
    }

    pub fn heading(&mut self, style: Style, title: &str, count: usize) {
        self.gap();
        self.line(style.bold(), &format!("{title} ({count})"));
    }

    pub fn finish(self) -> String {
        self.0
    }
}
