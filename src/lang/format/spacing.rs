//! Where a space goes between the words of a line.

use super::Word;
use crate::lang::syntax::TokenKind as Kind;

pub fn join(words: &[Word]) -> String {
    let mut text = String::new();
    for (index, word) in words.iter().enumerate() {
        text.push_str(&word.text);
        let Some(right) = words.get(index + 1) else {
            break;
        };
        let earlier = index.checked_sub(1).map(|earlier| words[earlier].kind);
        let later = words.get(index + 2).map(|later| later.kind);
        // Without the space, `list.0 .1` would hold the number 0.1.
        let would_merge =
            (word.kind, right.kind, later) == (Kind::Number, Kind::Dot, Some(Kind::Number));
        if would_merge || is_spaced(earlier, word, right.kind) {
            text.push(' ');
        }
    }
    text
}

/// The first rule that fits decides.
fn is_spaced(earlier: Option<Kind>, left: &Word, right: Kind) -> bool {
    match (left.kind, right) {
        (Kind::Name, Kind::OpenParen | Kind::DoubleColon)
        | (Kind::DoubleColon, Kind::Name)
        | (Kind::Dot, _)
        | (_, Kind::Dot | Kind::Comma | Kind::Ellipsis) => false,
        (Kind::Comma, _) => true,
        (Kind::Literal | Kind::OpenQuote | Kind::OpenHeredoc, _)
        | (_, Kind::Literal | Kind::CloseQuote | Kind::CloseHeredoc) => false,
        (Kind::Name, _) if left.text == "in" && earlier == Some(Kind::Name) => true,
        (Kind::Name | Kind::Number, Kind::OpenBracket) | (Kind::Bang, _) => false,
        (closer, Kind::OpenBracket) if depth_change(closer) < 0 => false,
        (Kind::Minus, _) => earlier.is_some_and(|earlier| !awaits_value(earlier)),
        (Kind::OpenBrace, Kind::CloseBrace) => false,
        (Kind::OpenBrace, _)
        | (_, Kind::CloseBrace)
        | (Kind::OpenInterpolation | Kind::OpenDirective, Kind::OpenBrace)
        | (Kind::CloseBrace, Kind::CloseSequence) => true,
        (Kind::CloseSequence, Kind::OpenInterpolation | Kind::OpenDirective) => false,
        (left, right) => depth_change(left) <= 0 && depth_change(right) >= 0,
    }
}

/// Whether a `-` after this is a sign.
fn awaits_value(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::OpenParen
            | Kind::OpenBrace
            | Kind::OpenBracket
            | Kind::Equal
            | Kind::Colon
            | Kind::Comma
            | Kind::Question
            | Kind::Operator
            | Kind::Minus
            | Kind::Bang
    )
}

/// 1 for what opens a bracket and -1 for what closes one. Quotes do not count.
pub fn depth_change(kind: Kind) -> isize {
    match kind {
        Kind::OpenQuote | Kind::CloseQuote | Kind::OpenHeredoc | Kind::CloseHeredoc => 0,
        other => other.nesting(),
    }
}
