//! Indents lines, and aligns the `=` signs and comments of neighbours.

use unicode_segmentation::UnicodeSegmentation;

use super::Word;
use super::spacing::{depth_change, join};
use crate::lang::limits;
use crate::lang::syntax::TokenKind as Kind;

const INDENT: &str = "  ";

struct Line {
    text: String,
    /// What is still to be added in a column: `= value`, then a comment.
    cells: [Option<String>; 2],
}

/// `None` if the result would be over the limit for a file.
pub fn lay_out(words: &[Word]) -> Option<String> {
    let mut levels = Levels::default();
    let mut lines: Vec<_> = words
        .split_inclusive(|word| word.kind == Kind::Newline)
        .map(|line| match line {
            [line @ .., last] if last.kind == Kind::Newline => Line::new(line, &mut levels),
            last_line => Line::new(last_line, &mut levels),
        })
        .collect();
    let mut room = usize::try_from(limits::FILE_BYTES).ok()?;
    for cell in 0..2 {
        for neighbours in lines.split_mut(|line| line.cells[cell].is_none()) {
            let column = neighbours.iter().map(Line::width).max().unwrap_or(0) + 1;
            for line in neighbours {
                let padding = column - line.width();
                room = room.checked_sub(padding)?;
                line.text.push_str(&" ".repeat(padding));
                line.text.extend(line.cells[cell].take());
            }
        }
    }
    let text: String = lines.iter().flat_map(|line| [&line.text, "\n"]).collect();
    (text.len() as u64 <= limits::FILE_BYTES).then_some(text)
}

fn opened(words: &[Word]) -> isize {
    words.iter().map(|word| depth_change(word.kind)).sum()
}

impl Line {
    fn new(words: &[Word], levels: &mut Levels) -> Self {
        let (code, comment) = match words {
            [code @ .., last]
                if !code.is_empty()
                    && last.kind == Kind::Comment
                    && !last.text.starts_with("/*") =>
            {
                (code, Some(last.text.to_string()))
            }
            _ => (words, None),
        };
        // A value that goes on to the next line is not aligned.
        let equals = code
            .iter()
            .position(|word| word.kind == Kind::Equal)
            .filter(|equals| *equals > 0 && opened(&code[*equals..]) == 0);
        let (lead, value) = code.split_at(equals.unwrap_or(code.len()));
        let level = levels.of_line(opened(code));
        let indent = INDENT.repeat(if words.is_empty() { 0 } else { level });
        Self {
            text: indent + &join(lead),
            cells: [equals.map(|_| join(value)), comment],
        }
    }

    fn width(&self) -> usize {
        if self.text.is_ascii() {
            self.text.len()
        } else {
            self.text.graphemes(true).count()
        }
    }
}

/// How many brackets are open at each level. However many a line opens, they make one level.
#[derive(Default)]
struct Levels(Vec<isize>);

impl Levels {
    fn of_line(&mut self, mut opened: isize) -> usize {
        while opened < 0
            && let Some(innermost) = self.0.pop()
        {
            opened += innermost;
            if opened > 0 {
                self.0.push(std::mem::take(&mut opened));
            }
        }
        let level = self.0.len();
        if opened > 0 {
            self.0.push(opened);
        }
        level
    }
}
