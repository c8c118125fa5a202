//! A policy's `where`.

use std::rc::Rc;

use jiff::Timestamp;

use super::reader::{Reader, discreet};
use super::spelling::{self, Test};
use crate::diagnostic::{Diagnostic, Source};
use crate::lang::{
    Block, Expression, Failure, Fault, Scope, Subject, Type, Value, parse_expression,
};
use crate::model::Instance;

/// What `where` may spend on each instance, on top of what the config has left.
const STEPS_PER_INSTANCE: usize = 1000;

/// Reading these takes permissions that a `where` on the whole instance did not always need.
const BY_NAME_ONLY: [&str; 2] = ["attached_to", "project"];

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
    tests: Vec<Test>,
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
                let is_implied = !BY_NAME_ONLY.contains(name);
                used.iter()
                    .any(|it| it.member.map_or(is_implied, |member| member == *name))
            })
            .map(|(name, getter)| (name.into(), getter));
        Some(Self {
            expression: expression.clone(),
            scope: Rc::clone(scope),
            attributes: attributes.collect(),
            tests: checked_tests(expression, reader).unwrap_or_else(|fault| {
                reader.report(fault.into_diagnostic().at(&expression.place(), ""));
                Vec::new()
            }),
        })
    }

    pub fn reads(&self, attribute: &str) -> bool {
        self.attributes.iter().any(|(name, _)| &**name == attribute)
    }

    pub fn holds(&self, instance: &Instance, now: Timestamp) -> Result<bool, Diagnostic> {
        (self.evaluate(&self.expression, instance, now))
            .map_err(|error| discreet(error, &self.expression, &self.scope))
    }

    /// The first part of it that does not hold, as the config writes it.
    pub fn objection(&self, instance: &Instance, now: Timestamp) -> Option<&str> {
        self.expression.conjuncts().into_iter().find(|part| {
            let expression = parse_expression(&Source::new("where", format!("({part}\n)")));
            expression.is_ok_and(|it| matches!(self.evaluate(&it, instance, now), Ok(false)))
        })
    }

    fn evaluate(
        &self,
        expression: &Expression,
        instance: &Instance,
        now: Timestamp,
    ) -> Result<bool, Diagnostic> {
        let placed = |fault: Fault| fault.into_diagnostic().at(&self.expression.place(), "");
        let attributes: Vec<_> = (self.attributes.iter())
            .map(|(name, get)| (Rc::clone(name), get(instance, now)))
            .collect();
        self.scope.allow_steps(STEPS_PER_INSTANCE);
        for test in &self.tests {
            let misspelt = test.check_for(instance, &attributes, &self.scope);
            misspelt.map_err(placed)?.map_or(Ok(()), Err)?;
        }
        let value = Value::object(attributes);
        match self.scope.evaluate(
            expression,
            Some(Subject {
                name: "instance",
                value: &value,
            }),
        ) {
            Ok(result) => result.to_bool().map_err(placed),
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

fn checked_tests(expression: &Expression, reader: &mut Reader) -> Result<Vec<Test>, Fault> {
    if reader.scope.is_exhausted() {
        return Ok(Vec::new());
    }
    let tests = spelling::tests(expression, reader.scope)?;
    for test in &tests {
        if let Some(found) = test.check(reader.scope)? {
            reader.report(discreet(found, expression, reader.scope));
        }
    }
    Ok(tests)
}
