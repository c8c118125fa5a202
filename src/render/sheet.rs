//! CSV that a spreadsheet shows as it was written.

use super::pieces::only_if;
use crate::text::inert;

pub fn sheet(
    header: impl IntoIterator<Item = impl AsRef<[u8]>>,
    rows: impl Iterator<Item = impl IntoIterator<Item = String>>,
) -> anyhow::Result<String> {
    // Without the byte-order mark, Excel reads the file in a legacy encoding.
    let mut writer = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::from("\u{feff}"));
    writer.write_record(header)?;
    for row in rows {
        writer.write_record(row)?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// Excel would also turn `007`, `1-2` or an account's id into a number, a date or `1E+11`.
pub fn label(text: &str) -> String {
    let is_numeral = text.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && (text.chars()).all(|c| c.is_ascii_digit() || "+-/.,:%eE ".contains(c));
    format!("{}{}", only_if(is_numeral, "'"), foreign(text))
}

/// An apostrophe goes wherever a formula could start: at the front, and after a semicolon, at which
/// Excel splits cells in many locales.
pub fn foreign(text: &str) -> String {
    let guarded = |part: &str| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        let is_formula = start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        format!("{}{part}", only_if(is_formula, "'"))
    };
    inert(text).split_inclusive(';').map(guarded).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_starts_a_formula() {
        for (text, cell) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("＝1", "'＝1"),
            ("a;-1", "a;'-1"),
            ("\t=1", "\\t=1"),
            ("web-1", "web-1"),
        ] {
            assert_eq!(foreign(text), cell);
        }
    }

    #[test]
    fn a_name_does_not_become_a_number() {
        let cells = ["007", "1-2", "1e5", "3rd"].map(label);
        assert_eq!(cells, ["'007", "'1-2", "'1e5", "3rd"]);
    }
}
