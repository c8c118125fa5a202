//! The CSV files that were decoded, so that an error about a value can say where it came from.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use super::value::Entries;
use super::{Value, mention};

/// Each search reads every cell, so only the first errors get one.
const SEARCHES: usize = 50;

/// A missing key costs no steps, so explaining one has bounds of its own.
const MISSES: usize = 10_000;
const COLUMNS: usize = 200;

const LINES_SHOWN: usize = 3;

/// How far down a header may be, under a title.
const TITLE_ROWS: usize = 5;

/// Rows that have the same keys, each with its line.
pub type Sheet = Vec<(usize, Rc<Entries>)>;

#[derive(Default)]
pub struct Sheets {
    by_name: RefCell<BTreeMap<Rc<str>, Sheet>>,
    searches: Cell<usize>,
    misses: Cell<usize>,
}

impl Sheets {
    pub fn add(&self, name: Rc<str>, sheet: Sheet) {
        self.by_name.borrow_mut().insert(name, sheet);
    }

    /// The cells that hold `text`. `key` is that of `for_each`, which tells the rows apart.
    pub fn locate(&self, text: &Rc<str>, key: Option<&Value>) -> Option<String> {
        let sheets = self.by_name.borrow();
        if sheets.is_empty() || self.searches.replace(self.searches.get() + 1) >= SEARCHES {
            return None;
        }
        let key = key.and_then(|key| key.to_text().ok());
        let mut found = Vec::new();
        for (name, sheet) in sheets.iter() {
            for (line, row) in sheet {
                for (column, cell) in row.items.iter().filter(|(_, cell)| holds(cell, text)) {
                    // A cell that reached the error unchanged is still the same allocation.
                    let is_same = matches!(cell, Value::String(cell) if Rc::ptr_eq(cell, text));
                    let has_key = key.as_ref().is_some_and(|key| has_cell(row, key));
                    found.push(((is_same, has_key), name, column, line));
                }
            }
        }
        let (surest, name, column, _) = *found.iter().rev().max_by_key(|(signs, ..)| *signs)?;
        if surest == (false, false) && text.trim().is_empty() {
            return None;
        }
        found.retain(|it| (it.0.1, it.1, it.2) == (surest.1, name, column));
        let lines = found.iter().take(LINES_SHOWN).map(|it| it.3.to_string());
        let (lines, column) = (Vec::from_iter(lines).join(", "), mention(column));
        Some(match found.len() {
            1 => format!("{name}, line {lines}, column {column}"),
            ..=LINES_SHOWN => format!("{name}, lines {lines}, column {column}"),
            _ => format!("{name}, lines {lines} and more, column {column}"),
        })
    }

    /// Why a row lacks a column that its author can see in the sheet.
    pub fn explain_missing(&self, row: &Entries, wanted: &str) -> Option<String> {
        self.by_name.borrow().iter().find_map(|(name, sheet)| {
            let (_, first) = sheet.first()?;
            let columns = || first.keys();
            if columns().len() > COLUMNS || self.misses.replace(self.misses.get() + 1) >= MISSES {
                return None;
            }
            let is_in_row = |column: &Rc<str>| row.get(column).is_some();
            if let Some(column) = columns().find(|it| is_like(it, wanted) && is_in_row(it)) {
                return Some(format!("{name} names that column {}", mention(column)));
            }
            let mut top = sheet.iter().take(TITLE_ROWS);
            let (line, _) = top.find(|(_, row)| has_cell(row, wanted))?;
            columns().all(is_in_row).then(|| format!(
                "{name} has that name on line {line}; if that is its header, delete the title above"
            ))
        })
    }
}

fn has_cell(row: &Entries, text: &str) -> bool {
    row.values().any(|cell| holds(cell, text))
}

fn holds(cell: &Value, text: &str) -> bool {
    matches!(cell, Value::String(cell) if is_like(cell, text))
}

/// Equal but for letter case, the spaces around them, and `_` or `-` for a space.
fn is_like(one: &str, other: &str) -> bool {
    let plain = |byte: u8| match byte {
        b' ' | b'-' => b'_',
        _ => byte.to_ascii_lowercase(),
    };
    (one.trim().bytes().map(plain)).eq(other.trim().bytes().map(plain))
}
