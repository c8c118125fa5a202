//! Rewrites tokens into text of the same length that `hcl::edit` reads as Terraform would.
//!
//! - Comments, and line breaks that mean nothing, become spaces.
//! - The text of strings becomes `x`s, heredocs become quoted strings, and numbers become zeros.
//! - `{a = 1, b = 2}` becomes `[a , 1, b , 2]`. The parser would refuse a repeated key, and take
//!   quadratic time to look for one.
//!
//! What that hides from the parser is checked here, as is what would make it backtrack.

use std::sync::Arc;

use super::token::{Token, TokenKind as Kind, extent};
use crate::diagnostic::{Diagnostic, Source};
use crate::lang::span::Span;

pub const SEVERAL_LINES: &str = "put an expression of several lines in parentheses";

pub fn body(source: &Arc<Source>, tokens: &[Token]) -> Result<String, Diagnostic> {
    mask(source, tokens, Frame::Body { in_value: false })
}

pub fn expression(source: &Arc<Source>, tokens: &[Token]) -> Result<String, Diagnostic> {
    mask(source, tokens, Frame::Brackets)
}

/// What the innermost open bracket holds.
enum Frame {
    /// Attributes and blocks.
    Body { in_value: bool },
    /// How far its latest item has come, and how many `?` wait for their `:`.
    Object(Item, usize),
    /// The directives that are open, by their latest keyword.
    Template(Vec<(&'static str, Span)>),
    /// Anything in which line breaks mean nothing.
    Brackets,
}

#[derive(Clone, Copy, PartialEq)]
enum Item {
    NotStarted,
    Key,
    Value,
}

struct Masker<'a> {
    source: &'a Arc<Source>,
    frames: Vec<Frame>,
    /// The last token that is no comment and no meaningless line break.
    previous: Option<Token>,
}

/// What stands in for a token: a first character, one to fill with, and a last.
enum Mask {
    Same,
    Fill(char),
    Starting(char, char),
    Ending(char, char),
}

fn mask(source: &Arc<Source>, tokens: &[Token], outermost: Frame) -> Result<String, Diagnostic> {
    let whole = extent(tokens);
    let mut masked = String::with_capacity(whole.end() - whole.start() + 1);
    let is_body = matches!(outermost, Frame::Body { .. });
    let mut masker = Masker {
        source,
        frames: vec![outermost],
        previous: None,
    };
    for (index, token) in tokens.iter().enumerate() {
        let gap = token.span.start() - whole.start() - masked.len();
        masked.extend(std::iter::repeat_n(' ', gap));
        let text = token.span.text(source);
        let fill = |c, less| std::iter::repeat_n(c, text.len().saturating_sub(less));
        match masker.token(*token, &tokens[index + 1..])? {
            Mask::Same if token.kind == Kind::String => {
                masked.extend(['"'].into_iter().chain(fill('x', 2)).chain(['"']))
            }
            Mask::Same => masked.push_str(text),
            Mask::Fill(c) => masked.extend(fill(c, 0)),
            Mask::Starting(first, c) => masked.extend([first].into_iter().chain(fill(c, 1))),
            Mask::Ending(c, last) => masked.extend(fill(c, 1).chain([last])),
        }
    }
    if is_body {
        masker.check_line_end()?;
        masked.push('\n');
    } else if let Some(last) = masker.previous
        && !(ends_value(last.kind) || last.kind == Kind::Operator)
    {
        let end = Span::new(whole.end(), whole.end());
        return Err(end.error(source, "the expression is incomplete"));
    }
    Ok(masked)
}

fn ends_value(kind: Kind) -> bool {
    kind.nesting() < 0 || matches!(kind, Kind::Name | Kind::Number | Kind::String)
}

impl Masker<'_> {
    fn token(&mut self, token: Token, following: &[Token]) -> Result<Mask, Diagnostic> {
        let is_free = matches!(self.frames.last(), Some(Frame::Brackets));
        if token.kind == Kind::Comment || (token.kind == Kind::Newline && is_free) {
            return Ok(Mask::Fill(' '));
        }
        let punctuation = match self.frames.last() {
            Some(Frame::Body { .. }) => self.in_body(token).map(|()| None)?,
            Some(Frame::Object(..)) => self.in_object(token)?,
            _ => None,
        };
        let mask = match punctuation {
            Some(c) => Mask::Fill(c),
            None => self.anywhere(token, following)?,
        };
        if token.kind.nesting() < 0 {
            self.frames.pop();
        }
        self.previous = Some(token);
        Ok(mask)
    }

    fn anywhere(&mut self, token: Token, following: &[Token]) -> Result<Mask, Diagnostic> {
        let source = self.source;
        let is_word = |next: &&Token| !matches!(next.kind, Kind::Comment | Kind::Newline);
        let next_word = || match following.iter().find(is_word) {
            Some(next) => next.span.text(source),
            None => "",
        };
        let opens_block = matches!(self.frames.last(), Some(Frame::Body { in_value: false }));
        let (frame, mask) = match token.kind {
            Kind::OpenBrace if opens_block => (Frame::Body { in_value: false }, Mask::Same),
            Kind::OpenBrace if next_word() != "for" => {
                (Frame::Object(Item::NotStarted, 0), Mask::Fill('['))
            }
            Kind::OpenQuote | Kind::OpenHeredoc => {
                (Frame::Template(Vec::new()), Mask::Starting('"', 'x'))
            }
            Kind::OpenDirective => {
                self.directive(next_word(), token.span)?;
                (Frame::Brackets, Mask::Same)
            }
            kind if kind.nesting() > 0 => (Frame::Brackets, Mask::Same),
            _ => return self.plain(token),
        };
        self.frames.push(frame);
        Ok(mask)
    }

