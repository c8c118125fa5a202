//! Functions on sets.

use super::{Call, Function, MANY, linear};
use crate::lang::budget::collect_bounded;
use crate::lang::fault::{Fault, Outcome};
use crate::lang::value::Elements;
use crate::lang::{Sequence, Type, Value};

pub const FUNCTIONS: &[Function] = &[
    linear("setunion", 1..=MANY, |call| {
        combine_sets(call, |all, next| all.extend_from_slice(&next.items))
    }),
    linear("setintersection", 1..=MANY, |call| {
        combine_sets(call, |all, next| {
            all.retain(|item| next.position(item).is_some())
        })
    }),
    linear("setsubtract", 2..=2, |call| {
        combine_sets(call, |all, next| {
            all.retain(|item| next.position(item).is_none())
        })
    }),
    linear("setproduct", 2..=MANY, setproduct),
];

fn combine_sets(call: &Call, combine: fn(&mut Vec<Value>, &Elements)) -> Outcome<Value> {
    let sets = call.each(|position| call.set_of(position, Type::Any))?;
    // An empty set of no type fits with any other.
    let types = sets
        .iter()
        .filter(|set| set.kind != Sequence::Set(Type::Any) || !set.items.is_empty())
        .filter_map(|set| set.kind.element().cloned());
    let shared = Type::unify(types.collect())
        .ok_or_else(|| Fault::new("the elements of all sets must have the same type"))?;
    let mut items = call.set_of(0, shared.clone())?.items.clone();
    for position in call.positions().skip(1) {
        combine(&mut items, &*call.set_of(position, shared.clone())?);
    }
    Value::tuple(items).convert(&Type::set(shared))
}

fn setproduct(call: &Call) -> Outcome<Value> {
    let factors = call.each(|position| call.list_of(position, Type::Any))?;
    let lengths = factors.iter().map(|factor| factor.items.len());
    let count = lengths.fold(1, usize::saturating_mul);
    let rows = collect_bounded((0..count).map(|mut rest| {
        let mut row = Vec::with_capacity(factors.len());
        for factor in factors.iter().rev() {
            row.push(factor.items[rest % factor.items.len()].clone());
            rest /= factor.items.len();
        }
        row.reverse();
        Ok(Value::tuple(row))
    }))?;
    let types = factors.iter().filter_map(|factor| factor.kind.element());
    let row = Type::tuple(types.cloned().collect());
    let is_set = |argument: &Value| matches!(argument, Value::Sequence(set) if set.is_set());
    Ok(if call.arguments.iter().any(is_set) {
        Value::sequence(Sequence::Set(row), rows)
    } else {
        Value::list(row, rows)
    })
}
