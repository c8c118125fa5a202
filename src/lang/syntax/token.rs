//! The words of HCL, and their positions.

use std::sync::Arc;

use crate::diagnostic::{Place, Source};

/// A range of bytes. The limit on a file's size lets it be small.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        let narrow = |offset| u32::try_from(offset).unwrap_or(u32::MAX);
        Self {
            start: narrow(start),
            end: narrow(end),
        }
    }

    /// From the first token to the last.
    pub fn of(tokens: &[Token]) -> Self {
        match (tokens.first(), tokens.last()) {
            (Some(first), Some(last)) => first.span.to(last.span),
            _ => Self::new(0, 0),
        }
    }

    pub fn to(self, last: Self) -> Self {
        Self {
            start: self.start,
            end: last.end,
        }
    }

    pub fn start(self) -> usize {
        self.start as usize
    }

    pub fn end(self) -> usize {
        self.end as usize
    }

    pub fn text(self, source: &Source) -> &str {
        source
            .text
            .get(self.start()..self.end())
            .unwrap_or_default()
    }

    pub fn place(self, source: &Arc<Source>) -> Place {
        Place {
            source: Arc::clone(source),
            span: self.start()..self.end(),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    Name,
    Number,
    /// A whole quoted string that holds no `${` or `%{` sequence.
    String,
    OpenQuote,
    CloseQuote,
    /// `<<END` and its line break.
    OpenHeredoc,
    /// The marker's line, without its line break.
    CloseHeredoc,
    /// Text in a template; in a heredoc, at most one line.
    Literal,
    OpenInterpolation,
    OpenDirective,
    CloseSequence,
    OpenBrace,
    CloseBrace,
    OpenBracket,
    CloseBracket,
    OpenParen,
    CloseParen,
    Comma,
    Dot,
    Ellipsis,
    Colon,
    DoubleColon,
    Question,
    Equal,
    Arrow,
    Bang,
    Minus,
    /// Any other binary operator.
    Operator,
    Comment,
    Newline,
}

impl TokenKind {
    /// 1 for what opens a bracket or template, -1 for what closes one.
    pub fn nesting(self) -> isize {
        match self {
            Self::OpenQuote
            | Self::OpenHeredoc
            | Self::OpenInterpolation
            | Self::OpenDirective
            | Self::OpenBrace
            | Self::OpenBracket
            | Self::OpenParen => 1,
            Self::CloseQuote
            | Self::CloseHeredoc
            | Self::CloseSequence
            | Self::CloseBrace
            | Self::CloseBracket
            | Self::CloseParen => -1,
            _ => 0,
        }
    }
}