    fn plain(&self, token: Token) -> Result<Mask, Diagnostic> {
        let source = self.source;
        let previous = self.previous.map(|it| (it.kind, it.span.text(source)));
        Ok(match (token.kind, previous) {
            (Kind::Literal, _) => Mask::Fill('x'),
            (Kind::Number, Some((Kind::Dot, _))) => Mask::Starting('0', ' '),
            (Kind::Number, _) => Mask::Fill('0'),
            (Kind::CloseQuote | Kind::CloseHeredoc, _) => {
                if let Some(Frame::Template(open)) = self.frames.last()
                    && let Some((keyword, span)) = open.last()
                {
                    let closer = if *keyword == "for" { "endfor" } else { "endif" };
                    let message = format!("this `{keyword}` has no `%{{ {closer} }}`");
                    return Err(span.error(source, message));
                }
                Mask::Ending('x', '"')
            }
            (Kind::Bang, Some((kind, text)))
                if ends_value(kind) && !matches!(text, "if" | "in") =>
            {
                let message = "`!` cannot follow a value; \"not equal\" is `!=`";
                return Err(token.span.error(source, message));
            }
            _ => Mask::Same,
        })
    }

    fn directive(&mut self, keyword: &str, span: Span) -> Result<(), Diagnostic> {
        let Some(Frame::Template(open)) = self.frames.last_mut() else {
            return Ok(());
        };
        match (keyword, open.last_mut()) {
            ("if", _) => open.push(("if", span)),
            ("for", _) => open.push(("for", span)),
            ("else", Some(latest @ ("if", _))) => *latest = ("else", span),
            ("endif", Some(("if" | "else", _))) | ("endfor", Some(("for", _))) => _ = open.pop(),
            ("else" | "endif" | "endfor", _) => {
                let message = format!("this `{keyword}` belongs to nothing before it");
                return Err(span.error(self.source, message));
            }
            _ => {
                let message = "expected `if`, `else`, `endif`, `for` or `endfor` after `%{`";
                let hint = "write `%%{` for the characters themselves";
                return Err(span.error(self.source, message).hint(hint));
            }
        }
        Ok(())
    }

    fn in_body(&mut self, token: Token) -> Result<(), Diagnostic> {
        let starts_line = self.previous.is_none_or(|it| it.kind == Kind::Newline);
        if starts_line && !matches!(token.kind, Kind::Name | Kind::Newline | Kind::CloseBrace) {
            let hint = match token.kind {
                Kind::String => "write the name without quotes",
                Kind::OpenBrace => "a block's `{` goes on the line of its name",
                _ => SEVERAL_LINES,
            };
            let message = "expected the name of an attribute or block";
            return Err(token.span.error(self.source, message).hint(hint));
        }
        if token.kind == Kind::Newline {
            self.check_line_end()?;
        }
        if let (Some(Frame::Body { in_value }), Kind::Equal | Kind::Newline) =
            (self.frames.last_mut(), token.kind)
        {
            *in_value = token.kind == Kind::Equal;
        }
        Ok(())
    }

    fn check_line_end(&self) -> Result<(), Diagnostic> {
        let Some(last) = self.previous else {
            return Ok(());
        };
        let fail = |message: &str, hint| Err(last.span.error(self.source, message).hint(hint));
        match last.kind {
            Kind::Comma => fail(
                "a comma cannot end an attribute",
                "remove it: the line break is enough",
            ),
            // A splat, `list.*`, ends with what is otherwise an operator.
            Kind::Operator if self.source.text[..last.span.end()].ends_with(".*") => Ok(()),
            Kind::Equal
            | Kind::Operator
            | Kind::Minus
            | Kind::Bang
            | Kind::Question
            | Kind::Colon
            | Kind::Dot => {
                let text = last.span.text(self.source);
                let message = format!("expected a value after `{text}`, found the end of the line");
                fail(&message, SEVERAL_LINES)
            }
            _ => Ok(()),
        }
    }

    /// The character that stands in for the object's own punctuation.
    fn in_object(&mut self, token: Token) -> Result<Option<char>, Diagnostic> {
        let Some(Frame::Object(item, open_conditionals)) = self.frames.last_mut() else {
            return Ok(None);
        };
        let fail = |message| Err(token.span.error(self.source, message));
        let previous = self.previous.map(|previous| previous.kind);
        let lacks_value = matches!(previous, Some(Kind::Equal | Kind::Colon));
        let (next, replacement) = match (token.kind, *item) {
            (Kind::Colon, _) if *open_conditionals > 0 => {
                *open_conditionals -= 1;
                return Ok(None);
            }
            (Kind::Question, Item::Key | Item::Value) => {
                *open_conditionals += 1;
                return Ok(None);
            }
            (Kind::Equal | Kind::Colon, Item::Key) => (Item::Value, Some(',')),
            (Kind::Equal | Kind::Colon, Item::Value) => {
                return fail("expected a comma or a line break between the items of an object");
            }
            (Kind::Equal | Kind::Colon | Kind::Comma, Item::NotStarted) => {
                return fail("expected a key");
            }
            (Kind::Comma | Kind::Newline | Kind::CloseBrace, Item::Key) => {
                return fail("expected `=` and a value after the key");
            }
            (Kind::Comma | Kind::Newline | Kind::CloseBrace, Item::Value) if lacks_value => {
                return fail("expected a value");
            }
            (Kind::CloseBrace, _) => (Item::NotStarted, Some(']')),
            (Kind::Newline, Item::NotStarted) => (Item::NotStarted, Some(' ')),
            (Kind::Comma | Kind::Newline, _) => (Item::NotStarted, Some(',')),
            (_, Item::NotStarted) => (Item::Key, None),
            (_, same) => (same, None),
        };
        *item = next;
        Ok(replacement)
    }
}
