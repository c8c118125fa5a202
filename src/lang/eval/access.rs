//! Attributes, indexes and splats.

use super::walk::Walk;
use super::{Budget, Scope};
use crate::lang::fault::{Fault, Outcome, suggestion};
use crate::lang::syntax::Step;
use crate::lang::value::Entries;
use crate::lang::{Sequence, Type, Value, mention};
use crate::text::count;

impl Scope {
    /// If a fallback will hide the fault, a column that is only spelt otherwise gets a warning.
    pub(in crate::lang) fn missing_key(
        &self,
        entries: &Entries,
        key: &str,
        is_hidden: bool,
    ) -> Fault {
        let fault = Fault::new(format!("there is no key {} here", mention(key)));
        let cause = self.sheets.explain_missing(entries, key);
        if let Some(cause) = cause.as_ref().filter(|_| is_hidden) {
            let key = mention(key);
            self.warn(Fault::new(format!(
                "{key} is missing from every row: {cause}"
            )));
        }
        fault.hint(cause)
    }
}

impl Walk<'_> {
    pub fn traverse(&mut self, mut value: Value, steps: &[Step]) -> Outcome<Value> {
        for step in steps {
            self.scope.budget.spend(1)?;
            value = match step {
                Step::Attribute(name, span) => self
                    .attribute(&value, name)
                    .map_err(|fault| fault.at(*span))?,
                Step::Index(node) => {
                    let key = self.read(node, |key| Ok(key.clone()))?;
                    self.index(&value, &key)
                        .map_err(|fault| fault.about(&key).at(node.span))?
                }
                Step::Splat(steps) => self.splat(&value, steps)?,
            };
        }
        Ok(value)
    }

    pub fn attribute(&self, value: &Value, name: &str) -> Outcome<Value> {
        let Value::Mapping(entries) = value else {
            return Err(Fault::new(format!(
                "cannot read the attribute {} of {}",
                mention(name),
                value.describe()
            )));
        };
        entries.get(name).cloned().ok_or_else(|| {
            let keys = || entries.items.iter().map(|(key, _)| &**key);
            let listed = || {
                let is_short = (1..=12).contains(&entries.items.len());
                is_short.then(|| {
                    format!(
                        "it has {}",
                        keys().map(mention).collect::<Vec<_>>().join(", ")
                    )
                })
            };
            let fault = self.scope.missing_key(entries, name, self.tentative);
            if fault.0.hint.is_some() || self.tentative {
                return fault;
            }
            fault.hint(suggestion(name, keys()).or_else(listed))
        })
    }

    fn index(&self, value: &Value, key: &Value) -> Outcome<Value> {
        match value {
            Value::Mapping(_) => self.attribute(value, &key.to_text()?),
            Value::Sequence(elements) if !elements.is_set() => {
                let position = key.to_whole()?;
                let item = usize::try_from(position)
                    .ok()
                    .and_then(|position| elements.items.get(position));
                item.cloned().ok_or_else(|| {
                    let length = count(elements.items.len(), "element");
                    Fault::new(format!(
                        "the index {position} is out of range for a list of {length}"
                    ))
                })
            }
            Value::Sequence(_) => {
                Err(Fault::new("a set cannot be indexed")
                    .hint("`tolist` makes it a list".to_owned()))
            }
            _ => Err(Fault::new(format!("cannot index {}", value.describe()))),
        }
    }

    fn splat(&mut self, value: &Value, steps: &[Step]) -> Outcome<Value> {
        let (kind, items) = match value {
            Value::Null(Type::List(_) | Type::Set(_) | Type::Tuple(_)) => {
                return Err(value.mismatch("a list"));
            }
            Value::Null(_) => (&Sequence::Tuple, &[][..]),
            Value::Sequence(elements) => (&elements.kind, &elements.items[..]),
            single => (&Sequence::Tuple, std::slice::from_ref(single)),
        };
        self.scope.budget.spend(items.len())?;
        let results: Vec<_> = items
            .iter()
            .map(|item| self.traverse(item.clone(), steps))
            .collect::<Outcome<_>>()?;
        let (Sequence::List(element) | Sequence::Set(element)) = kind else {
            return Ok(Value::tuple(results));
        };
        let element = results.first().map_or_else(
            || self.type_after(element, steps),
            |first| Ok(first.type_of()),
        )?;
        let list = Value::list(element, results);
        Budget::check(&list)?;
        Ok(list)
    }

    /// What the steps would give from an element of an empty list.
    fn type_after(&mut self, element: &Type, steps: &[Step]) -> Outcome<Type> {
        let Some((step, rest)) = steps.split_first() else {
            return Ok(element.clone());
        };
        let key = match step {
            Step::Attribute(name, _) => Value::from(&**name),
            Step::Index(node) => self.value(node)?,
            Step::Splat(_) => return Ok(Type::Any),
        };
        let next = match (element, step) {
            (Type::Any, _) => return Ok(Type::Any),
            (Type::Map(inner), _) | (Type::List(inner), Step::Index(_)) => Some(&**inner),
            (Type::Object(members), _) => {
                let name = key.to_text()?;
                members
                    .items
                    .iter()
                    .find(|(other, _)| *other == name)
                    .map(|(_, member)| member)
            }
            (Type::Tuple(members), Step::Index(_)) => usize::try_from(key.to_whole()?)
                .ok()
                .and_then(|at| members.items.get(at)),
            _ => None,
        };
        let next = next.ok_or_else(|| {
            Fault::new(format!(
                "the elements of this list have nothing at {}",
                key.describe()
            ))
        })?;
        self.type_after(next, rest)
    }
}
