//! Functions on lists and maps.

use std::collections::BTreeSet;
use std::rc::Rc;

use unicode_segmentation::UnicodeSegmentation;

use super::{Call, Function, MANY, linear, quick};
use crate::lang::fault::{Fault, Outcome};
use crate::lang::value::Elements;
use crate::lang::{Sequence, Type, Value};

pub const FUNCTIONS: &[Function] = &[
    quick("length", 1..=1, length),
    quick("element", 2..=2, element),
    quick("lookup", 2..=3, lookup),
    quick("one", 1..=1, one),
    quick("contains", 2..=2, |call| {
        Ok(Value::Bool(search(call, &*call.sequence(0)?)?.is_some()))
    }),
    quick("index", 2..=2, |call| {
        let position = search(call, &*call.ordered(0)?)?.map(Value::from);
        position.ok_or_else(|| Fault::new("the value is not in the list"))
    }),
    quick("slice", 3..=3, slice),
    quick("coalesce", 1..=MANY, coalesce),
    quick("coalescelist", 1..=MANY, coalescelist),
    linear("alltrue", 1..=1, |call| {
        Ok(Value::Bool(truths(call)?.iter().all(|truth| *truth)))
    }),
    linear("anytrue", 1..=1, |call| {
        Ok(Value::Bool(truths(call)?.contains(&true)))
    }),
    linear("compact", 1..=1, compact),
    linear("concat", 1..=MANY, concat),
    linear("distinct", 1..=1, distinct),
    linear("flatten", 1..=1, flatten),
    linear("reverse", 1..=1, reverse),
    linear("sort", 1..=1, sort),
    linear("keys", 1..=1, keys),
    linear("values", 1..=1, values),
    linear("merge", 0..=MANY, merge),
    linear("zipmap", 2..=2, zipmap),
    linear("chunklist", 2..=2, chunklist),
];

/// A null counts as false.
fn truths(call: &Call) -> Outcome<Vec<bool>> {
    let is_true = |item: &Value| matches!(item, Value::Bool(true));
    let list = call.list_of(0, Type::Bool)?;
    Ok(list.items.iter().map(is_true).collect())
}

/// A list of `element`, or a tuple without one.
fn list_or_tuple(element: Option<&Type>, items: impl Iterator<Item = Value>) -> Outcome<Value> {
    let kind = element.cloned().map_or(Sequence::Tuple, Sequence::List);
    Ok(Value::sequence(kind, items.collect()))
}

fn length(call: &Call) -> Outcome<Value> {
    call.read(0, |value| match value {
        Value::Sequence(elements) => Ok(elements.items.len().into()),
        Value::Mapping(entries) => Ok(entries.items.len().into()),
        Value::String(text) => {
            call.scope.budget.spend(text.len() / 4)?;
            Ok(text.graphemes(true).count().into())
        }
        _ => Err(value.mismatch("a string, list or map")),
    })
}

fn element(call: &Call) -> Outcome<Value> {
    let (list, position) = (call.ordered(0)?, call.whole(1)?);
    if list.items.is_empty() {
        return Err(call.blame(0, Fault::new("the list is empty")));
    }
    let length = list.items.len() as i64;
    if list.kind == Sequence::Tuple && position % length < 0 {
        let fault = Fault::new("as in Terraform, only a list counts from its end");
        return Err(call.blame(1, fault.hint("wrap the tuple in `tolist`")));
    }
    Ok(list.items[position.rem_euclid(length) as usize].clone())
}

fn lookup(call: &Call) -> Outcome<Value> {
    let (entries, key) = (call.mapping(0)?, call.text(1)?);
    call.scope.budget.spend_bytes(key.len())?;
    let default = match (call.arguments.get(2), &entries.element) {
        (Some(default), Some(element)) => {
            call.scope.budget.spend_bytes(default.bytes())?;
            Some(call.read(2, |default| default.convert(element))?)
        }
        (default, _) => default.cloned(),
    };
    if let Some(found) = entries.get(&key) {
        return Ok(found.clone());
    }
    let fault = call.scope.missing_key(&entries, &key, default.is_some());
    default.ok_or_else(|| call.blame(1, fault.about(&call.arguments[1])))
}

fn one(call: &Call) -> Outcome<Value> {
    let list = call.sequence(0)?;
    match &list.items[..] {
        [] => Ok(Value::Null(
            list.kind.element().cloned().unwrap_or(Type::Any),
        )),
        [only] => Ok(only.clone()),
        many => {
            let message = format!("expected at most one element, found {}", many.len());
            Err(Fault::new(message))
        }
    }
}

/// Only the first search of a list reads all of it.
fn search(call: &Call, list: &Elements) -> Outcome<Option<usize>> {
    let wanted = &call.arguments[1];
    if matches!(wanted, Value::Null(_)) {
        return Err(call.blame(1, wanted.mismatch("a value to look for")));
    }
    let mut bytes = wanted.bytes();
    if !list.is_indexed() {
        bytes += call.arguments[0].bytes();
    }
    call.scope.budget.spend_bytes(bytes)?;
    Ok(list.position(wanted))
}

fn slice(call: &Call) -> Outcome<Value> {
    let (list, start, end) = (call.ordered(0)?, call.whole(1)?, call.whole(2)?);
    let range = usize::try_from(start).ok().zip(usize::try_from(end).ok());
    let Some(items) = range.and_then(|(start, end)| list.items.get(start..end)) else {
        let length = list.items.len();
        let message = format!("{start} to {end} is not a range within a list of {length}");
        return Err(Fault::new(message));
    };
    call.scope.budget.spend(items.len())?;
    list_or_tuple(list.kind.element(), items.iter().cloned())
}

