//! `variable` blocks, and the values given for them from outside.

use std::collections::HashMap;
use std::path::Path;

use super::files::{Text, has_extension};
use super::reader::Reader;
use super::{Input, Inputs};
use crate::diagnostic::{Diagnostic, Place, Source};
use crate::lang::{self, Block, Constraint, Expression, Scope, Value, suggestion};

pub struct Variables<'a> {
    all: Vec<Variable<'a>>,
    indexes: HashMap<&'a str, usize>,
    /// An error for each variable that nothing gives a value.
    pub missing: Vec<Diagnostic>,
}

struct Variable<'a> {
    name: &'a str,
    block: &'a Block,
    constraint: Option<Constraint>,
    is_nullable: bool,
    default: Option<Given>,
    given: Option<Given>,
    value: Option<Value>,
}

struct Given {
    /// `None` if it could not be read, which has been reported.
    value: Option<Value>,
    origin: Origin,
}

enum Origin {
    Place(Place),
    /// An option, an environment variable or a JSON file.
    Named(String),
}

impl Origin {
    fn blame(&self, mut error: Diagnostic) -> Diagnostic {
        match self {
            Self::Place(place) => return error.at(place, "the value is given here"),
            Self::Named(name) => error.message.push_str(&format!(" (from {name})")),
        }
        error
    }
}

impl<'a> Variables<'a> {
    /// The reader's scope has no variables yet, so defaults and values cannot refer to any.
    pub fn read(blocks: &'a [Block], inputs: &Inputs, reader: &mut Reader) -> Self {
        let all: Vec<_> = blocks
            .iter()
            .filter_map(|block| Variable::read(block, reader))
            .collect();
        let indexes = all
            .iter()
            .enumerate()
            .map(|(index, variable)| (variable.name, index))
            .collect();
        let mut variables = Self {
            all,
            indexes,
            missing: Vec::new(),
        };
        for option in &inputs.options {
            match option {
                Input::Value { name, text } => variables.take_option(name, text, reader),
                Input::File(path) => _ = variables.take_file(path, reader),
            }
        }
        for (name, text) in &inputs.environment {
            if let Some(variable) = variables
                .get(name)
                .filter(|variable| variable.given.is_none())
            {
                variable.take_text(text, format!("RENEWCTL_VAR_{name}"), reader);
            }
        }
        for variable in &mut variables.all {
            variables.missing.extend(variable.settle(reader).err());
        }
        variables
    }

    pub fn define(&self, scope: &mut Scope) {
        for variable in &self.all {
            scope.define("var", variable.name, variable.value.clone());
        }
    }

    /// Runs the `validation` blocks, which may use locals and other variables.
    pub fn validate(&self, reader: &mut Reader) {
        for variable in &self.all {
            for rule in variable
                .block
                .body
                .blocks
                .iter()
                .filter(|block| block.keyword.text == "validation")
            {
                variable.validate(rule, reader);
            }
        }
    }

    fn get(&mut self, name: &str) -> Option<&mut Variable<'a>> {
        self.all.get_mut(*self.indexes.get(name)?)
    }

    fn undeclared(&self, mut diagnostic: Diagnostic, name: &str) -> Diagnostic {
        diagnostic.hint = suggestion(name, self.all.iter().map(|variable| variable.name));
        diagnostic
    }

    fn take_option(&mut self, name: &str, text: &str, reader: &mut Reader) {
        match self.get(name) {
            Some(variable) => variable.take_text(text, format!("--var {name}"), reader),
            None => {
                let error = Diagnostic::error(format!(
                    "--var sets `{name}`, which the config does not declare"
                ));
                reader.report(self.undeclared(error, name));
            }
        }
    }

    fn take_file(&mut self, path: &Path, reader: &mut Reader) -> Option<()> {
        let file = path.to_string_lossy();
        let source = reader.findings.source(&file, Text::at(path))?;
        let mut values = Vec::new();
        if has_extension(path, "json") || source.text.trim_start().starts_with('{') {
            let read = lang::from_json(&source.text).and_then(|value| match value {
                Value::Mapping(entries) => Ok(entries),
                other => Err(other.mismatch("an object of names and values")),
            });
            let entries = reader
                .findings
                .take(read.map_err(|fault| fault.within(&file).into_diagnostic()))?;
            for (name, value) in &entries.items {
                values.push((
                    name.to_string(),
                    Given {
                        value: Some(value.clone()),
                        origin: Origin::Named(file.to_string()),
                    },
                ));
            }
        } else {
            let body = reader.findings.take(lang::parse_body(&source))?;
            for block in &body.blocks {
                let error =
                    Diagnostic::error("a variable file holds no blocks, only `NAME = VALUE`");
                reader.report(error.at(&block.header(), ""));
            }
            values.extend(body.attributes.iter().map(|attribute| {
                (
                    attribute.name.text.clone(),
                    Given::read(&attribute.value, reader),
                )
            }));
        }
        for (name, given) in values {
            match self.get(&name) {
                Some(variable) => variable.given = Some(given),
                None => {
                    // The line is not shown: a file shared with Terraform may hold keys.
                    let from = match given.origin {
                        Origin::Place(place) => place.to_string(),
                        Origin::Named(file) => file,
                    };
                    let warning = Diagnostic::warning(format!(
                        "{from} sets `{name}`, which the config does not declare"
                    ));
                    reader.report(self.undeclared(warning, &name));
                }
            }
        }
        Some(())
    }
}

