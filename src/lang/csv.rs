//! CSV as spreadsheets save it, to a list of objects.
//!
//! The `csv` crate is not used for reading: it lets a quote that is never closed swallow the rows
//! after it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::budget::{check_size, collect_bounded};
use super::fault::{Fault, Outcome};
use super::limits::ELEMENT_BYTES;
use super::sheets::Sheet;
use super::{Type, Value, mention};
use crate::text::count;

/// In the order in which they are preferred.
const SEPARATORS: [char; 3] = [',', ';', '\t'];

/// What a Chinese keyboard types for a comma and a semicolon.
const FULL_WIDTH: [char; 2] = ['，', '；'];

pub fn from_csv(text: &str) -> Outcome<(Value, Sheet)> {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let text = text.strip_suffix('\r').unwrap_or(&text);
    for separator in SEPARATORS {
        // Excel's way to name the separator.
        if let Some(rest) = text.strip_prefix(&format!("sep={separator}\n")) {
            return table(Rows::new(rest, separator, 2));
        }
    }
    let readings = SEPARATORS.map(|separator| Rows::new(text, separator, 1));
    let mut splitting: Vec<_> = readings.iter().filter(|rows| rows.width() > 1).collect();
    if splitting.len() > 1 {
        splitting.sort_by_cached_key(|rows| !rows.are_even());
    }
    let chosen = match splitting.first() {
        Some(rows) => std::slice::from_ref(*rows),
        None => &readings,
    };
    for rows in chosen {
        check_title(rows.clone())?;
    }
    let mut wide = FULL_WIDTH.map(|it| Rows::new(text, it, 1)).into_iter();
    if splitting.is_empty()
        && let Some(rows) = wide.find(|rows| rows.width() > 1 && rows.are_even())
    {
        let separator = rows.separator;
        let message = format!("its cells are separated by the full-width `{separator}`");
        return Err(Fault::unsupported(message).hint("replace each with a plain `,`"));
    }
    table(chosen[0].clone()).map_err(|fault| {
        let title = readings.iter().find_map(|rows| long_title(rows.clone()));
        title.unwrap_or(fault)
    })
}

/// For rows that make no table: a first row of several cells, such as a name and a date, above
/// one that holds only words and does start a table.
fn long_title(mut rows: Rows) -> Option<Fault> {
    let first = rows.next()?.ok()?;
    let second = rows.clone().next()?.ok()?;
    let has_digit = |row: &Row| row.cells.concat().contains(|c: char| c.is_ascii_digit());
    let is_header = second.filled() > 1 && has_digit(&first) && !has_digit(&second);
    (is_header && table(rows).is_ok()).then(|| title(&first))
}

fn title(row: &Row) -> Fault {
    let (line, text) = (row.line, mention(row.cells.join(" ").trim()));
    let message = format!("line {line} looks like a title above the header: {text}");
    Fault::unsupported(message).hint("delete the title, so that the first row names the columns")
}

/// Refuses a first row that fills only its first cell, above rows that all have several.
fn check_title(mut rows: Rows) -> Outcome<()> {
    let Some(Ok(first)) = rows.next() else {
        return Ok(());
    };
    let has_names_below = rows.clone().take(5).flatten().any(|row| row.filled() > 1);
    let is_table_below = rows.separator == ',' || first.cells.len() > 1 || rows.are_even();
    let is_alone = first.filled() == 1 && (first.cells.len() != 2 || !is_blank(&first.cells[0]));
    if !(is_alone && has_names_below && is_table_below) {
        return Ok(());
    }
    Err(title(&first))
}

fn table(mut rows: Rows) -> Outcome<(Value, Sheet)> {
    let no_header = || Fault::new("there is no header row");
    let header = rows.next().ok_or_else(no_header)??;
    let (columns, unnamed) = columns(&header)?;
    let mut sheet = Sheet::new();
    let objects = collect_bounded(rows.map(|row| {
        let Row { line, cells } = check_width(row?, &header)?;
        if let Some(column) = unnamed.iter().find(|column| !is_blank(&cells[**column])) {
            let column = column + 1;
            let message = format!("line {line} has a value in column {column}, which has no name");
            return Err(Fault::new(message));
        }
        let values = columns.values().map(|column| Value::from(&*cells[*column]));
        let object = Value::object(columns.keys().cloned().zip(values).collect());
        if let Value::Mapping(entries) = &object {
            sheet.push((line, Rc::clone(entries)));
        }
        Ok(object)
    }))?;
    let members = columns.into_keys().map(|name| (name, Type::String));
    Ok((Value::list(Type::object(members.collect()), objects), sheet))
}

