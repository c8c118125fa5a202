//! Names for the characters that word processors and input methods put in place of ASCII.

use crate::diagnostic::Diagnostic;

/// The error for a character that cannot stand outside a string or comment.
pub fn stray(c: char) -> Diagnostic {
    let code = format!("U+{:04X}", u32::from(c));
    let (name, replacement) = match c {
        '“' | '”' | '„' | '‘' | '’' => ("a curly quote", '"'),
        '「' | '」' | '«' | '»' => ("a typographic quote", '"'),
        '\'' => ("a single quote", '"'),
        '`' => ("a backtick", '"'),
        '–' | '—' | '−' | '‑' => ("a typographic dash", '-'),
        '、' => ("a full-width (ideographic) comma", ','),
        '。' => ("a full-width (ideographic) full stop", '.'),
        '【' => ("a full-width bracket", '['),
        '】' => ("a full-width bracket", ']'),
        '，' => ("a full-width comma", ','),
        '：' => ("a full-width colon", ':'),
        '＝' => ("a full-width equals sign", '='),
        '\u{ff01}'..='\u{ff5e}' => {
            let plain = char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c);
            ("a full-width character", plain)
        }
        '\u{a0}' | '\u{202f}' | '\u{2007}' => return space("a no-break space", &code),
        '\u{3000}' => return space("a full-width space", &code),
        _ if c.is_whitespace() => return space("an unusual space", &code),
        '\u{200b}'..='\u{200d}' | '\u{2060}' | '\u{feff}' => {
            return Diagnostic::error(format!("a zero-width character ({code}) is not valid here"))
                .hint("delete it, or type the line again");
        }
        ';' => {
            return Diagnostic::error("a semicolon is not valid here")
                .hint("put each attribute on a line of its own");
        }
        _ => return Diagnostic::error(format!("the character `{c}` ({code}) is not valid here")),
    };
    Diagnostic::error(format!("{name}, {c} ({code}), is not valid here"))
        .hint(format!("type `{replacement}` in its place"))
}

fn space(name: &str, code: &str) -> Diagnostic {
    Diagnostic::error(format!("{name} ({code}) is not valid here"))
        .hint("type an ordinary space in its place")
}
