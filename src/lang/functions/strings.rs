//! Functions on text. A character is what a reader sees as one, as in Terraform.

use std::collections::HashSet;

use unicode_segmentation::UnicodeSegmentation;

use super::{Call, Function, MANY, linear};
use crate::lang::budget::check_size;
use crate::lang::fault::Outcome;
use crate::lang::limits::ELEMENT_BYTES;
use crate::lang::{Type, Value};

pub const FUNCTIONS: &[Function] = &[
    linear("lower", 1..=1, |call| map_characters(call, lower)),
    linear("upper", 1..=1, |call| map_characters(call, upper)),
    linear("trimspace", 1..=1, |call| Ok(call.text(0)?.trim().into())),
    linear("chomp", 1..=1, |call| {
        Ok(call.text(0)?.trim_end_matches(['\r', '\n']).into())
    }),
    linear("trim", 2..=2, |call| {
        let unwanted: HashSet<char> = call.text(1)?.chars().collect();
        Ok(call.text(0)?.trim_matches(|c| unwanted.contains(&c)).into())
    }),
    linear("trimprefix", 2..=2, |call| {
        let (text, part) = (call.text(0)?, call.text(1)?);
        Ok(text.strip_prefix(&*part).unwrap_or(&text).into())
    }),
    linear("trimsuffix", 2..=2, |call| {
        let (text, part) = (call.text(0)?, call.text(1)?);
        Ok(text.strip_suffix(&*part).unwrap_or(&text).into())
    }),
    linear("startswith", 2..=2, |call| {
        Ok(Value::Bool(call.text(0)?.starts_with(&*call.text(1)?)))
    }),
    linear("endswith", 2..=2, |call| {
        Ok(Value::Bool(call.text(0)?.ends_with(&*call.text(1)?)))
    }),
    linear("strcontains", 2..=2, |call| {
        Ok(Value::Bool(call.text(0)?.contains(&*call.text(1)?)))
    }),
    linear("substr", 3..=3, substr),
    linear("split", 2..=2, split),
    linear("join", 2..=MANY, join),
    linear("replace", 3..=3, replace),
];

fn map_characters(call: &Call, map: fn(char) -> char) -> Outcome<Value> {
    Ok(call.text(0)?.chars().map(map).collect::<String>().into())
}

fn lower(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

/// One character for one: `ß` stays as it is.
fn upper(c: char) -> char {
    let shifted = |by| char::from_u32(u32::from(c) + by).unwrap_or(c);
    let mut full = c.to_uppercase();
    match c {
        _ if full.len() == 1 => full.next().unwrap_or(c),
        'ᾀ'..='ᾇ' | 'ᾐ'..='ᾗ' | 'ᾠ'..='ᾧ' => shifted(8),
        'ᾳ' | 'ῃ' | 'ῳ' => shifted(9),
        _ => c,
    }
}

fn substr(call: &Call) -> Outcome<Value> {
    let (text, offset, length) = (call.text(0)?, call.whole(1)?, call.whole(2)?);
    let distance = usize::try_from(offset.unsigned_abs()).unwrap_or(usize::MAX);
    let start = if offset < 0 {
        text.graphemes(true).count().saturating_sub(distance)
    } else {
        distance
    };
    let length = match usize::try_from(length) {
        // Terraform takes a length of 0 as "to the end" when it counts from the end.
        Ok(length) if length > 0 || offset >= 0 => length,
        _ => usize::MAX,
    };
    let part: String = text.graphemes(true).skip(start).take(length).collect();
    Ok(part.into())
}

fn split(call: &Call) -> Outcome<Value> {
    let (separator, text) = (call.text(0)?, call.text(1)?);
    check_size(text.matches(&*separator).count() * ELEMENT_BYTES)?;
    let parts = text
        .split(&*separator)
        .filter(|part| !(separator.is_empty() && part.is_empty()));
    Ok(Value::list(Type::String, parts.map(Value::from).collect()))
}

fn join(call: &Call) -> Outcome<Value> {
    let separator = call.text(0)?;
    let mut parts = Vec::new();
    for position in call.positions().skip(1) {
        parts.extend(call.texts(position)?);
        check_size(parts.len().saturating_mul(separator.len()))?;
    }
    Ok(parts.join(&*separator).into())
}

fn replace(call: &Call) -> Outcome<Value> {
    let (text, old, new) = (call.text(0)?, call.text(1)?, call.text(2)?);
    if let Some(pattern) = old.strip_prefix('/').and_then(|old| old.strip_suffix('/')) {
        return super::patterns::replace(call, &text, pattern, &new);
    }
    check_size(text.matches(&*old).count().saturating_mul(new.len()))?;
    Ok(text.replace(&*old, &new).into())
}