impl Given {
    fn read(expression: &Expression, reader: &mut Reader) -> Self {
        let origin = Origin::Place(expression.place());
        if expression
            .references()
            .iter()
            .any(|reference| matches!(reference.root, "var" | "local"))
        {
            let error = Diagnostic::error("a variable's value cannot use variables or locals");
            reader.report(
                error
                    .at(&expression.place(), "")
                    .hint("compute it in `locals`"),
            );
            return Self {
                value: None,
                origin,
            };
        }
        Self {
            value: reader.value(expression),
            origin,
        }
    }
}

impl<'a> Variable<'a> {
    fn read(block: &'a Block, reader: &mut Reader) -> Option<Self> {
        reader.check_names(
            block,
            &["type", "default", "description", "nullable"],
            &["validation"],
        );
        let body = &block.body;
        reader.plain(body, "description", Value::to_text);
        Some(Self {
            name: &block.labels.first()?.text,
            block,
            constraint: body.get("type").and_then(|written| {
                reader
                    .findings
                    .take(Constraint::parse(written, reader.scope))
            }),
            is_nullable: reader
                .plain(body, "nullable", Value::to_bool)
                .unwrap_or(true),
            default: body
                .get("default")
                .map(|written| Given::read(written, reader)),
            given: None,
            value: None,
        })
    }

    /// Text is taken as it is, unless the variable holds a collection.
    fn take_text(&mut self, text: &str, origin: String, reader: &mut Reader) {
        let default = self
            .default
            .as_ref()
            .and_then(|default| default.value.as_ref());
        let is_expression = match &self.constraint {
            Some(constraint) => !constraint.is_primitive(),
            None => matches!(default, Some(Value::Sequence(_) | Value::Mapping(_))),
        };
        let value = if is_expression {
            let parsed = reader.findings.take(lang::parse_expression(&Source::new(
                format!("<{origin}>"),
                text.to_owned(),
            )));
            parsed.and_then(|expression| Given::read(&expression, reader).value)
        } else {
            Some(text.into())
        };
        self.given = Some(Given {
            value,
            origin: Origin::Named(origin),
        });
    }

    /// Picks the value and converts it. The error is for having none.
    fn settle(&mut self, reader: &mut Reader) -> Result<(), Diagnostic> {
        let is_null = |given: &Given| given.value.as_ref().is_some_and(Value::is_null);
        if !self.is_nullable && self.default.is_some() {
            self.given.take_if(|given| is_null(given));
        }
        let default = self
            .default
            .as_ref()
            .map(|default| self.convert(default, reader));
        let given = self.given.as_ref().map(|given| self.convert(given, reader));
        let name = self.name;
        self.value = given.or(default).ok_or_else(|| {
            Diagnostic::error(format!("`var.{name}` has no value"))
                .at(&self.block.header(), "")
                .hint(format!("give it a `default`, or set it with --var {name}=VALUE, --var-file or RENEWCTL_VAR_{name}"))
        })?;
        Ok(())
    }

    fn convert(&self, given: &Given, reader: &mut Reader) -> Option<Value> {
        let value = given.value.as_ref()?;
        let converted = match &self.constraint {
            _ if value.is_null() && !self.is_nullable => Err(value.mismatch("a value")),
            Some(constraint) => constraint.apply(value, reader.scope),
            None => Ok(value.clone()),
        };
        reader.findings.take(converted.map_err(|fault| {
            let error = given.origin.blame(
                fault
                    .within(format_args!("invalid value for `var.{}`", self.name))
                    .into_diagnostic(),
            );
            error.at(&self.block.header(), "")
        }))
    }

    fn validate(&self, rule: &Block, reader: &mut Reader) {
        reader.check_names(rule, &["condition", "error_message"], &[]);
        let condition = reader.required(rule, "condition", Value::to_bool);
        let failed = condition.filter(|condition| !condition.value);
        // The message may make sense, and evaluate, only for a bad value.
        if let (None, Some(message)) = (&failed, rule.body.get("error_message")) {
            reader.check(message, None);
            return;
        }
        let message = reader.required(rule, "error_message", Value::to_text);
        if let Some(failed) = failed {
            let message = message
                .as_ref()
                .map_or("its condition does not hold", |message| {
                    message.value.trim()
                });
            let error =
                Diagnostic::error(format!("invalid value for `var.{}`: {message}", self.name))
                    .at(&failed.place, "this does not hold");
            reader.report(match self.given.as_ref().or(self.default.as_ref()) {
                Some(given) => given.origin.blame(error),
                None => error,
            });
        }
    }
}
