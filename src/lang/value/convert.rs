//! Terraform's conversions between types.

use std::rc::Rc;

use super::{Entries, Number, Sequence, Type, Value};
use crate::lang::fault::{Fault, Outcome};
use crate::lang::mention;

impl Fault {
    /// Notes which value is at fault, unless a part of it has been noted.
    pub fn about(mut self, value: &Value) -> Self {
        if let (None, Value::String(text)) = (&self.0.about, value) {
            self.0.about = Some(Rc::clone(text));
        }
        self
    }
}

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
        let whole = self.to_number()?.whole();
        whole.ok_or_else(|| self.mismatch("a whole number"))
    }

    pub fn to_count(&self) -> Outcome<usize> {
        usize::try_from(self.to_whole()?).map_err(|_| self.mismatch("zero or more"))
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
                let (known, name) = (from.kind.element(), |at| format!("element {at}"));
                let (element, items) = convert_all(from.items.iter(), known, element, name)?;
                match wanted {
                    Type::Set(_) => Self::sequence(Sequence::Set(element), items),
                    _ => Self::list(element, items),
                }
            }
            (Self::Sequence(from), Type::Tuple(members)) if from.kind == Sequence::Tuple => {
                let (expected, found) = (members.items.len(), from.items.len());
                if found != expected {
                    let message = format!("expected {expected} elements, found {found}");
                    return Err(Fault::new(message));
                }
                let item = |at: usize| {
                    let converted = from.items[at].convert(&members.items[at]);
                    converted.map_err(|fault| fault.within(format_args!("element {at}")))
                };
                Self::tuple((0..found).map(item).collect::<Outcome<_>>()?)
            }
            (Self::Mapping(from), Type::Map(element)) => to_map(from, element)?,
            (Self::Mapping(from), Type::Object(members)) => {
                let items = members.items.iter().map(|(name, member)| {
                    let item = from.get(name).ok_or_else(|| {
                        Fault::new(format!("the attribute {} is required", mention(name)))
                    })?;
                    let item = item.convert(member);
                    Ok((name.clone(), item.map_err(|it| it.within(mention(name)))?))
                });
                Self::object(items.collect::<Outcome<_>>()?)
            }
            _ => return Err(self.mismatch(wanted.describe())),
        })
    }
}

fn to_map(from: &Entries, wanted: &Type) -> Outcome<Value> {
    // In a map, though not in a list, a bare null can stand beside collections.
    let is_bare_null = |(_, value): &&(_, Value)| matches!(value, Value::Null(Type::Any));
    let (nulls, others): (Vec<_>, Vec<_>) = from.items.iter().partition(is_bare_null);
    let (values, known) = (others.iter().map(|(_, value)| value), from.element.as_ref());
    let (element, mut values) = convert_all(values, known, wanted, |at| mention(&others[at].0))?;
    values.resize(from.items.len(), Value::Null(element.clone()));
    let keys = others.iter().chain(&nulls).map(|(key, _)| Rc::clone(key));
    Ok(Value::mapping(Some(element), keys.zip(values).collect()))
}

/// Converts the items of a collection to one type: `wanted`, with each `any` in it made definite.
fn convert_all<'a>(
    items: impl Iterator<Item = &'a Value>,
    known: Option<&Type>,
    wanted: &Type,
    name: impl Fn(usize) -> String,
) -> Outcome<(Type, Vec<Value>)> {
    let convert =
        |to, (at, item): (usize, &Value)| item.convert(to).map_err(|fault| fault.within(name(at)));
    let items = items.enumerate().map(|item| convert(wanted, item));
    let items = items.collect::<Outcome<Vec<_>>>()?;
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
    let items = items.iter().enumerate().map(|item| convert(&shared, item));
    let items = items.collect::<Outcome<Vec<_>>>()?;
    let element = items.first().map_or(Type::Any, Value::type_of);
    if items.iter().any(|item| item.type_of() != element) {
        return Err(mixed());
    }
    Ok((element, items))
}
