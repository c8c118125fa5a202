//! Functions that change a value's type or encoding.

use std::rc::Rc;

use super::{Call, Function, linear, quick};
use crate::lang::csv::from_csv;
use crate::lang::fault::{Fault, Outcome};
use crate::lang::{Type, Value, from_json, to_json};

pub const FUNCTIONS: &[Function] = &[
    linear("tostring", 1..=1, |call| to(call, &Type::String)),
    linear("tonumber", 1..=1, |call| to(call, &Type::Number)),
    linear("tobool", 1..=1, |call| to(call, &Type::Bool)),
    linear("tolist", 1..=1, |call| to(call, &Type::list(Type::Any))),
    linear("toset", 1..=1, |call| to(call, &Type::set(Type::Any))),
    linear("tomap", 1..=1, |call| to(call, &Type::map(Type::Any))),
    linear("jsonencode", 1..=1, |call| {
        Ok(call.read(0, to_json)?.into())
    }),
    linear("jsondecode", 1..=1, jsondecode),
    linear("csvdecode", 1..=1, csvdecode),
    quick("file", 1..=1, |call| {
        call.read(0, |path| call.scope.file(path.to_text()?))
    }),
];

fn to(call: &Call, wanted: &Type) -> Outcome<Value> {
    call.read(0, |value| value.convert(wanted))
}

fn jsondecode(call: &Call) -> Outcome<Value> {
    let text = call.text(0)?;
    let (value, doubts) = from_json(&text).map_err(|fault| in_file(call, &text, fault))?;
    for doubt in doubts {
        call.scope.warn(in_file(call, &text, doubt));
    }
    Ok(value)
}

fn csvdecode(call: &Call) -> Outcome<Value> {
    let text = call.text(0)?;
    let (rows, sheet) = from_csv(&text).map_err(|fault| in_file(call, &text, fault))?;
    let name = call.scope.file_name(&text);
    if let Some(name) = name.as_ref().filter(|_| sheet.is_empty()) {
        let doubt = Fault::new(format!("{name} has no row under its header"));
        call.scope.warn(call.blame(0, doubt));
    }
    (call.scope.sheets).add(name.unwrap_or_else(|| "the CSV".into()), sheet);
    Ok(rows)
}

fn in_file(call: &Call, text: &Rc<str>, fault: Fault) -> Fault {
    match call.scope.file_name(text) {
        Some(name) => call.blame(0, fault.within(name)),
        None => call.blame(0, fault),
    }
}