fn coalesce(call: &Call) -> Outcome<Value> {
    call.pay_for_arguments()?;
    let shared = Type::unify(call.arguments.iter().map(Value::type_of).collect())
        .ok_or_else(|| Fault::new("all arguments must have the same type"))?;
    for argument in call.arguments {
        match argument.convert(&shared)? {
            Value::Null(_) => {}
            Value::String(text) if text.is_empty() && shared == Type::String => {}
            first => return Ok(first),
        }
    }
    Err(Fault::new("every argument is null or empty"))
}

fn coalescelist(call: &Call) -> Outcome<Value> {
    let lists = call.each(|position| match call.arguments[position] {
        Value::Null(Type::List(_) | Type::Tuple(_)) => Ok(None),
        _ => call.ordered(position).map(Some),
    })?;
    let first = lists.into_iter().flatten().find(|it| !it.items.is_empty());
    let first = first.ok_or_else(|| Fault::new("every list is empty"))?;
    Ok(Value::Sequence(first))
}

fn compact(call: &Call) -> Outcome<Value> {
    let mut items = call.list_of(0, Type::String)?.items.clone();
    items.retain(|item| matches!(item, Value::String(text) if !text.is_empty()));
    Ok(Value::list(Type::String, items))
}

fn concat(call: &Call) -> Outcome<Value> {
    let lists = call.each(|position| call.ordered(position))?;
    let items = lists.iter().flat_map(|list| &list.items);
    let types: Option<_> = lists.iter().map(|it| it.kind.element().cloned()).collect();
    let Some(shared) = types.and_then(Type::unify) else {
        return Ok(Value::tuple(items.cloned().collect()));
    };
    let items: Outcome<_> = items.map(|item| item.convert(&shared)).collect();
    Ok(Value::list(shared, items?))
}

#[expect(clippy::mutable_key_type, reason = "the cells in a value are caches")]
fn distinct(call: &Call) -> Outcome<Value> {
    let list = call.list_of(0, Type::Any)?;
    let mut seen = BTreeSet::new();
    let firsts = list.items.iter().filter(|item| seen.insert(*item));
    list_or_tuple(list.kind.element(), firsts.cloned())
}

fn flatten(call: &Call) -> Outcome<Value> {
    fn gather(list: &Elements, flat: &mut Vec<Value>) {
        for item in &list.items {
            match item {
                Value::Sequence(inner) => gather(inner, flat),
                _ => flat.push(item.clone()),
            }
        }
    }
    let mut flat = Vec::new();
    gather(&*call.sequence(0)?, &mut flat);
    Ok(Value::tuple(flat))
}

fn reverse(call: &Call) -> Outcome<Value> {
    let list = call.sequence(0)?;
    list_or_tuple(list.kind.element(), list.items.iter().rev().cloned())
}

fn sort(call: &Call) -> Outcome<Value> {
    let mut texts = call.texts(0)?;
    texts.sort();
    list_or_tuple(Some(&Type::String), texts.into_iter().map(Value::String))
}

fn keys(call: &Call) -> Outcome<Value> {
    let entries = call.mapping(0)?;
    let element = entries.element.is_some().then_some(&Type::String);
    list_or_tuple(element, entries.keys().cloned().map(Value::String))
}

fn values(call: &Call) -> Outcome<Value> {
    let entries = call.mapping(0)?;
    list_or_tuple(entries.element.as_ref(), entries.values().cloned())
}

fn merge(call: &Call) -> Outcome<Value> {
    let mut items = Vec::new();
    for (position, argument) in call.arguments.iter().enumerate() {
        match argument {
            Value::Null(Type::Any | Type::Map(_) | Type::Object(_)) => {}
            _ => items.extend_from_slice(&call.mapping(position)?.items),
        }
    }
    // Maps of one type give a map; any other mix gives an object.
    let mut types = call.arguments.iter().map(Value::type_of);
    let first = types.next();
    let element = match &first {
        Some(map @ Type::Map(of)) if types.all(|other| other == *map) => Some((**of).clone()),
        _ => None,
    };
    Ok(Value::mapping(element, items))
}

fn zipmap(call: &Call) -> Outcome<Value> {
    let (keys, values) = (call.texts(0)?, call.ordered(1)?);
    check_lengths(keys.len(), values.items.len())?;
    let mut seen = BTreeSet::new();
    for key in keys.iter().filter(|key| !seen.insert(*key)) {
        let doubt = Fault::written_twice(key).about(&Value::String(Rc::clone(key)));
        call.scope.warn(call.blame(0, doubt));
    }
    let items = keys.into_iter().zip(values.items.iter().cloned()).collect();
    Ok(Value::mapping(values.kind.element().cloned(), items))
}

pub fn check_lengths(one: usize, other: usize) -> Outcome<()> {
    if one != other {
        let message = format!("the lists have different lengths, {one} and {other}");
        return Err(Fault::new(message));
    }
    Ok(())
}

fn chunklist(call: &Call) -> Outcome<Value> {
    let (list, size) = (call.list_of(0, Type::Any)?, call.read(1, Value::to_count)?);
    let chunks = list.items.chunks(if size == 0 { usize::MAX } else { size });
    let chunks = chunks.map(|chunk| Value::sequence(list.kind.clone(), chunk.to_vec()));
    Ok(Value::list(list.type_of().clone(), chunks.collect()))
}
