//! Text to tokens, with every bracket, quote and heredoc known to be closed.

use std::sync::Arc;

use super::characters::stray;
use super::token::{Token, TokenKind as Kind};
use crate::diagnostic::{Diagnostic, Diagnostics, Source};
use crate::lang::limits::{ERRORS, NESTING, TOKENS};
use crate::lang::span::Span;

/// Longer symbols come before their prefixes.
const SYMBOLS: [(&str, Kind); 22] = [
    ("==", Kind::Operator),
    ("=>", Kind::Arrow),
    ("=", Kind::Equal),
    (",", Kind::Comma),
    ("...", Kind::Ellipsis),
    (".", Kind::Dot),
    ("::", Kind::DoubleColon),
    (":", Kind::Colon),
    ("?", Kind::Question),
    ("!=", Kind::Operator),
    ("!", Kind::Bang),
    ("-", Kind::Minus),
    ("<=", Kind::Operator),
    (">=", Kind::Operator),
    ("&&", Kind::Operator),
    ("||", Kind::Operator),
    ("<", Kind::Operator),
    (">", Kind::Operator),
    ("+", Kind::Operator),
    ("*", Kind::Operator),
    ("/", Kind::Operator),
    ("%", Kind::Operator),
];

pub fn tokens(source: &Arc<Source>) -> Result<Vec<Token>, Diagnostics> {
    let mut lexer = Lexer {
        source,
        at: 0,
        depth: 0,
        tokens: Vec::new(),
        errors: Vec::new(),
        spoilt_until: 0,
    };
    let scanned = lexer.code(None);
    // After a stray character or an open string, unmatched brackets are only an echo.
    if !lexer.errors.is_empty() {
        return Err(Diagnostics(lexer.errors));
    }
    scanned?;
    Ok(lexer.tokens)
}

pub fn too_deep() -> String {
    format!("this is nested deeper than the limit of {NESTING} levels")
}

struct Lexer<'a> {
    source: &'a Arc<Source>,
    at: usize,
    depth: usize,
    tokens: Vec<Token>,
    errors: Vec<Diagnostic>,
    /// The end of the last line that has an error; one for each line is enough.
    spoilt_until: usize,
}

