//! Equality as `==` has it, an order that agrees with it, and the order of a set's elements.

use std::cmp::Ordering;
use std::fmt::Write;
use std::rc::Rc;

use super::{Sequence, Value};

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_type = || self.type_of().cmp(&other.type_of());
        match (self, other) {
            // Nulls are equal whatever their types; inside collections, the types do count.
            (Self::Null(_), Self::Null(_)) => Ordering::Equal,
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Number(a), Self::Number(b)) => a.decimal().cmp(&b.decimal()),
            (Self::String(a), Self::String(b)) => a.cmp(b),
            (Self::Sequence(a), Self::Sequence(b)) if Rc::ptr_eq(a, b) => Ordering::Equal,
            (Self::Sequence(a), Self::Sequence(b)) => a.items.cmp(&b.items).then_with(by_type),
            (Self::Mapping(a), Self::Mapping(b)) => a.items.cmp(&b.items).then_with(by_type),
            _ => rank(self).cmp(&rank(other)),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

fn rank(value: &Value) -> u8 {
    match value {
        Value::Bool(_) => 0,
        Value::Number(_) => 1,
        Value::String(_) => 2,
        Value::Sequence(_) => 3,
        Value::Mapping(_) => 4,
        Value::Null(_) => 5,
    }
}

/// Drops repeats, and puts the rest in the order in which Terraform goes through a set.
pub fn arrange_set(items: &mut Vec<Value>) {
    items.sort();
    items.dedup();
    if matches!(items.first(), Some(Value::Sequence(_) | Value::Mapping(_))) {
        items.sort_by_cached_key(|item| {
            let mut key = String::new();
            spell(item, &mut key);
            key
        });
    }
}

/// Terraform orders collections by a spelling of this form, so `[10]` comes before `[9]`.
fn spell(value: &Value, key: &mut String) {
    match value {
        Value::Null(_) => key.push('~'),
        Value::Bool(value) => key.push(if *value { 'T' } else { 'F' }),
        Value::Number(number) => key.push_str(&number.general(Some(10))),
        Value::String(text) => _ = write!(key, "{text:?}"),
        Value::Sequence(elements) => {
            let is_tuple = elements.kind == Sequence::Tuple;
            key.push(if is_tuple { '<' } else { '[' });
            for item in &elements.items {
                spell(item, key);
                key.push(';');
            }
            key.push(if is_tuple { '>' } else { ']' });
        }
        Value::Mapping(entries) => {
            let is_object = entries.element.is_none();
            key.push(if is_object { '<' } else { '{' });
            for (name, item) in &entries.items {
                if !is_object {
                    _ = write!(key, "{name:?}:");
                }
                spell(item, key);
                key.push(';');
            }
            key.push(if is_object { '>' } else { '}' });
        }
    }
}
