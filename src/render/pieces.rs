//! The small pieces that cells and sentences are made of.

use std::fmt::Display;

use rust_decimal::Decimal;

use crate::model::Money;

pub fn shown_or(value: Option<impl Display>, otherwise: &str) -> String {
    value.map_or_else(|| otherwise.to_owned(), |value| value.to_string())
}

pub fn or_blank(value: Option<impl Display>) -> String {
    shown_or(value, "")
}

/// Also for an empty value.
pub fn or_dash(value: Option<impl Display>) -> String {
    shown_or(Some(or_blank(value)).filter(|text| !text.is_empty()), "-")
}

/// The value after `lead`, or neither.
pub fn led_by(lead: &str, value: Option<impl Display>) -> String {
    or_blank(value.map(|value| format!("{lead}{value}")))
}

pub fn only_if(is_so: bool, words: &str) -> &str {
    if is_so { words } else { "" }
}

/// An instance's name after a space, if it has one.
pub fn quoted(name: &str) -> String {
    only_if(!name.is_empty(), &format!(" \"{name}\"")).to_owned()
}

pub fn first_chars(text: &str, most: usize) -> &str {
    let end = text.char_indices().nth(most);
    end.map_or(text, |(end, _)| &text[..end])
}

/// Ends in `mark` where it had more than `most` characters.
pub fn clipped(text: &str, most: usize, mark: &str) -> String {
    let kept = first_chars(text, most);
    kept.to_owned() + only_if(kept.len() < text.len(), mark)
}

/// `90.00 USD less`
pub fn more_or_less(difference: &Money, show: impl Fn(&Money) -> String) -> String {
    let size = show(&Money::new(difference.amount.abs(), &difference.currency));
    let is_less = difference.amount < Decimal::ZERO;
    size + if is_less { " less" } else { " more" }
}

/// Billing's code without its `p_`, a spelling that filters and configs take too.
pub fn product_name(code: &str) -> String {
    or_dash(Some(code.strip_prefix("p_").unwrap_or(code)))
}
