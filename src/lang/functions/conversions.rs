//! Functions that change a value's type or encoding.

use std::rc::Rc;

use super::{Call, Function, linear, quick};
use crate::lang::csv::from_csv;
use crate::lang::fault::Outcome;
use crate::lang::{Type, Value, from_json, to_json};

pub const FUNCTIONS: &[Function] = &[
    linear("tostring", 1..=1, |call| to(call, &Type::String)),
    linear("tonumber", 1..=1, |call| to(call, &Type::Number)),
    linear("tobool", 1..=1, |call| to(call, &Type::Bool)),
    linear("tolist", 1..=1, |call| {
        to(call, &Type::List(Rc::new(Type::Any)))
    }),
    linear("toset", 1..=1, |call| {
        to(call, &Type::Set(Rc::new(Type::Any)))
    }),
    linear("tomap", 1..=1, |call| {
        to(call, &Type::Map(Rc::new(Type::Any)))
    }),
    linear("jsonencode", 1..=1, |call| {
        Ok(call.read(0, to_json)?.into())
    }),
    linear("jsondecode", 1..=1, |call| {
        call.read(0, |json| from_json(&json.to_text()?))
    }),
    linear("csvdecode", 1..=1, |call| {
        call.read(0, |csv| from_csv(&csv.to_text()?))
    }),
    quick("file", 1..=1, |call| {
        call.read(0, |path| call.scope.file(path.to_text()?))
    }),
];

fn to(call: &Call, wanted: &Type) -> Outcome<Value> {
    call.read(0, |value| value.convert(wanted))
}
