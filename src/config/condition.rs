//! A policy's `where`.

use std::rc::Rc;

use jiff::Timestamp;

use super::reader::Reader;
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Block, Expression, Failure, Scope, Subject, Type, Value, mention};
use crate::model::{ChargeType, Instance, Kind, Renewal};

/// What `where` may spend on each instance, on top of what the config has left.
const STEPS_PER_INSTANCE: usize = 1000;

type Getter = fn(&Instance, Timestamp) -> Value;

/// What `where` sees of an instance, in the order of the names.
const ATTRIBUTES: [(&str, Getter); 12] = [
    ("age_days", |instance, now| {
        instance
            .age_days(now)
            .map_or(Value::Null(Type::Number), Value::from)
    }),
    ("attached_to", |instance, _| {
        text_or_null(instance.attached_to.as_deref())
    }),
    ("charge_type", |instance, _| {
        instance.charge_type.name().into()
    }),
    ("expires_in_days", |instance, now| {
        instance
            .expires_in_days(now)
            .map_or(Value::Null(Type::Number), Value::from)
    }),
    ("id", |instance, _| instance.id.as_str().into()),
    ("name", |instance, _| instance.name.as_str().into()),
    ("product", |instance, _| instance.product().into()),
    ("project", |instance, _| {
        text_or_null(instance.project.as_deref())
    }),
    ("region", |instance, _| {
        text_or_null(instance.region.as_deref())
    }),
    ("renewal", |instance, _| {
        instance
            .renewal
            .map_or(Value::Null(Type::String), |renewal| renewal.name().into())
    }),
    ("tags", |instance, _| {
        Value::string_map(
            instance
                .tags
                .iter()
                .map(|(key, value)| (key.as_str(), value.as_str())),
        )
    }),
    ("type", |instance, _| instance.kind.name().into()),
];

fn text_or_null(text: Option<&str>) -> Value {
    text.map_or(Value::Null(Type::String), Value::from)
}

pub struct Condition {
    expression: Expression,
    scope: Rc<Scope>,
    /// Only the attributes that it uses are built for each instance.
    attributes: Vec<(Rc<str>, Getter)>,
    /// What it compares `instance.product` with.
    products: Vec<(Rc<str>, Place)>,
}

impl Condition {
    pub fn read(block: &Block, scope: &Rc<Scope>, reader: &mut Reader) -> Option<Self> {
        let expression = block.body.get("where")?;
        if !reader.check(
            expression,
            Some(("instance", &ATTRIBUTES.map(|(name, _)| name))),
        ) {
            return None;
        }
        let mut used = expression.references();
        used.retain(|reference| reference.root == "instance");
        if used.is_empty() {
            reader.required(block, "where", Value::to_bool);
        }
        let attributes = ATTRIBUTES
            .into_iter()
            .filter(|(name, _)| {
                used.iter()
                    .any(|reference| reference.member.is_none_or(|member| member == *name))
            })
            .map(|(name, getter)| (name.into(), getter));
        Some(Self {
            expression: expression.clone(),
            scope: Rc::clone(scope),
            attributes: attributes.collect(),
            products: check_comparisons(expression, reader),
        })
    }

    pub fn reads(&self, attribute: &str) -> bool {
        self.attributes.iter().any(|(name, _)| &**name == attribute)
    }

    pub fn holds(&self, instance: &Instance, now: Timestamp) -> Result<bool, Diagnostic> {
        let product = instance.product();
        let mut products = self.products.iter();
        if let Some((text, place)) =
            products.find(|(text, _)| **text != *product && instance.is_product(text))
        {
            let message = format!(
                "its product is spelt {} here, not {}",
                mention(product),
                mention(text)
            );
            return Err(Diagnostic::error(message).at(place, ""));
        }
        let value = Value::object(
            self.attributes
                .iter()
                .map(|(name, get)| (Rc::clone(name), get(instance, now)))
                .collect(),
        );
        self.scope.allow_steps(STEPS_PER_INSTANCE);
        match self.scope.evaluate(
            &self.expression,
            Some(Subject {
                name: "instance",
                value: &value,
            }),
        ) {
            Ok(result) => result
                .to_bool()
                .map_err(|fault| fault.into_diagnostic().at(&self.expression.place(), "")),
            Err(Failure::Error(error))
                if error.message.contains("null") || error.message.contains("no key") =>
            {
                Err(error.hint(
                    "where a value can be null or a tag missing, write `try(CONDITION, false)`",
                ))
            }
            Err(Failure::Error(error)) => Err(error),
            Err(Failure::Inherited) => {
                Err(Diagnostic::error("it uses a variable that has no value")
                    .at(&self.expression.place(), ""))
            }
        }
    }
}

/// Refuses a comparison that could never be equal, since with `!=` it would match everything.
/// Gives the products that are compared with, whose spelling only an instance can tell.
fn check_comparisons(expression: &Expression, reader: &mut Reader) -> Vec<(Rc<str>, Place)> {
    let mut products = Vec::new();
    for (reference, text, place) in expression.comparisons() {
        let (attribute, values) = match (reference.root, reference.member) {
            ("instance", Some(name @ "type")) => (name, Kind::ALL.map(Kind::name).to_vec()),
            ("instance", Some(name @ "renewal")) => {
                (name, Renewal::ALL.map(Renewal::name).to_vec())
            }
            ("instance", Some(name @ "charge_type")) => {
                (name, ChargeType::ALL.map(ChargeType::name).to_vec())
            }
            ("instance", Some("product")) => {
                products.push((text, place));
                continue;
            }
            _ => continue,
        };
        if !values.contains(&&*text) {
            let error = Diagnostic::error(format!(
                "`instance.{attribute}` is never {}",
                mention(&text)
            ));
            reader.report(
                error
                    .at(&place, "")
                    .hint(format!("its values are {}", values.join(", "))),
            );
        }
    }
    products
}