fn check_width<'a>(row: Row<'a>, header: &Row) -> Outcome<Row<'a>> {
    let (found, wanted) = (row.cells.len(), header.cells.len());
    if found == wanted {
        return Ok(row);
    }
    let (line, cells) = (row.line, count(found, "cell"));
    let fault = Fault::new(format!(
        "line {line} has {cells}, and the header has {wanted}"
    ));
    let shorter = if found > wanted { header } else { &row };
    Err(if shorter.cells.concat().contains(FULL_WIDTH) {
        fault.hint("a full-width comma or semicolon separates no cells; type a plain one")
    } else if found > wanted {
        fault.hint("a cell that holds the separator goes in double quotes")
    } else {
        fault
    })
}

type Columns = BTreeMap<Rc<str>, usize>;

/// The columns by name, and the unnamed ones that a spreadsheet adds after its data.
fn columns(header: &Row) -> Outcome<(Columns, Vec<usize>)> {
    // Terraform keeps one unnamed column, under the name "".
    let drops_unnamed = header.cells.iter().filter(|name| name.is_empty()).count() > 1;
    let (mut named, mut unnamed) = (Columns::new(), Vec::new());
    for (column, name) in header.cells.iter().enumerate() {
        if name.is_empty() && drops_unnamed {
            unnamed.push(column);
        } else if named.insert(Value::key(name), column).is_some() {
            let name = mention(name);
            return Err(Fault::new(format!("two columns have the name {name}")));
        }
    }
    Ok((named, unnamed))
}

fn is_blank(cell: &str) -> bool {
    cell.trim().is_empty()
}

struct Row<'a> {
    line: usize,
    cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !is_blank(cell)).count()
    }
}

/// The rows that are not empty, up to the first that cannot be read.
#[derive(Clone)]
struct Rows<'a> {
    rest: &'a str,
    separator: char,
    line: usize,
}

impl<'a> Iterator for Rows<'a> {
    type Item = Outcome<Row<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let row = self.row().inspect_err(|_| self.rest = "");
            if !row.as_ref().is_ok_and(|row| row.filled() == 0) {
                return Some(row);
            }
        }
        None
    }
}

impl<'a> Rows<'a> {
    fn new(rest: &'a str, separator: char, line: usize) -> Self {
        Self {
            rest,
            separator,
            line,
        }
    }

    fn widths(&self) -> impl Iterator<Item = usize> {
        self.clone().map(|row| row.map_or(0, |row| row.cells.len()))
    }

    fn width(&self) -> usize {
        self.widths().next().unwrap_or(0)
    }

    fn are_even(&self) -> bool {
        let first = self.width();
        self.widths().all(|width| width == first)
    }

    fn row(&mut self) -> Outcome<Row<'a>> {
        let (line, mut cells) = (self.line, Vec::new());
        loop {
            cells.push(self.cell()?);
            check_size(cells.len() * ELEMENT_BYTES)?;
            let mut after = self.rest.chars();
            let end = after.next();
            self.rest = after.as_str();
            match end {
                Some('\n') | None => break,
                Some(c) if c == self.separator => {}
                Some(_) => {
                    let message = format!("line {} has a quote inside a cell", self.line);
                    let hint = "put the whole cell in double quotes, and double those inside it";
                    return Err(Fault::new(message).hint(hint));
                }
            }
        }
        self.line += 1;
        Ok(Row { line, cells })
    }

    fn cell(&mut self) -> Outcome<Cow<'a, str>> {
        let Some(inside) = self.rest.strip_prefix('"') else {
            let length = self.rest.find([self.separator, '\n', '"']);
            let (cell, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
            self.rest = rest;
            return Ok(cell.into());
        };
        let mut rest = inside;
        loop {
            let (_, after) = rest.split_once('"').ok_or_else(|| {
                Fault::new(format!("a quote on line {} is never closed", self.line))
            })?;
            let Some(after_pair) = after.strip_prefix('"') else {
                let cell = &inside[..inside.len() - after.len() - 1];
                self.line += cell.matches('\n').count();
                self.rest = after;
                return Ok(cell.replace("\"\"", "\"").into());
            };
            rest = after_pair;
        }
    }
}
