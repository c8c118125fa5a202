//! The words of HCL, and their positions.

use crate::lang::span::Span;

#[derive(Debug, Clone, Copy)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

/// From the first token to the last.
pub fn extent(tokens: &[Token]) -> Span {
    match (tokens.first(), tokens.last()) {
        (Some(first), Some(last)) => first.span.to(last.span),
        _ => Span::new(0, 0),
    }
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
