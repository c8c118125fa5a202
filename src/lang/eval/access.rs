//! Attributes, indexes and splats.

use super::walk::Walk;
use crate::lang::budget::checked;
use crate::lang::fault::{Fault, Outcome, suggestion};
use crate::lang::syntax::Step;
use crate::lang::value::find;
use crate::lang::{Sequence, Type, Value, mention};
use crate::text::count;

impl Walk<'_> {
    pub fn traverse(&mut self, mut value: Value, steps: &[Step]) -> Outcome<Value> {
        for step in steps {
            self.budget.spend(1)?;
            value = match step {
                Step::Attribute(name, at) => {
                    self.attribute(&value, name).map_err(|it| it.at(*at))?
                }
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
            let (name, value) = (mention(name), value.describe());
            let message = format!("cannot read the attribute {name} of {value}");
            return Err(Fault::new(message));
        };
        entries.get(name).cloned().ok_or_else(|| {
            let fault = self.scope.missing_key(entries, name, self.tentative);
            if fault.0.hint.is_some() || self.tentative {
                return fault;
            }
            let keys = || entries.keys().map(|key| &**key);
            let listed = (1..=12).contains(&entries.items.len()).then(|| {
                let keys: Vec<_> = keys().map(mention).collect();
                format!("it has {}", keys.join(", "))
            });
            fault.maybe_hint(suggestion(name, keys()).or(listed))
        })
    }

    fn index(&self, value: &Value, key: &Value) -> Outcome<Value> {
        match value {
            Value::Mapping(_) => self.attribute(value, &key.to_text()?),
            Value::Sequence(elements) if !elements.is_set() => {
                let at = key.to_whole()?;
                item_at(&elements.items, at).cloned().ok_or_else(|| {
                    let length = count(elements.items.len(), "element");
                    let message = format!("the index {at} is out of range for a list of {length}");
                    Fault::new(message)
                })
            }
            Value::Sequence(_) => {
                Err(Fault::new("a set cannot be indexed").hint("`tolist` makes it a list"))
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
        self.budget.spend(items.len())?;
        let results = items.iter().map(|item| self.traverse(item.clone(), steps));
        let results = results.collect::<Outcome<Vec<_>>>()?;
        let element = match (kind.element(), results.first()) {
            (None, _) => return Ok(Value::tuple(results)),
            (_, Some(first)) => first.type_of(),
            (Some(element), None) => self.type_after(element, steps)?,
        };
        checked(Value::list(element, results))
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
            (Type::Object(members), _) => find(&members.items, &key.to_text()?),
            (Type::Tuple(members), Step::Index(_)) => item_at(&members.items, key.to_whole()?),
            _ => None,
        };
        let next = next.ok_or_else(|| {
            let key = key.describe();
            Fault::new(format!("the elements of this list have nothing at {key}"))
        })?;
        self.type_after(next, rest)
    }
}

fn item_at<T>(items: &[T], position: i64) -> Option<&T> {
    items.get(usize::try_from(position).ok()?)
}
