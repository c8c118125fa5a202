//! Functions on numbers.

use rust_decimal::Decimal;

use super::{Call, Function, MANY, linear};
use crate::lang::fault::{Fault, Outcome};
use crate::lang::{Number, Type, Value};

/// Terraform's own bound.
const LONGEST_RANGE: usize = 1024;

pub const FUNCTIONS: &[Function] = &[
    linear("abs", 1..=1, |call| {
        Ok(Value::Number(call.number(0)?.signed(false)))
    }),
    linear("ceil", 1..=1, |call| {
        Ok(Value::Number(call.number(0)?.decimal().ceil().into()))
    }),
    linear("floor", 1..=1, |call| {
        Ok(Value::Number(call.number(0)?.decimal().floor().into()))
    }),
    linear("signum", 1..=1, |call| Ok(call.whole(0)?.signum().into())),
    linear("min", 1..=MANY, |call| pick(call, |new, best| new < best)),
    linear("max", 1..=MANY, |call| pick(call, |new, best| new > best)),
    linear("sum", 1..=1, sum),
    linear("range", 1..=3, range),
];

fn pick(call: &Call, is_better: fn(Decimal, Decimal) -> bool) -> Outcome<Value> {
    let mut best = call.number(0)?;
    for position in call.positions() {
        let number = call.number(position)?;
        if is_better(number.decimal(), best.decimal()) {
            best = number;
        }
    }
    Ok(Value::Number(best))
}

fn sum(call: &Call) -> Outcome<Value> {
    let list = call.sequence(0)?;
    if list.items.is_empty() {
        return Err(Fault::new("the list is empty"));
    }
    // Adding to minus zero changes nothing, not even the sign of a zero.
    let mut total = Number::from(Decimal::ZERO).negated();
    for item in &list.items {
        total = total.plus(item.to_number()?)?;
    }
    Ok(Value::Number(total))
}

fn range(call: &Call) -> Outcome<Value> {
    let (start, end) = match call.arguments.len() {
        1 => (Decimal::ZERO.into(), call.number(0)?.decimal()),
        _ => (call.number(0)?, call.number(1)?.decimal()),
    };
    let step = match call.arguments.len() {
        3 => call.number(2)?,
        _ if end < start.decimal() => Decimal::NEGATIVE_ONE.into(),
        _ => Decimal::ONE.into(),
    };
    let descends = step.decimal().is_sign_negative();
    let is_before = |a: Decimal, b: Decimal| if descends { a > b } else { a < b };
    if is_before(end, start.decimal()) {
        return Err(Fault::new("the step must lead from the start to the end"));
    }
    let mut items = Vec::new();
    let mut next = start;
    while is_before(next.decimal(), end) {
        if items.len() == LONGEST_RANGE {
            let message = format!("it would give more than {LONGEST_RANGE} numbers");
            return Err(Fault::new(message));
        }
        items.push(Value::Number(next));
        next = next.plus(step)?;
    }
    // Terraform counts in binary, so whether such a range includes its end is up to rounding.
    let is_binary = |number: Decimal| number.mantissa() % 5_i128.pow(number.scale()) == 0;
    if !items.is_empty() && next.decimal() == end && !(is_binary(step.decimal()) && is_binary(end))
    {
        let fault = Fault::unsupported("a fractional step must not land on the end");
        return Err(fault.hint("count in whole numbers, and divide each"));
    }
    Ok(Value::list(Type::Number, items))
}
