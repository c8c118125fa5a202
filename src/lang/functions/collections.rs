//! Functions on lists and maps.

use std::collections::BTreeSet;
use std::rc::Rc;

use unicode_segmentation::UnicodeSegmentation;

use super::{Call, Function, MANY, linear, quick};
use crate::lang::fault::{Fault, Outcome};
use crate::lang::value::{Elements, Mapping};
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
        let position = search(call, &*call.ordered(0)?)?;
        position
            .map(Value::from)
            .ok_or_else(|| Fault::new("the value is not in the list"))
    }),
    quick("slice", 3..=3, slice),
    quick("coalesce", 1..=MANY, coalesce),
    quick("coalescelist", 1..=MANY, coalescelist),
    linear("alltrue", 1..=1, |call| {
        Ok(Value::Bool(
            call.list_of(0, Type::Bool)?.items.iter().all(is_true),
        ))
    }),
    linear("anytrue", 1..=1, |call| {
        Ok(Value::Bool(
            call.list_of(0, Type::Bool)?.items.iter().any(is_true),
        ))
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

fn is_true(value: &Value) -> bool {
    matches!(value, Value::Bool(true))
}

/// A list of `element`, or a tuple without one.
fn list_or_tuple(element: Option<Type>, items: Vec<Value>) -> Value {
    Value::sequence(element.map_or(Sequence::Tuple, Sequence::List), items)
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
    let list = call.ordered(0)?;
    if list.kind == Sequence::Tuple && call.whole(1)? % list.items.len().max(1) as i64 <= -1 {
        let fault = Fault::new("as in Terraform, only a list counts from its end");
        return Err(call.blame(1, fault.hint("wrap the tuple in `tolist`".to_owned())));
    }
    let position = call
        .whole(1)?
        .checked_rem_euclid(i64::try_from(list.items.len()).unwrap_or(i64::MAX));
    let item = position.and_then(|position| list.items.get(usize::try_from(position).ok()?));
    item.cloned()
        .ok_or_else(|| call.blame(0, Fault::new("the list is empty")))
}

fn lookup(call: &Call) -> Outcome<Value> {
    let (entries, key) = (call.mapping(0)?, call.text(1)?);
    call.scope.budget.spend_bytes(key.len())?;
    let default = match (call.arguments.get(2), &entries.kind) {
        (Some(default), Mapping::Map(element)) => {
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
        [] => Ok(Value::Null(list.element_type().unwrap_or(Type::Any))),
        [only] => Ok(only.clone()),
        many => Err(Fault::new(format!(
            "expected at most one element, found {}",
            many.len()
        ))),
    }
}

/// Only the first search of a list reads all of it.
fn search(call: &Call, list: &Elements) -> Outcome<Option<usize>> {
    let wanted = &call.arguments[1];
    if matches!(wanted, Value::Null(_)) {
        return Err(call.blame(1, wanted.mismatch("a value to look for")));
    }
    let indexing = if list.is_indexed() {
        0
    } else {
        call.arguments[0].bytes()
    };
    call.scope.budget.spend_bytes(indexing + wanted.bytes())?;
    Ok(list.position(wanted))
}

fn slice(call: &Call) -> Outcome<Value> {
    let list = call.ordered(0)?;
    let (start, end) = (call.whole(1)?, call.whole(2)?);
    let range = usize::try_from(start).ok().zip(usize::try_from(end).ok());
    let items = range
        .and_then(|(start, end)| list.items.get(start..end))
        .ok_or_else(|| {
            Fault::new(format!(
                "{start} to {end} is not a range within a list of {}",
                list.items.len()
            ))
        })?;
    call.scope.budget.spend(items.len())?;
    Ok(list_or_tuple(list.element_type(), items.to_vec()))
}

fn coalesce(call: &Call) -> Outcome<Value> {
    call.scope.budget.spend_bytes(
        call.arguments
            .iter()
            .map(Value::bytes)
            .fold(0, usize::saturating_add),
    )?;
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
    let given = call.positions().filter(|position| {
        !matches!(
            call.arguments[*position],
            Value::Null(Type::List(_) | Type::Tuple(_))
        )
    });
    let lists: Vec<_> = given
        .map(|position| call.ordered(position))
        .collect::<Outcome<_>>()?;
    let first = lists.into_iter().find(|list| !list.items.is_empty());
    first
        .map(Value::Sequence)
        .ok_or_else(|| Fault::new("every list is empty"))
}

fn compact(call: &Call) -> Outcome<Value> {
    let list = call.list_of(0, Type::String)?;
    let filled = list
        .items
        .iter()
        .filter(|item| matches!(item, Value::String(text) if !text.is_empty()));
    Ok(Value::list(Type::String, filled.cloned().collect()))
}

fn concat(call: &Call) -> Outcome<Value> {
    let lists: Vec<_> = call
        .positions()
        .map(|position| call.ordered(position))
        .collect::<Outcome<_>>()?;
    let items = lists.iter().flat_map(|list| &list.items);
    match lists
        .iter()
        .map(|list| list.element_type())
        .collect::<Option<_>>()
        .and_then(Type::unify)
    {
        Some(shared) => {
            let items = items
                .map(|item| item.convert(&shared))
                .collect::<Outcome<_>>()?;
            Ok(Value::list(shared, items))
        }
        None => Ok(Value::tuple(items.cloned().collect())),
    }
}

#[expect(clippy::mutable_key_type, reason = "the cells in a value are caches")]
fn distinct(call: &Call) -> Outcome<Value> {
    let list = call.list_of(0, Type::Any)?;
    let mut seen = BTreeSet::new();
    let items = list
        .items
        .iter()
        .filter(|item| seen.insert(*item))
        .cloned()
        .collect();
    Ok(Value::sequence(list.kind.clone(), items))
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
    Ok(list_or_tuple(
        list.element_type(),
        list.items.iter().rev().cloned().collect(),
    ))
}

fn sort(call: &Call) -> Outcome<Value> {
    let mut texts = call.texts(0)?;
    texts.sort();
    Ok(Value::list(
        Type::String,
        texts.into_iter().map(Value::String).collect(),
    ))
}

fn keys(call: &Call) -> Outcome<Value> {
    let entries = call.mapping(0)?;
    let keys = entries
        .items
        .iter()
        .map(|(key, _)| Value::String(Rc::clone(key)))
        .collect();
    Ok(list_or_tuple(
        (entries.kind != Mapping::Object).then_some(Type::String),
        keys,
    ))
}

fn values(call: &Call) -> Outcome<Value> {
    let entries = call.mapping(0)?;
    let values = entries.values().cloned().collect();
    Ok(match &entries.kind {
        Mapping::Object => Value::tuple(values),
        Mapping::Map(element) => Value::list(element.clone(), values),
    })
}

fn merge(call: &Call) -> Outcome<Value> {
    let mut items = Vec::new();
    for position in call.positions() {
        if !matches!(
            call.arguments[position],
            Value::Null(Type::Any | Type::Map(_) | Type::Object(_))
        ) {
            items.extend_from_slice(&call.mapping(position)?.items);
        }
    }
    // Maps of one type give a map; any other mix gives an object.
    let kind = match call.arguments.first().map(Value::type_of) {
        Some(Type::Map(element))
            if call
                .arguments
                .windows(2)
                .all(|pair| pair[0].type_of() == pair[1].type_of()) =>
        {
            Mapping::Map((*element).clone())
        }
        _ => Mapping::Object,
    };
    Ok(Value::mapping(kind, items))
}

fn zipmap(call: &Call) -> Outcome<Value> {
    let (keys, values) = (call.texts(0)?, call.ordered(1)?);
    if keys.len() != values.items.len() {
        return Err(Fault::new(format!(
            "the lists have different lengths, {} and {}",
            keys.len(),
            values.items.len()
        )));
    }
    let mut seen = BTreeSet::new();
    for key in keys.iter().filter(|key| !seen.insert(*key)) {
        let doubt = Fault::written_twice(key).about(&Value::String(Rc::clone(key)));
        call.scope.warn(call.blame(0, doubt));
    }
    let kind = values.element_type().map_or(Mapping::Object, Mapping::Map);
    Ok(Value::mapping(
        kind,
        keys.into_iter().zip(values.items.iter().cloned()).collect(),
    ))
}

fn chunklist(call: &Call) -> Outcome<Value> {
    let list = call.list_of(0, Type::Any)?;
    let size = call.read(1, |size| {
        usize::try_from(size.to_whole()?).map_err(|_| size.mismatch("zero or more"))
    })?;
    let chunks = list
        .items
        .chunks(if size == 0 { usize::MAX } else { size })
        .map(|chunk| Value::sequence(list.kind.clone(), chunk.to_vec()));
    Ok(Value::list(list.type_of().clone(), chunks.collect()))
}
