//! A variable's `type`, such as `list(object({ id = string, months = optional(number, 1) }))`.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::budget::checked;
use super::fault::{Fault, Outcome, suggestion};
use super::syntax::{Node, NodeKind};
use super::{Expression, Scope, Type, Value};
use crate::diagnostic::Diagnostic;

const KEYWORDS: [&str; 9] = [
    "string", "number", "bool", "any", "list", "set", "map", "tuple", "object",
];

const FORMS: &str = "the types are string, number, bool, any, list(T), set(T), map(T), tuple([T]) \
    and object({ NAME = T })";

pub struct Constraint {
    wanted: Type,
    inside: Inside,
}

/// Where to look for optional attributes.
enum Inside {
    Nothing,
    Elements(Box<Constraint>),
    Positions(Vec<Constraint>),
    Attributes(BTreeMap<Rc<str>, Attribute>),
}

/// With its default, if it is optional.
type Attribute = (Constraint, Option<Value>);

impl Constraint {
    pub fn parse(expression: &Expression, scope: &Scope) -> Result<Self, Diagnostic> {
        Self::of(&expression.root, scope).map_err(|fault| expression.diagnose(fault))
    }

    pub fn wanted(&self) -> Type {
        self.wanted.clone()
    }

    /// Fills in optional attributes, and converts.
    pub fn apply(&self, value: &Value, scope: &Scope) -> Outcome<Value> {
        let filled = checked(self.fill(value, scope)?)?;
        scope.budget.spend_bytes(filled.bytes())?;
        filled.convert(&self.wanted)
    }

    fn of(node: &Node, scope: &Scope) -> Outcome<Self> {
        let (keyword, arguments) = match &node.kind {
            NodeKind::Reference { root, member: None } => (&**root, &[][..]),
            NodeKind::Call(call) => (&*call.name, &call.arguments[..]),
            _ => {
                let hint = "write a type without quotes, as in `string` or `list(string)`";
                return Err(Fault::new("expected a type").hint(hint).at(node.span));
            }
        };
        let first = arguments.first().map(|first| &first.kind);
        let (wanted, inside) = match (keyword, arguments, first) {
            ("string", [], _) => (Type::String, Inside::Nothing),
            ("number", [], _) => (Type::Number, Inside::Nothing),
            ("bool", [], _) => (Type::Bool, Inside::Nothing),
            ("any", [], _) => (Type::Any, Inside::Nothing),
            ("list", [], _) => (Type::list(Type::Any), Inside::Nothing),
            ("map", [], _) => (Type::map(Type::Any), Inside::Nothing),
            ("list" | "set" | "map", [element], _) => {
                let element = Box::new(Self::of(element, scope)?);
                let collection = match keyword {
                    "list" => Type::list,
                    "set" => Type::set,
                    _ => Type::map,
                };
                (collection(element.wanted()), Inside::Elements(element))
            }
            ("tuple", [_], Some(NodeKind::Tuple(items))) => {
                let items = items.iter().map(|item| Self::of(item, scope));
                let items = items.collect::<Outcome<Vec<_>>>()?;
                let members = items.iter().map(Self::wanted).collect();
                (Type::tuple(members), Inside::Positions(items))
            }
            ("object", [_], Some(NodeKind::Object(items))) => {
                let items = items.iter().map(|item| Self::attribute(item, scope));
                let items = items.collect::<Outcome<BTreeMap<_, _>>>()?;
                let members = items.iter().map(|(name, it)| (name.clone(), it.0.wanted()));
                (Type::object(members.collect()), Inside::Attributes(items))
            }
            _ => {
                let hint = suggestion(keyword, KEYWORDS.into_iter())
                    .filter(|_| !KEYWORDS.contains(&keyword))
                    .unwrap_or_else(|| FORMS.to_owned());
                return Err(Fault::new("this is not a type").hint(hint).at(node.span));
            }
        };
        Ok(Self { wanted, inside })
    }

    fn attribute([key, item]: &[Node; 2], scope: &Scope) -> Outcome<(Rc<str>, Attribute)> {
        let NodeKind::Literal(Value::String(name)) = &key.kind else {
            return Err(Fault::new("expected an attribute's name").at(key.span));
        };
        let optional = match &item.kind {
            NodeKind::Call(call) if &*call.name == "optional" => &call.arguments[..],
            _ => &[],
        };
        let attribute = match optional {
            [inner] => (Self::of(inner, scope)?, Some(Value::NULL)),
            [inner, default] => {
                let constraint = Self::of(inner, scope)?;
                let value = constraint.apply(&scope.value_of(default)?, scope);
                (constraint, Some(value.map_err(|it| it.at(default.span))?))
            }
            _ => (Self::of(item, scope)?, None),
        };
        Ok((Rc::clone(name), attribute))
    }

    fn fill(&self, value: &Value, scope: &Scope) -> Outcome<Value> {
        scope.budget.spend(1)?;
        Ok(match (&self.inside, value) {
            (Inside::Elements(each), Value::Sequence(from)) => {
                let items = from.items.iter().map(|item| each.fill(item, scope));
                Value::tuple(items.collect::<Outcome<_>>()?)
            }
            (Inside::Elements(each), Value::Mapping(from)) => {
                let fill = |(key, item): &(_, _)| Ok((Rc::clone(key), each.fill(item, scope)?));
                Value::object(from.items.iter().map(fill).collect::<Outcome<_>>()?)
            }
            (Inside::Positions(each), Value::Sequence(from)) if each.len() == from.items.len() => {
                let items = std::iter::zip(each, &from.items);
                let items = items.map(|(each, item)| each.fill(item, scope));
                Value::tuple(items.collect::<Outcome<_>>()?)
            }
            (Inside::Attributes(attributes), Value::Mapping(from)) => {
                scope.budget.spend(attributes.len())?;
                let mut items = Vec::new();
                for (name, (constraint, default)) in attributes {
                    let item = match (from.get(name), default) {
                        (None | Some(Value::Null(_)), Some(default)) => default.clone(),
                        (Some(given), _) => constraint.fill(given, scope)?,
                        (None, None) => continue,
                    };
                    items.push((Rc::clone(name), item));
                }
                Value::object(items)
            }
            _ => value.clone(),
        })
    }
}
