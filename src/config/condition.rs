//! A policy's `where`.

use std::rc::Rc;

use jiff::Timestamp;

use super::reader::{Reader, discreet};
use super::spelling::{self, Test};
use crate::diagnostic::{Diagnostic, Source};
use crate::lang::{
    Block, Expression, Failure, Fault, Outcome, Scope, Subject, Type, Value, parse_expression,
};
use crate::model::{Instance, Renewal};

/// What `where` may spend on each instance, on top of what the config has left.
const STEPS_PER_INSTANCE: usize = 1000;

/// Reading these takes permissions that a `where` on the whole instance did not always need.
const BY_NAME_ONLY: [&str; 2] = ["attached_to", "project"];

const FALLBACK: &str = "where a value can be null or a tag missing, write `try(CONDITION, false)`";

type Getter = fn(&Instance, Timestamp) -> Value;

/// What `where` sees of an instance, in the order of the names.
const ATTRIBUTES: [(&str, Getter); 12] = [
    ("age_days", |it, now| days(it.age_days(now))),
    ("attached_to", |it, _| text(it.attached_to.as_deref())),
    ("charge_type", |it, _| it.charge_type.name().into()),
    ("expires_in_days", |it, now| days(it.expires_in_days(now))),
    ("id", |it, _| it.id.as_str().into()),
    ("name", |it, _| it.name.as_str().into()),
    ("product", |it, _| it.product().into()),
    ("project", |it, _| text(it.project.as_deref())),
    ("region", |it, _| text(it.region.as_deref())),
    ("renewal", |it, _| text(it.renewal.map(Renewal::name))),
    ("tags", |it, _| tags(it)),
    ("type", |it, _| it.kind.name().into()),
];

fn days(days: Option<i64>) -> Value {
    days.map_or(Value::Null(Type::Number), Value::from)
}

fn text(text: Option<&str>) -> Value {
    text.map_or(Value::Null(Type::String), Value::from)
}

fn tags(instance: &Instance) -> Value {
    let tag = |(key, value): (&String, &String)| (Value::key(key), value.as_str().into());
    Value::mapping(Some(Type::String), instance.tags.iter().map(tag).collect())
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
        let names = ATTRIBUTES.map(|(name, _)| name);
        if !reader.check(expression, Some(("instance", &names))) {
            return None;
        }
        let mut used = expression.references();
        used.retain(|reference| reference.root == "instance");
        if used.is_empty() {
            reader.required(block, "where", Value::to_bool);
        }
        let is_used = |name| {
            let is_implied = !BY_NAME_ONLY.contains(&name);
            used.iter()
                .any(|it| it.member.map_or(is_implied, |member| member == name))
        };
        let attributes = ATTRIBUTES.into_iter().filter(|(name, _)| is_used(name));
        Some(Self {
            expression: expression.clone(),
            scope: Rc::clone(scope),
            attributes: attributes.map(|(name, get)| (name.into(), get)).collect(),
            tests: checked_tests(expression, scope, reader).unwrap_or_else(|fault| {
                reader.report(fault.placed(&expression.place()));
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
        let placed = |fault: Fault| fault.placed(&self.expression.place());
        let attributes: Vec<_> = (self.attributes.iter())
            .map(|(name, get)| (Rc::clone(name), get(instance, now)))
            .collect();
        self.scope.budget.grant(STEPS_PER_INSTANCE);
        for test in &self.tests {
            let misspelt = test.check_for(instance, &attributes);
            misspelt.map_err(placed)?.map_or(Ok(()), Err)?;
        }
        let (name, value) = ("instance", &Value::object(attributes));
        let subject = Some(Subject { name, value });
        match self.scope.evaluate(expression, subject) {
            Ok(result) => result.to_bool().map_err(placed),
            Err(Failure::Error(error))
                if error.message.contains("null") || error.message.contains("no key") =>
            {
                Err(error.hint(FALLBACK))
            }
            Err(Failure::Error(error)) => Err(error),
            Err(Failure::Inherited) => {
                Err(placed(Fault::new("it uses a variable that has no value")))
            }
        }
    }
}

fn checked_tests(
    expression: &Expression,
    scope: &Rc<Scope>,
    reader: &mut Reader,
) -> Outcome<Vec<Test>> {
    if scope.budget.is_exhausted() {
        return Ok(Vec::new());
    }
    let tests = spelling::tests(expression, scope)?;
    for test in &tests {
        if let Some(found) = test.check()? {
            reader.report_about(expression, found);
        }
    }
    Ok(tests)
}
