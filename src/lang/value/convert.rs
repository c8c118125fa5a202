//! Terraform's conversions between types.

use std::rc::Rc;

use super::{Entries, Mapping, Number, Sequence, Type, Value};
use crate::lang::fault::{Fault, Outcome};
use crate::lang::mention;

impl Value {
    pub fn mismatch(&self, expected: &str) -> Fault {
        Fault::new(format!("expected {expected}, found {}", self.describe())).about(self)
    }

    pub fn to_text(&self) -> Outcome<Rc<str>> {
        match self {
            Self::String(text) => Ok(Rc::clone(text)),
            Self::Number(number) => Ok(number.to_string().into()),
            Self::Bool(value) => Ok(value.to_string().into()),
            _ => Err(self.mismatch("a string")),
        }
    }

    pub fn to_number(&self) -> Outcome<Number> {
        match self {
            Self::Number(number) => Ok(*number),
            Self::String(text) => Number::parse(text),
            _ => Err(self.mismatch("a number")),
        }
    }

    pub fn to_whole(&self) -> Outcome<i64> {
        self.to_number()?
            .whole()
            .ok_or_else(|| self.mismatch("a whole number"))
    }

    pub fn to_bool(&self) -> Outcome<bool> {
        match self {
            Self::Bool(value) => Ok(*value),
            Self::String(text) if matches!(&**text, "true" | "1") => Ok(true),
            Self::String(text) if matches!(&**text, "false" | "0") => Ok(false),
            _ => Err(self.mismatch("true or false")),
        }
    }

    pub fn convert(&self, wanted: &Type) -> Outcome<Self> {
        Ok(match (self, wanted) {
            (_, Type::Any) => self.clone(),
            (Self::Null(of), _) if of.converts_to(wanted) => Self::Null(wanted.clone()),
            (_, Type::String) => Self::String(self.to_text()?),
            (_, Type::Number) => Self::Number(self.to_number()?),
            (_, Type::Bool) => Self::Bool(self.to_bool()?),
            _ if self.type_of() == *wanted => self.clone(),
            (Self::Sequence(from), Type::List(element) | Type::Set(element)) => {
                let known = match &from.kind {
                    Sequence::Tuple => None,
                    Sequence::List(known) | Sequence::Set(known) => Some(known),
                };
                let (element, items) = convert_all(from.items.iter(), known, element, |at| {
                    format!("element {at}")
                })?;
                let is_set = matches!(wanted, Type::Set(_));
                Self::sequence(
                    if is_set {
                        Sequence::Set(element)
                    } else {
                        Sequence::List(element)
                    },
                    items,
                )
            }
            (Self::Sequence(from), Type::Tuple(members)) if from.kind == Sequence::Tuple => {
                if from.items.len() != members.items.len() {
                    let (expected, found) = (members.items.len(), from.items.len());
                    return Err(Fault::new(format!(
                        "expected {expected} elements, found {found}"
                    )));
                }
                let items = from.items.iter().zip(&members.items).enumerate().map(
                    |(at, (item, member))| {
                        item.convert(member)
                            .map_err(|fault| fault.within(format_args!("element {at}")))
                    },
                );
                Self::tuple(items.collect::<Outcome<_>>()?)
            }
            (Self::Mapping(from), Type::Map(element)) => to_map(from, element)?,
            (Self::Mapping(from), Type::Object(members)) => {
                let items = members.items.iter().map(|(name, member)| {
                    let item = from.get(name).ok_or_else(|| {
                        Fault::new(format!("the attribute {} is required", mention(name)))
                    })?;
                    Ok((
                        Rc::clone(name),
                        item.convert(member)
                            .map_err(|fault| fault.within(mention(name)))?,
                    ))
                });
                Self::object(items.collect::<Outcome<_>>()?)
            }
            _ => return Err(self.mismatch(wanted.describe())),
        })
    }
}

fn to_map(from: &Entries, wanted: &Type) -> Outcome<Value> {
    let known = match &from.kind {
        Mapping::Object => None,
        Mapping::Map(known) => Some(known),
    };
    // In a map, though not in a list, a bare null can stand beside collections.
    let (nulls, others): (Vec<_>, Vec<_>) = from
        .items
        .iter()
        .partition(|(_, value)| matches!(value, Value::Null(Type::Any)));
    let values = others.iter().map(|(_, value)| value);
    let (element, values) = convert_all(values, known, wanted, |at| mention(&others[at].0))?;
    let keys = others.iter().chain(&nulls).map(|(key, _)| Rc::clone(key));
    let values = values
        .into_iter()
        .chain(std::iter::repeat(Value::Null(element.clone())));
    let items = keys.zip(values).collect();
    Ok(Value::mapping(Mapping::Map(element), items))
}

/// Converts the items of a collection to one type: `wanted`, with each `any` in it made definite.
fn convert_all<'a>(
    items: impl Iterator<Item = &'a Value>,
    known: Option<&Type>,
    wanted: &Type,
    name: impl Fn(usize) -> String,
) -> Outcome<(Type, Vec<Value>)> {
    let convert = |at, item: &Value, to| item.convert(to).map_err(|fault| fault.within(name(at)));
    let items: Vec<_> = items
        .enumerate()
        .map(|(at, item)| convert(at, item, wanted))
        .collect::<Outcome<_>>()?;
    if items.is_empty() {
        return match known {
            Some(known) if !known.converts_to(wanted) => Err(Fault::new(format!(
                "expected each element to be {}",
                wanted.describe()
            ))),
            Some(known) if *wanted == Type::Any => Ok((known.clone(), items)),
            _ => Ok((wanted.clone(), items)),
        };
    }
    let mixed = || Fault::new("all elements must have the same type");
    let shared = Type::unify(items.iter().map(Value::type_of).collect()).ok_or_else(mixed)?;
    let items: Vec<_> = items
        .iter()
        .enumerate()
        .map(|(at, item)| convert(at, item, &shared))
        .collect::<Outcome<_>>()?;
    let element = items.first().map_or(Type::Any, Value::type_of);
    if items.iter().any(|item| item.type_of() != element) {
        return Err(mixed());
    }
    Ok((element, items))
}
