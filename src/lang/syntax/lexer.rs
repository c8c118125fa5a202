//! Text to tokens, with every bracket, quote and heredoc known to be closed.

use std::sync::Arc;

use super::characters::stray;
use super::token::{Span, Token, TokenKind as Kind};
use crate::diagnostic::{Diagnostic, Diagnostics, Source};
use crate::lang::limits;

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
    if let Err(last) = lexer.code(None) {
        // After a stray character or an open string, unmatched brackets are only an echo.
        if lexer.errors.is_empty() {
            lexer.errors.push(last);
        }
    }
    if lexer.errors.is_empty() {
        Ok(lexer.tokens)
    } else {
        Err(Diagnostics(lexer.errors))
    }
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
        let token = Token {
            kind,
            span: Span::new(self.at, self.at + length),
        };
        self.tokens.push(token);
        self.at += length;
        token
    }

    fn error(&self, message: impl Into<String>, span: Span) -> Diagnostic {
        Diagnostic::error(message).at(&span.place(self.source), "")
    }

    fn note(&mut self, error: Diagnostic) {
        if self.at >= self.spoilt_until {
            self.spoilt_until = self.at + self.line().len() + 1;
            self.errors.push(error);
        }
    }

    fn check_limits(&self) -> Scanned {
        let message = if self.depth > limits::NESTING {
            format!(
                "this is nested deeper than the limit of {} levels",
                limits::NESTING
            )
        } else if self.tokens.len() > limits::TOKENS || self.errors.len() >= limits::ERRORS {
            format!("this file is over the limit of {} tokens", limits::TOKENS)
        } else {
            return Ok(());
        };
        Err(self.error(message, Span::new(self.at, self.at)))
    }

    /// Reads up to and including what closes `opener`, or to the end of the text.
    fn code(&mut self, opener: Option<Token>) -> Scanned {
        loop {
            self.check_limits()?;
            let rest = self.rest();
            let Some(c) = rest.chars().next() else {
                return opener.map_or(Ok(()), |opener| {
                    let message =
                        format!("this `{}` is never closed", opener.span.text(self.source));
                    Err(self.error(message, opener.span))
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
                _ if c.is_alphabetic() || c == '_' => _ = self.take(Kind::Name, name_length(rest)),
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
        let span = Span::new(self.at, self.at + c.len_utf8());
        self.note(stray(c).at(&span.place(self.source), ""));
        self.at = span.end();
    }

    fn nested(&mut self, kind: Kind, length: usize) -> Scanned {
        let opener = self.take(kind, length);
        self.depth += 1;
        self.code(Some(opener))?;
        self.depth -= 1;
        Ok(())
    }

    fn close(&mut self, opener: Option<Token>, closer: &str) -> Scanned {
        let kind = match (opener.map(|opener| opener.kind), closer) {
            (Some(Kind::OpenBrace), "}") => Kind::CloseBrace,
            (Some(Kind::OpenBracket), "]") => Kind::CloseBracket,
            (Some(Kind::OpenParen), ")") => Kind::CloseParen,
            (Some(Kind::OpenInterpolation | Kind::OpenDirective), "}" | "~}") => {
                Kind::CloseSequence
            }
            _ => {
                let span = Span::new(self.at, self.at + closer.len());
                return Err(match opener {
                    None => self.error(format!("this `{closer}` closes nothing"), span),
                    Some(opener) => self
                        .error(
                            format!("this `{closer}` does not match the bracket before it"),
                            span,
                        )
                        .at(&opener.span.place(self.source), "this is still open"),
                });
            }
        };
        self.take(kind, closer.len());
        Ok(())
    }

    fn block_comment(&mut self) -> Scanned {
        let Some(length) = self.rest()[2..].find("*/") else {
            return Err(self.error(
                "this comment is never closed",
                Span::new(self.at, self.at + 2),
            ));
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
        let error = match span
            .text(self.source)
            .char_indices()
            .rfind(|(_, c)| matches!(c, '“' | '”' | '＂'))
        {
            Some((offset, c)) => {
                let start = span.start() + offset;
                stray(c).at(
                    &Span::new(start, start + c.len_utf8()).place(self.source),
                    "",
                )
            }
            None => self
                .error("this string has no closing quote on its line", span)
                .hint("add the `\"`; for a line break inside a string, write \\n"),
        };
        self.note(error);
        Ok(())
    }

    fn heredoc(&mut self) -> Scanned {
        let line = self.line();
        let marker = line[2..]
            .strip_prefix('-')
            .unwrap_or(&line[2..])
            .trim_end_matches('\r');
        if !marker.starts_with(|c: char| c.is_alphabetic() || c == '_')
            || name_length(marker) < marker.len()
        {
            let message = "a heredoc starts with `<<NAME` or `<<-NAME` at the end of a line";
            return Err(self.error(message, Span::new(self.at, self.at + line.len())));
        }
        let header = Span::new(self.at, self.at + line.len());
        self.take(Kind::OpenHeredoc, line.len() + 1);
        while self.line().trim() != marker {
            if self.rest().is_empty() {
                return Err(self.error(
                    format!("no line with `{marker}` alone ends this heredoc"),
                    header,
                ));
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