type Scanned = Result<(), Diagnostic>;

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        self.source.text.get(self.at..).unwrap_or_default()
    }

    fn line(&self) -> &'a str {
        self.rest().split('\n').next().unwrap_or_default()
    }

    fn take(&mut self, kind: Kind, length: usize) -> Token {
        let span = Span::new(self.at, self.at + length);
        self.tokens.push(Token { kind, span });
        self.at += length;
        Token { kind, span }
    }

    /// An error about the next `length` bytes.
    fn error(&self, message: impl Into<String>, length: usize) -> Diagnostic {
        Span::new(self.at, self.at + length).error(self.source, message)
    }

    fn stray(&self, c: char, start: usize) -> Diagnostic {
        let span = Span::new(start, start + c.len_utf8());
        stray(c).at(&span.place(self.source), "")
    }

    fn note(&mut self, error: Diagnostic) {
        if self.at >= self.spoilt_until {
            self.spoilt_until = self.at + self.line().len() + 1;
            self.errors.push(error);
        }
    }

    fn check_limits(&self) -> Scanned {
        if self.depth > NESTING {
            return Err(self.error(too_deep(), 0));
        }
        if self.tokens.len() > TOKENS || self.errors.len() >= ERRORS {
            return Err(self.error(format!("this file is over the limit of {TOKENS} tokens"), 0));
        }
        Ok(())
    }

    /// Reads up to and including what closes `opener`, or to the end of the text.
    fn code(&mut self, opener: Option<Token>) -> Scanned {
        loop {
            self.check_limits()?;
            let rest = self.rest();
            let Some(c) = rest.chars().next() else {
                return opener.map_or(Ok(()), |Token { span, .. }| {
                    let message = format!("this `{}` is never closed", span.text(self.source));
                    Err(span.error(self.source, message))
                });
            };
            match c {
                ' ' | '\t' | '\r' => self.at += 1,
                '\n' => _ = self.take(Kind::Newline, 1),
                '"' => self.quoted()?,
                '{' => self.nested(Kind::OpenBrace, 1)?,
                '[' => self.nested(Kind::OpenBracket, 1)?,
                '(' => self.nested(Kind::OpenParen, 1)?,
                '}' | ']' | ')' => return self.close(opener, &rest[..1]),
                '~' if rest.starts_with("~}") => return self.close(opener, "~}"),
                '#' => _ = self.take(Kind::Comment, self.line().len()),
                '/' if rest.starts_with("//") => _ = self.take(Kind::Comment, self.line().len()),
                '/' if rest.starts_with("/*") => self.block_comment()?,
                '<' if rest.starts_with("<<") => self.heredoc()?,
                '0'..='9' => _ = self.take(Kind::Number, number_length(rest)),
                _ if starts_name(c) => _ = self.take(Kind::Name, name_length(rest)),
                _ => self.symbol(c),
            }
        }
    }

    fn symbol(&mut self, c: char) {
        let rest = self.rest();
        if let Some((symbol, kind)) = SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
            self.take(*kind, symbol.len());
            return;
        }
        self.note(self.stray(c, self.at));
        self.at += c.len_utf8();
    }

    fn nested(&mut self, kind: Kind, length: usize) -> Scanned {
        let opener = self.take(kind, length);
        self.depth += 1;
        self.code(Some(opener))?;
        self.depth -= 1;
        Ok(())
    }

    fn close(&mut self, opener: Option<Token>, closer: &str) -> Scanned {
        let Some(opener) = opener else {
            return Err(self.error(format!("this `{closer}` closes nothing"), closer.len()));
        };
        let kind = match (opener.kind, closer) {
            (Kind::OpenBrace, "}") => Kind::CloseBrace,
            (Kind::OpenBracket, "]") => Kind::CloseBracket,
            (Kind::OpenParen, ")") => Kind::CloseParen,
            (Kind::OpenInterpolation | Kind::OpenDirective, "}" | "~}") => Kind::CloseSequence,
            _ => {
                let message = format!("this `{closer}` does not match the bracket before it");
                let error = self.error(message, closer.len());
                return Err(error.at(&opener.span.place(self.source), "this is still open"));
            }
        };
        self.take(kind, closer.len());
        Ok(())
    }

    fn block_comment(&mut self) -> Scanned {
        let Some(length) = self.rest()[2..].find("*/") else {
            return Err(self.error("this comment is never closed", 2));
        };
        self.take(Kind::Comment, length + 4);
        Ok(())
    }

    fn quoted(&mut self) -> Scanned {
        let inside = &self.rest()[1..];
        let length = literal_length(inside, true);
        if inside[length..].starts_with('"') {
            self.take(Kind::String, length + 2);
            return Ok(());
        }
        let opener = self.take(Kind::OpenQuote, 1);
        self.template_line(true)?;
        if self.rest().starts_with('"') {
            self.take(Kind::CloseQuote, 1);
            return Ok(());
        }
        let span = Span::new(opener.span.start(), self.at);
        let mut characters = span.text(self.source).char_indices();
        let error = match characters.rfind(|(_, c)| matches!(c, '“' | '”' | '＂')) {
            Some((offset, c)) => self.stray(c, span.start() + offset),
            None => span
                .error(self.source, "this string has no closing quote on its line")
                .hint("add the `\"`; for a line break inside a string, write \\n"),
        };
        self.note(error);
        Ok(())
    }

    fn heredoc(&mut self) -> Scanned {
        let line = self.line();
        let marker = line.strip_prefix("<<-").unwrap_or(&line[2..]);
        let marker = marker.trim_end_matches('\r');
        if !marker.starts_with(starts_name) || name_length(marker) < marker.len() {
            let message = "a heredoc starts with `<<NAME` or `<<-NAME` at the end of a line";
            return Err(self.error(message, line.len()));
        }
        let header = Span::new(self.at, self.at + line.len());
        self.take(Kind::OpenHeredoc, line.len() + 1);
        while self.line().trim() != marker {
            if self.rest().is_empty() {
                let message = format!("no line with `{marker}` alone ends this heredoc");
                return Err(header.error(self.source, message));
            }
            self.template_line(false)?;
        }
        self.take(Kind::CloseHeredoc, self.line().len());
        Ok(())
    }

    /// Reads literals and sequences: up to a string's closing quote, or through a heredoc's line.
    fn template_line(&mut self, quoted: bool) -> Scanned {
        loop {
            self.check_limits()?;
            let rest = self.rest();
            let (literal, after) = rest.split_at(literal_length(rest, quoted));
            let length = literal.len() + usize::from(!quoted && after.starts_with('\n'));
            if length > 0 {
                self.take(Kind::Literal, length);
            }
            let kind = match after.get(..2) {
                Some("${") => Kind::OpenInterpolation,
                Some("%{") => Kind::OpenDirective,
                _ => return Ok(()),
            };
            self.nested(kind, 2 + usize::from(after[2..].starts_with('~')))?;
        }
    }
}

/// How much of `text` comes before a sequence, a line break or a closing quote.
fn literal_length(text: &str, quoted: bool) -> usize {
    let mut rest = text.as_bytes();
    loop {
        rest = match rest {
            [b'$', b'$', b'{', after @ ..] | [b'%', b'%', b'{', after @ ..] => after,
            [] | [b'\n', ..] | [b'$' | b'%', b'{', ..] => break,
            [b'"', ..] if quoted => break,
            [b'\\', b'"' | b'\\', after @ ..] if quoted => after,
            [_, after @ ..] => after,
        };
    }
    text.len() - rest.len()
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn name_length(text: &str) -> usize {
    text.find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '-'))
        .unwrap_or(text.len())
}

/// As in Terraform, `1.2.3` is one bad number, and a number never ends with a dot.
fn number_length(text: &str) -> usize {
    let mut rest = text.as_bytes();
    while let [b'0'..=b'9' | b'.', after @ ..]
    | [b'e' | b'E', b'0'..=b'9', after @ ..]
    | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', after @ ..] = rest
    {
        rest = after;
    }
    text[..text.len() - rest.len()].trim_end_matches('.').len()
}
