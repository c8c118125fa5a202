//! Columns that line up in a terminal, whatever the script, and that fit its width.

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

use crate::text::inert;

const GAP: usize = 2;
/// Where room is short, a longer id gets a line of its own.
const USUAL_ID: usize = 20;

/// What a column gives up when the table is too wide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Whole,
    /// Whole, and aligned right.
    Number,
    /// Never cut, since it gets copied.
    Id,
    /// Cut, but not below this width.
    Cut(usize),
}

#[derive(Debug, Clone)]
pub struct Column {
    pub title: String,
    pub fit: Fit,
    /// Those that can be hidden go in this order.
    hide_order: Option<u8>,
}

impl Column {
    pub fn new(title: impl Into<String>, fit: Fit) -> Self {
        Self {
            title: title.into(),
            fit,
            hide_order: None,
        }
    }

    pub fn optional(self, hide_order: u8) -> Self {
        let hide_order = Some(hide_order);
        Self { hide_order, ..self }
    }

    pub fn is_optional(&self) -> bool {
        self.hide_order.is_some()
    }
}

pub struct Table<'a> {
    columns: &'a [Column],
    /// `None` for a hidden column.
    widths: Vec<Option<usize>>,
}

impl<'a> Table<'a> {
    /// Without `room`, nothing is cut or hidden.
    pub fn new(columns: &'a [Column], rows: &[Vec<String>], room: Option<usize>) -> Self {
        let widest = |index: usize, column: &Column, limit: usize| {
            let cells = rows.iter().filter_map(|row| row.get(index));
            let widths = cells.map(|cell| inert(cell).width());
            (widths.filter(|width| *width <= limit)).fold(column.title.width(), usize::max)
        };
        let numbered = || columns.iter().enumerate();
        let natural: Vec<_> = numbered()
            .map(|(index, column)| Some(widest(index, column, usize::MAX)))
            .collect();
        let Some(room) = room.filter(|room| span(&natural) > *room) else {
            let widths = natural;
            return Self { columns, widths };
        };
        let mut widths: Vec<_> = (numbered().zip(&natural))
            .map(|((index, column), natural)| match column.fit {
                Fit::Id => Some(widest(index, column, USUAL_ID)),
                Fit::Cut(least) => natural.map(|natural| natural.min(least)),
                Fit::Whole | Fit::Number => *natural,
            })
            .collect();
        let mut optional: Vec<_> = numbered()
            .filter_map(|(index, column)| Some((column.hide_order?, index)))
            .collect();
        optional.sort_unstable();
        for (_, index) in optional {
            if span(&widths) > room {
                widths[index] = None;
            }
        }
        // What is left over goes to the narrowest column that is cut.
        for _ in span(&widths)..room {
            let cut = (widths.iter_mut().zip(&natural).zip(columns))
                .filter(|((width, natural), column)| column.fit != Fit::Id && **width < **natural)
                .filter_map(|((width, _), _)| width.as_mut());
            if let Some(width) = cut.min() {
                *width += 1;
            }
        }
        Self { columns, widths }
    }

    pub fn hidden(&self) -> Vec<&str> {
        (self.columns.iter().zip(&self.widths))
            .filter(|(_, width)| width.is_none())
            .map(|(column, _)| column.title.as_str())
            .collect()
    }

    pub fn width(&self) -> usize {
        span(&self.widths)
    }

    pub fn header(&self) -> String {
        let titles: Vec<String> = self.columns.iter().map(|it| it.title.clone()).collect();
        self.lines(&titles).concat()
    }

    /// One line, or two after a long id.
    pub fn lines(&self, row: &[String]) -> Vec<String> {
        let (mut lines, mut line) = (Vec::new(), String::new());
        for ((cell, column), width) in row.iter().zip(self.columns).zip(&self.widths) {
            let Some(width) = *width else { continue };
            let mut cell = inert(cell).into_owned();
            if cell.width() > width && column.fit == Fit::Id {
                let indent = " ".repeat(line.width());
                lines.push(std::mem::replace(&mut line, indent) + &std::mem::take(&mut cell));
            }
            let cell = cut(cell, width);
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            let gap = " ".repeat(GAP);
            line.extend(match column.fit {
                Fit::Number => [padding, cell, gap],
                _ => [cell, padding, gap],
            });
        }
        lines.push(line.trim_end().to_owned());
        lines
    }
}

fn span(widths: &[Option<usize>]) -> usize {
    let spaced: usize = widths.iter().flatten().map(|width| width + GAP).sum();
    spaced.saturating_sub(GAP)
}

/// The middle goes, since names and addresses often differ only at their ends.
fn cut(text: String, width: usize) -> String {
    fn fitting<'t>(graphemes: impl Iterator<Item = &'t str>, room: usize) -> Vec<&'t str> {
        let mut used = 0;
        let fits = |grapheme: &&str| {
            used += grapheme.width();
            used <= room
        };
        graphemes.take_while(fits).collect()
    }
    if text.width() <= width {
        return text;
    }
    let head = fitting(text.graphemes(true), width / 2).concat() + "…";
    let left = width.saturating_sub(head.width());
    let tail = fitting(text.graphemes(true).rev(), left);
    tail.into_iter().rev().fold(head, |text, part| text + part)
}

/// Breaks a paragraph between its words.
pub fn wrap(text: &str, room: Option<usize>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in inert(text).split(' ') {
        match lines.last_mut() {
            Some(line) if room.is_none_or(|room| line.width() + word.width() < room) => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn laid_out(room: Option<usize>) -> Vec<String> {
        let columns = [
            Column::new("ID", Fit::Id),
            Column::new("NAME", Fit::Cut(6)),
            Column::new("REGION", Fit::Whole).optional(0),
            Column::new("DAYS", Fit::Number),
        ];
        let rows = [
            ["ins-1", "支付网关生产", "ap-tokyo", "7"],
            ["std_storage-2024090218", "a\nb", "-", "120"],
        ]
        .map(|row| row.map(str::to_owned).to_vec());
        let table = Table::new(&columns, &rows, room);
        let lines = rows.iter().flat_map(|row| table.lines(row));
        [table.header()].into_iter().chain(lines).collect()
    }

    #[test]
    fn wide_characters_line_up() {
        assert_eq!(
            laid_out(None),
            [
                "ID                      NAME          REGION    DAYS",
                "ins-1                   支付网关生产  ap-tokyo     7",
                "std_storage-2024090218  a\\nb          -          120",
            ]
        );
    }

    #[test]
    fn a_narrow_table_cuts_names_and_hides_columns_but_keeps_ids() {
        assert_eq!(
            laid_out(Some(23)),
            [
                "ID     NAME        DAYS",
                "ins-1  支付…生产      7",
                "std_storage-2024090218",
                "       a\\nb         120",
            ]
        );
    }
}
