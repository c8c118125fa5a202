//! Lines of styled text for a terminal.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};

use super::table::wrap;
use crate::text::inert;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();

/// Everything put on it is made inert, so no caller has to remember to.
#[derive(Default)]
pub struct Screen {
    text: String,
    /// The terminal's width, if there is one.
    room: Option<usize>,
}

impl Screen {
    pub fn within(room: Option<usize>) -> Self {
        let text = String::new();
        Self { text, room }
    }

    pub fn line(&mut self, style: Style, text: impl AsRef<str>) {
        self.text += &format!("{style}{}{style:#}\n", inert(text.as_ref()));
    }

    pub fn lines(&mut self, style: Style, indent: &str, lines: impl IntoIterator<Item: Display>) {
        for line in lines {
            self.line(style, format!("{indent}{line}"));
        }
    }

    /// Wrapped to the room, and indented as far as the `lead` of its first line.
    pub fn paragraph(&mut self, style: Style, lead: &str, text: &str) {
        let mut lines = wrap(text, self.room_after(lead)).into_iter();
        self.lines(style, lead, lines.next());
        self.lines(style, &" ".repeat(lead.len()), lines);
    }

    pub fn room_after(&self, indent: &str) -> Option<usize> {
        self.room.map(|room| room.saturating_sub(indent.len()))
    }

    /// Under a heading, unless there are none.
    pub fn list(&mut self, style: Style, title: &str, lines: impl Iterator<Item = String>) {
        let lines = Vec::from_iter(lines);
        self.heading(style, title, lines.len());
        self.lines(style, "  ", lines);
    }

    /// Says how many of `all` were not `shown`, if any.
    pub fn rest(&mut self, indent: &str, all: usize, shown: usize) {
        if let more @ 1.. = all.saturating_sub(shown) {
            let advice = format!("{indent}and {more} more; --format json lists them all");
            self.line(DIM, advice);
        }
    }

    /// Starts a paragraph, with one empty line before it.
    pub fn gap(&mut self) -> &mut Self {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
        self
    }

    /// Nothing for a `count` of none.
    pub fn heading(&mut self, style: Style, title: &str, count: usize) {
        if count > 0 {
            self.gap().line(style.bold(), format!("{title} ({count})"));
        }
    }

    pub fn finish(self) -> String {
        self.text
    }
}
