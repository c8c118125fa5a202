//! Functions on sets.

use std::rc::Rc;

use super::{Call, Function, MANY, linear};
use crate::lang::eval::Budget;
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
    let sets: Vec<_> = call
        .positions()
        .map(|position| call.set_of(position, Type::Any))
        .collect::<Outcome<_>>()?;
    // An empty set of no type fits with any other.
    let types = sets.iter().filter_map(|set| {
        set.element_type()
            .filter(|of| *of != Type::Any || !set.items.is_empty())
    });
    let shared = Type::unify(types.collect())
        .ok_or_else(|| Fault::new("the elements of all sets must have the same type"))?;
    let mut items = call.set_of(0, shared.clone())?.items.clone();
    for position in call.positions().skip(1) {
        combine(&mut items, &*call.set_of(position, shared.clone())?);
    }
    Value::tuple(items).convert(&Type::Set(Rc::new(shared)))
}

fn setproduct(call: &Call) -> Outcome<Value> {
    let factors: Vec<_> = call
        .positions()
        .map(|position| call.list_of(position, Type::Any))
        .collect::<Outcome<_>>()?;
    let count = factors
        .iter()
        .fold(1, |count, factor| factor.items.len().saturating_mul(count));
    let mut rows = Vec::new();
    let mut bytes = 0;
    for mut rest in 0..count {
        let mut row = Vec::with_capacity(factors.len());
        for factor in factors.iter().rev() {
            row.push(factor.items[rest % factor.items.len()].clone());
            rest /= factor.items.len();
        }
        row.reverse();
        let row = Value::tuple(row);
        bytes += row.bytes();
        Budget::check_size(bytes)?;
        rows.push(row);
    }
    let row = Type::tuple(
        factors
            .iter()
            .filter_map(|factor| factor.element_type())
            .collect(),
    );
    let is_set = |argument: &Value| matches!(argument, Value::Sequence(set) if set.is_set());
    Ok(if call.arguments.iter().any(is_set) {
        Value::sequence(Sequence::Set(row), rows)
    } else {
        Value::list(row, rows)
    })
}
