//! The text of strings and heredocs: escapes, `~` markers and indentation.

use std::sync::Arc;

use super::token::{Token, TokenKind as Kind};
use crate::diagnostic::{Diagnostic, Source};
use crate::lang::span::Span;

/// The text of a quoted string that holds no sequence.
pub fn string(source: &Arc<Source>, span: Span) -> Result<String, Diagnostic> {
    let inside = Span::new(span.start() + 1, span.end().saturating_sub(1));
    unescape(source, inside, true)
}

/// The text before each `${` or `%{` sequence of the template that `tokens` starts with, and the
/// text after the last.
pub fn runs(source: &Arc<Source>, tokens: &[Token]) -> Result<Vec<String>, Diagnostic> {
    let opener = tokens.first().map_or("", |token| token.span.text(source));
    // `None` stands for a sequence.
    let mut pieces: Vec<Option<String>> = Vec::new();
    let mut depth = 0;
    let mut strips_next = false;
    for token in tokens {
        let text = token.span.text(source);
        depth += token.kind.nesting();
        match (token.kind, depth) {
            (_, 0) => break,
            (Kind::Literal, 1) => {
                let mut literal = unescape(source, token.span, opener == "\"")?;
                if std::mem::take(&mut strips_next) {
                    literal = literal.trim_start().to_owned();
                }
                pieces.push(Some(literal));
            }
            (Kind::OpenInterpolation | Kind::OpenDirective, 2) => {
                if let Some(Some(before)) = pieces.last_mut().filter(|_| text.ends_with('~')) {
                    before.truncate(before.trim_end().len());
                }
                pieces.push(None);
            }
            (Kind::CloseSequence, 1) => strips_next = text.starts_with('~'),
            _ => {}
        }
    }
    if opener.starts_with("<<-") {
        dedent(&mut pieces);
    }
    let joined = |run: &[Option<String>]| run.iter().flatten().map(String::as_str).collect();
    Ok(pieces.split(Option::is_none).map(joined).collect())
}

/// Removes the indentation that all lines share. Blank lines neither count nor change.
fn dedent(pieces: &mut [Option<String>]) {
    let mut shared = usize::MAX;
    let mut indented = Vec::new();
    let mut starts_line = true;
    for piece in pieces {
        let ends_line = piece.as_ref().is_some_and(|text| text.ends_with('\n'));
        match piece {
            _ if !starts_line => {}
            None => shared = 0,
            Some(text) if ends_line && text.trim().is_empty() => {}
            Some(text) => {
                shared = shared.min(text.chars().take_while(|c| c.is_whitespace()).count());
                indented.push(text);
            }
        }
        starts_line = ends_line;
    }
    for text in indented {
        *text = text.chars().skip(shared).collect();
    }
}

fn unescape(source: &Arc<Source>, span: Span, backslashes: bool) -> Result<String, Diagnostic> {
    let mut rest = span.text(source);
    let mut text = String::with_capacity(rest.len());
    while let Some(at) = rest.find(['\\', '$', '%']) {
        text.push_str(&rest[..at]);
        rest = &rest[at..];
        let length = if rest.starts_with("$${") || rest.starts_with("%%{") {
            text.push_str(&rest[1..3]);
            3
        } else if backslashes && rest.starts_with('\\') {
            let (c, length) = escape(rest).ok_or_else(|| {
                let start = span.end() - rest.len();
                let shown: String = rest.chars().take(2).collect();
                Diagnostic::error(format!("`{shown}` does not start a valid escape"))
                    .at(&Span::new(start, start + shown.len()).place(source), "")
                    .hint(r#"write \\ for a backslash; the other escapes are \n, \r, \t, \", \uXXXX and \UXXXXXXXX"#)
            })?;
            text.push(c);
            length
        } else {
            text.push_str(&rest[..1]);
            1
        };
        rest = &rest[length..];
    }
    text.push_str(rest);
    Ok(text)
}

/// The character that `text` starts by escaping, and the length of the escape.
fn escape(text: &str) -> Option<(char, usize)> {
    let length = match text.as_bytes().get(1)? {
        b'n' => return Some(('\n', 2)),
        b'r' => return Some(('\r', 2)),
        b't' => return Some(('\t', 2)),
        b'"' => return Some(('"', 2)),
        b'\\' => return Some(('\\', 2)),
        b'u' => 6,
        b'U' => 10,
        _ => return None,
    };
    let digits = text.get(2..length).filter(|it| !it.starts_with('+'))?;
    let code = u32::from_str_radix(digits, 16).ok()?;
    Some((char::from_u32(code)?, length))
}
