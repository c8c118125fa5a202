//! Policies: settings for whatever matches.

use std::rc::Rc;

use jiff::Timestamp;

use super::matcher::Matcher;
use super::provider::Providers;
use super::reader::Reader;
use super::{Settings, settings};
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Block, Expression, Failure, Scope, Subject, Type, Value};
use crate::model::{Instance, Kind};

/// What `where` may spend on each instance, on top of what the config has left.
const STEPS_PER_INSTANCE: usize = 1000;

type Getter = fn(&Instance, Timestamp) -> Value;

/// What `where` sees of an instance, in the order of the names.
const ATTRIBUTES: [(&str, Getter); 10] = [
    ("age_days", |instance, now| {
        instance
            .age_days(now)
            .map_or(Value::Null(Type::Number), Value::from)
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
    ("region", |instance, _| {
        instance
            .region
            .as_deref()
            .map_or(Value::Null(Type::String), Value::from)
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

pub struct Policy {
    pub name: String,
    /// The block's header.
    pub place: Place,
    /// An index into `Config::providers`.
    pub provider: usize,
    pub priority: i64,
    pub settings: Settings,
    matcher: Matcher,
    condition: Option<Condition>,
}

/// A `where` expression.
struct Condition {
    expression: Expression,
    scope: Rc<Scope>,
    /// Only the attributes that it uses are built for each instance.
    attributes: Vec<(Rc<str>, Getter)>,
}

impl Policy {
    /// Whether `match` and `where` both hold. An error names the instance.
    pub fn matches(&self, instance: &Instance, now: Timestamp) -> Result<bool, Diagnostic> {
        if !self.matcher.matches(instance) {
            return Ok(false);
        }
        let Some(condition) = &self.condition else {
            return Ok(true);
        };
        condition.holds(instance, now).map_err(|mut error| {
            error.message = format!(
                "the `where` of policy.{} fails for {}: {}",
                self.name, instance.id, error.message
            );
            error
        })
    }

    /// Whether any instance of this kind could match, so that it has to be read.
    pub fn may_match(&self, kind: Kind) -> bool {
        self.matcher.may_match(kind)
    }

    /// Whether `match` or `where` could look at an instance's tags.
    pub fn reads_tags(&self) -> bool {
        let in_condition = |condition: &Condition| {
            condition
                .attributes
                .iter()
                .any(|(name, _)| &**name == "tags")
        };
        self.matcher.reads_tags() || self.condition.as_ref().is_some_and(in_condition)
    }
}

impl Condition {
    fn read(block: &Block, scope: &Rc<Scope>, reader: &mut Reader) -> Option<Self> {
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
        })
    }

    fn holds(&self, instance: &Instance, now: Timestamp) -> Result<bool, Diagnostic> {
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

pub(super) fn read(
    blocks: &[Block],
    providers: &mut Providers,
    scope: &Rc<Scope>,
    reader: &mut Reader,
) -> Vec<Policy> {
    blocks
        .iter()
        .filter_map(|block| read_block(block, providers, scope, reader))
        .collect()
}

fn read_block(
    block: &Block,
    providers: &mut Providers,
    scope: &Rc<Scope>,
    reader: &mut Reader,
) -> Option<Policy> {
    let name = block.labels.first()?.text.clone();
    let names = [
        &["where", "priority"][..],
        &settings::names(None),
        &["provider"],
    ]
    .concat();
    reader.check_names(block, &names, &["match"]);
    let matcher = reader
        .single_block(&block.body, "match")
        .map(|block| Matcher::read(block, reader));
    if matcher.is_none() && block.body.get("where").is_none() && block.body.get("match").is_none() {
        reader.report(
            Diagnostic::error(format!("policy.{name} does not say what it applies to"))
                .at(&block.header(), "")
                .hint("add a `match` block or a `where`; an empty `match {}` matches everything"),
        );
    }
    Some(Policy {
        name,
        place: block.header(),
        priority: reader
            .plain(&block.body, "priority", Value::to_whole)
            .unwrap_or_default(),
        settings: settings::read(&block.body, reader),
        matcher: matcher.unwrap_or_default(),
        condition: Condition::read(block, scope, reader),
        provider: providers.resolve(&block.body, reader)?,
    })
}
