//! Text to a syntax tree.
//!
//! `hcl::edit` does the parsing, but it departs from Terraform on line breaks, string escapes,
//! heredocs, numbers and object keys. So the text is split into tokens first, `mask` rewrites those
//! parts into a plain form of the same length, and `lower` reads them back from the real text.

mod characters;
pub(super) mod lexer;
mod literals;
mod lower;
mod mask;
mod token;
mod tree;

use std::collections::HashMap;
use std::sync::Arc;

pub(super) use token::{Token, TokenKind};
pub use tree::{Attribute, Block, Body, Expression};
pub(super) use tree::{Call, Loop, Node, NodeKind, Part, Step};

use super::limits;
use super::span::Span;
use crate::diagnostic::{Diagnostic, Diagnostics, Source};
use lower::Lowering;
use token::extent;

/// Parses a file. Each top-level block or attribute reports its own first error.
pub fn parse_body(source: &Arc<Source>) -> Result<Body, Diagnostics> {
    body_of(source, &lexer::tokens(source)?)
}

pub(super) fn body_of(source: &Arc<Source>, tokens: &[Token]) -> Result<Body, Diagnostics> {
    let mut body = Body::default();
    let mut errors = Vec::new();
    for item in top_level_items(tokens) {
        errors.extend(parse_item(source, item, &mut body).err());
        if errors.len() >= limits::ERRORS {
            break;
        }
    }
    let mut seen = HashMap::new();
    for name in body.names() {
        if let Some(first) = seen.insert(&name.text, &name.place) {
            let error = name.place.error(format!("`{}` is set twice", name.text));
            errors.push(error.at(first, "first set here"));
        }
    }
    if errors.is_empty() {
        Ok(body)
    } else {
        Err(Diagnostics(errors))
    }
}

pub fn parse_expression(source: &Arc<Source>) -> Result<Expression, Diagnostics> {
    let tokens = lexer::tokens(source)?;
    let mut items = top_level_items(&tokens);
    let nothing = || Span::new(0, 0).error(source, "expected an expression");
    let item = items.next().ok_or_else(nothing)?;
    if let Some(extra) = items.next() {
        let message = "the expression ends at the line break before this";
        let error = extent(extra).error(source, message);
        return Err(error.hint(mask::SEVERAL_LINES).into());
    }
    let masked = mask::expression(source, item)?;
    let parsed =
        hcl::edit::parser::parse_expr(&masked).map_err(|error| refusal(source, item, &error))?;
    Ok(Lowering::new(source, item).expression(&parsed)?)
}

/// One item at a time, so that the parser's heavy tree never holds a whole file.
fn parse_item(source: &Arc<Source>, item: &[Token], body: &mut Body) -> Result<(), Diagnostic> {
    let masked = mask::body(source, item)?;
    let parsed =
        hcl::edit::parser::parse_body(&masked).map_err(|error| refusal(source, item, &error))?;
    Lowering::new(source, item).extend(body, &parsed)
}

/// Splits at the line breaks outside all brackets, and drops the comments around each piece.
fn top_level_items(tokens: &[Token]) -> impl Iterator<Item = &[Token]> {
    let mut depth = 0;
    tokens
        .split(move |token| {
            depth += token.kind.nesting();
            depth == 0 && token.kind == TokenKind::Newline
        })
        .filter_map(|item| {
            let is_code = |token: &Token| token.kind != TokenKind::Comment;
            item.get(item.iter().position(is_code)?..=item.iter().rposition(is_code)?)
        })
}

/// The parser's error, in words that fit the real text.
fn refusal(source: &Arc<Source>, item: &[Token], error: &hcl::edit::parser::Error) -> Diagnostic {
    let offset = extent(item).start() + error.location().offset();
    let mut code = item.iter().filter(|token| token.kind != TokenKind::Comment);
    let token = code.find(|token| token.span.end() > offset);
    let found = match token.map(|token| (token.kind, token.span)) {
        None | Some((TokenKind::Newline, _)) => "the end of the line".to_owned(),
        Some((TokenKind::String | TokenKind::OpenQuote, _)) => "a string".to_owned(),
        Some((_, span)) => format!("`{:.40}`", span.text(source)),
    };
    let span = token.map_or(Span::new(offset, offset), |token| token.span);
    let said = error.message();
    let message = if said.contains("redefined attribute") {
        format!("{found} is set twice in this block")
    } else if said.contains("nested levels") {
        lexer::too_deep()
    } else if said.contains("chained binary") {
        "this expression is over the limit of 128 operators in a row".to_owned()
    } else if said.starts_with("invalid expression") {
        format!("expected a value, found {found}")
    } else if said.starts_with("invalid structure") {
        format!("expected `=` or a block's `{{`, found {found}")
    } else if said.starts_with("invalid traversal") {
        format!("expected an attribute's name after the dot, found {found}")
    } else if said.starts_with("invalid block body") {
        format!(
            "did not expect {found} here: a block has a line break after its `{{` and after each attribute"
        )
    } else if said.contains("expected newline") {
        format!("expected the end of the line, found {found}")
    } else if said.contains("expected `]`") || said.contains("expected `)`") {
        format!("expected a comma or a closing bracket, found {found}")
    } else if let Some((_, expected)) = said.split_once("expected ")
        && !said.contains("unexpected")
    {
        format!("expected {expected}, found {found}")
    } else {
        format!("did not expect {found} here")
    };
    span.error(source, message)
}
