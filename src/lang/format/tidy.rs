//! The few words that formatting changes: bare labels, `"${x}"` and old spellings of types.

use std::collections::HashMap;
use std::ops::Range;

use super::Word;
use crate::diagnostic::Source;
use crate::lang::Body;
use crate::lang::syntax::{Token, TokenKind as Kind};

const OLD_TYPES: [(&str, &str); 6] = [
    ("list", "list(any)"),
    ("map", "map(any)"),
    ("set", "set(any)"),
    ("\"string\"", "string"),
    ("\"list\"", "list(string)"),
    ("\"map\"", "map(string)"),
];

pub fn words<'a>(source: &'a Source, tokens: &[Token], body: &Body) -> Vec<Word<'a>> {
    let mut tidier = Tidier {
        source,
        tokens,
        changes: HashMap::new(),
    };
    tidier.body(body, false);
    let word = |token: &Token| {
        let change = tidier.changes.remove(&token.span.start());
        let (kind, text) = (token.kind, token.span.text(source).into());
        change.unwrap_or(Some(Word { kind, text }))
    };
    tokens.iter().filter_map(word).collect()
}

struct Tidier<'a> {
    source: &'a Source,
    tokens: &'a [Token],
    /// What takes the place of the token at an offset, if anything.
    changes: HashMap<usize, Option<Word<'static>>>,
}

impl<'a> Tidier<'a> {
    fn body(&mut self, body: &Body, is_variable: bool) {
        for attribute in &body.attributes {
            let mut value = self.tokens_in(attribute.value.place().span);
            while let Some(inside) = self.unwrap(value) {
                value = inside;
            }
            if let [only] = value
                && is_variable
                && attribute.name.text == "type"
            {
                let written = only.span.text(self.source);
                if let Some((_, new)) = OLD_TYPES.iter().find(|(old, _)| *old == written) {
                    self.replace(only, Kind::Name, *new);
                }
            }
        }
        for block in &body.blocks {
            for label in &block.labels {
                if let [bare] = self.tokens_in(label.place.span.clone())
                    && bare.kind == Kind::Name
                {
                    self.replace(bare, Kind::String, format!("\"{}\"", label.text));
                }
            }
            self.body(&block.body, block.keyword.text == "variable");
        }
    }

    fn tokens_in(&self, span: Range<usize>) -> &'a [Token] {
        let before = |offset| self.tokens.partition_point(|it| it.span.start() < offset);
        &self.tokens[before(span.start)..before(span.end)]
    }

    fn replace(&mut self, token: &Token, kind: Kind, text: impl Into<String>) {
        let (offset, text) = (token.span.start(), text.into().into());
        self.changes.insert(offset, Some(Word { kind, text }));
    }

    /// Makes `"${x}"` into `x`. Returns `x` if it needs no parentheses.
    fn unwrap(&mut self, value: &'a [Token]) -> Option<&'a [Token]> {
        let [quote, sequence @ .., _] = value else {
            return None;
        };
        let [open, inside @ .., close] = sequence else {
            return None;
        };
        let needs_its_line =
            |token: &Token| matches!(token.kind, Kind::Comment | Kind::OpenHeredoc);
        if (quote.kind, open.kind) != (Kind::OpenQuote, Kind::OpenInterpolation)
            || !is_one_group(sequence)
            || inside.iter().any(needs_its_line)
        {
            return None;
        }
        let is_code = |token: &Token| token.kind != Kind::Newline;
        let kept = inside.iter().position(is_code)?..inside.iter().rposition(is_code)? + 1;
        for token in value[..kept.start + 2].iter().chain(&value[kept.end + 2..]) {
            self.changes.insert(token.span.start(), None);
        }
        let inside = &inside[kept];
        if inside.iter().all(is_code) || (inside[0].kind == Kind::OpenParen && is_one_group(inside))
        {
            return Some(inside);
        }
        self.replace(open, Kind::OpenParen, "(");
        self.replace(close, Kind::CloseParen, ")");
        None
    }
}

/// Whether the last token closes the first.
fn is_one_group(tokens: &[Token]) -> bool {
    let mut depth = 0;
    let closer = tokens.iter().position(|token| {
        depth += token.kind.nesting();
        depth == 0
    });
    closer == tokens.len().checked_sub(1)
}
