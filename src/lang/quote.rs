//! Text as HCL string literals.

use crate::text::inert;

/// Any text as a string literal that reads back the same, and is safe to show in a terminal.
pub fn quote(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len() + 2);
    quoted.push('"');
    let mut characters = text.chars().peekable();
    let mut previous = None;
    while let Some(c) = characters.next() {
        let opens_template = matches!(c, '$' | '%') && characters.peek() == Some(&'{');
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted.push_str("\\n"),
            '\r' => quoted.push_str("\\r"),
            '\t' => quoted.push_str("\\t"),
            // Parsers disagree about where the escape starts in a longer run of these signs.
            _ if opens_template && matches!(previous, Some('$' | '%')) => push_code(&mut quoted, c),
            _ if opens_template => quoted.extend([c, c]),
            ' '..='~' => quoted.push(c),
            _ if is_invisible(c) => push_code(&mut quoted, c),
            _ => quoted.push(c),
        }
        previous = Some(c);
    }
    quoted.push('"');
    quoted
}

/// Text for a message: quoted, and cut short if it is long.
pub fn mention(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}...", quote(&text[..end])),
        None => quote(text),
    }
}

fn is_invisible(c: char) -> bool {
    let mut buffer = [0; 4];
    let text: &str = c.encode_utf8(&mut buffer);
    inert(text) != text || matches!(c, '\u{a0}' | '\u{200b}' | '\u{2060}' | '\u{feff}')
}

fn push_code(quoted: &mut String, c: char) {
    quoted.push_str(&format!("\\u{:04x}", u32::from(c)));
}
