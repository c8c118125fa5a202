//! A variable's `type`, such as `list(object({ id = string, months = optional(number, 1) }))`.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::fault::{Fault, Outcome, suggestion};
use super::syntax::{Node, NodeKind};
use super::{Expression, Scope, Type, Value};
use crate::diagnostic::Diagnostic;

const KEYWORDS: [&str; 9] = [
    "string", "number", "bool", "any", "list", "set", "map", "tuple", "object",
];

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
        Self::of(&expression.root, scope).map_err(|fault| {
            let place = fault
                .0
                .span
                .unwrap_or(expression.root.span)
                .place(&expression.source);
            fault.into_diagnostic().at(&place, "")
        })
    }

    pub fn is_primitive(&self) -> bool {
        self.wanted.is_primitive()
    }

    /// Fills in optional attributes, and converts.
    pub fn apply(&self, value: &Value, scope: &Scope) -> Outcome<Value> {
        let filled = self.fill(value, scope)?;
        super::eval::Budget::check(&filled)?;
        scope.budget.spend_bytes(filled.bytes())?;
        filled.convert(&self.wanted)
    }

    fn of(node: &Node, scope: &Scope) -> Outcome<Self> {
        let (keyword, arguments) = match &node.kind {
            NodeKind::Reference { root, member: None } => (&**root, &[][..]),
            NodeKind::Call {
                name, arguments, ..
            } => (&**name, &arguments[..]),
            _ => {
                let hint =
                    "write a type without quotes, as in `string` or `list(string)`".to_owned();
                return Err(Fault::new("expected a type").hint(hint).at(node.span));
            }
        };
        let (wanted, inside) = match (keyword, arguments) {
            ("string", []) => (Type::String, Inside::Nothing),
            ("number", []) => (Type::Number, Inside::Nothing),
            ("bool", []) => (Type::Bool, Inside::Nothing),
            ("any", []) => (Type::Any, Inside::Nothing),
            ("list", []) => (Type::List(Rc::new(Type::Any)), Inside::Nothing),
            ("map", []) => (Type::Map(Rc::new(Type::Any)), Inside::Nothing),
            ("list" | "set" | "map", [element]) => {
                let element = Self::of(element, scope)?;
                let of = Rc::new(element.wanted.clone());
                let wanted = match keyword {
                    "list" => Type::List(of),
                    "set" => Type::Set(of),
                    _ => Type::Map(of),
                };
                (wanted, Inside::Elements(Box::new(element)))
            }
            (
                "tuple",
                [
                    Node {
                        kind: NodeKind::Tuple(items),
                        ..
                    },
                ],
            ) => {
                let items: Vec<_> = items
                    .iter()
                    .map(|item| Self::of(item, scope))
                    .collect::<Outcome<_>>()?;
                (
                    Type::tuple(items.iter().map(|item| item.wanted.clone()).collect()),
                    Inside::Positions(items),
                )
            }
            (
                "object",
                [
                    Node {
                        kind: NodeKind::Object(items),
                        ..
                    },
                ],
            ) => {
                let items: BTreeMap<_, _> = items
                    .iter()
                    .map(|(key, item)| Self::attribute(key, item, scope))
                    .collect::<Outcome<_>>()?;
                let members = items
                    .iter()
                    .map(|(name, (item, _))| (Rc::clone(name), item.wanted.clone()));
                (Type::object(members.collect()), Inside::Attributes(items))
            }
            _ => {
                let forms = "the types are string, number, bool, any, list(T), set(T), map(T), tuple([T]) and object({ NAME = T })";
                let hint = suggestion(keyword, KEYWORDS.into_iter())
                    .filter(|_| !KEYWORDS.contains(&keyword));
                return Err(Fault::new("this is not a type")
                    .hint(hint.unwrap_or_else(|| forms.to_owned()))
                    .at(node.span));
            }
        };
        Ok(Self { wanted, inside })
    }

    fn attribute(key: &Node, item: &Node, scope: &Scope) -> Outcome<(Rc<str>, Attribute)> {
        let NodeKind::Literal(Value::String(name)) = &key.kind else {
            return Err(Fault::new("expected an attribute's name").at(key.span));
        };
        let attribute = match &item.kind {
            NodeKind::Call {
                name, arguments, ..
            } if &**name == "optional" && (1..=2).contains(&arguments.len()) => {
                let constraint = Self::of(&arguments[0], scope)?;
                let default = arguments.get(1).map_or(Ok(Value::NULL), |default| {
                    constraint
                        .apply(&scope.value_of(default)?, scope)
                        .map_err(|fault| fault.at(default.span))
                })?;
                (constraint, Some(default))
            }
            _ => (Self::of(item, scope)?, None),
        };
        Ok((Rc::clone(name), attribute))
    }

    fn fill(&self, value: &Value, scope: &Scope) -> Outcome<Value> {
        scope.budget.spend(1)?;
        Ok(match (&self.inside, value) {
            (Inside::Elements(each), Value::Sequence(from)) => Value::tuple(
                from.items
                    .iter()
                    .map(|item| each.fill(item, scope))
                    .collect::<Outcome<_>>()?,
            ),
            (Inside::Elements(each), Value::Mapping(from)) => {
                let items = from
                    .items
                    .iter()
                    .map(|(key, item)| Ok((Rc::clone(key), each.fill(item, scope)?)));
                Value::object(items.collect::<Outcome<_>>()?)
            }
            (Inside::Positions(each), Value::Sequence(from)) if each.len() == from.items.len() => {
                Value::tuple(
                    each.iter()
                        .zip(&from.items)
                        .map(|(each, item)| each.fill(item, scope))
                        .collect::<Outcome<_>>()?,
                )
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
