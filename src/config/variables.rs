//! `variable` blocks, and the values given for them from outside.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;

use super::files::{Text, has_extension};
use super::findings::Findings;
use super::reader::{HIDDEN, Reader};
use super::{Files, Input, Inputs, neighbours};
use crate::diagnostic::{Diagnostic, Place, Source};
use crate::lang::{
    self, Attribute, Block, Constraint, Expression, Fault, Outcome, Scope, Value, suggestion,
};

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
    is_sensitive: bool,
    default: Option<Given>,
    given: Option<Given>,
    /// Stays true when a null gives way to the default.
    is_given: bool,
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
        let read = |block| Variable::read(block, reader);
        let all: Vec<_> = blocks.iter().filter_map(read).collect();
        let mut variables = Self {
            indexes: all.iter().map(|variable| variable.name).zip(0..).collect(),
            all,
            missing: Vec::new(),
        };
        for option in &inputs.options {
            match option {
                Input::Value { name, text } => variables.take_option(name, text, reader),
                Input::File(path) => _ = variables.take_file(path, reader),
            }
        }
        for (name, text) in &inputs.environment {
            if let Some(variable) = variables.get(name).filter(|it| it.given.is_none()) {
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
            if variable.is_sensitive {
                scope.mark_sensitive("var", variable.name);
            }
        }
    }

    /// A warning for each value that Terraform would pick up, of a variable that was given none.
    pub fn overlooked(&self, files: &dyn Files, inputs: &Inputs) -> Vec<Diagnostic> {
        let is_open = |name: &&String| {
            let variable = self.indexes.get(name.as_str()).map(|at| &self.all[*at]);
            variable.is_some_and(|variable| !variable.is_given)
        };
        let mut warnings = Vec::new();
        for (file, names) in neighbours::automatic_variable_files(files) {
            let open: Vec<_> = names.iter().filter(is_open).map(String::as_str).collect();
            if !open.is_empty() {
                let names = open.join("`, `");
                let message =
                    format!("{file} sets `{names}`, but is not read without `--var-file {file}`");
                warnings.push(Diagnostic::warning(message));
            }
        }
        for name in inputs.terraform_environment.iter().filter(is_open) {
            let message = format!("TF_VAR_{name} is not read; set RENEWCTL_VAR_{name}");
            warnings.push(Diagnostic::warning(message));
        }
        warnings
    }

    /// Runs the `validation` blocks, which may use locals and other variables.
    pub fn validate(&self, reader: &mut Reader) {
        for variable in &self.all {
            for rule in variable.block.body.blocks_named("validation") {
                variable.validate(rule, reader);
            }
        }
    }

    fn get(&mut self, name: &str) -> Option<&mut Variable<'a>> {
        self.all.get_mut(*self.indexes.get(name)?)
    }

    fn undeclared(&self, origin: impl Display, name: &str) -> Diagnostic {
        let message = format!("{origin} sets `{name}`, which the config does not declare");
        let names = self.all.iter().map(|variable| variable.name);
        let fault = Fault::new(message).maybe_hint(suggestion(name, names));
        fault.into_diagnostic()
    }

    fn take_option(&mut self, name: &str, text: &str, reader: &mut Reader) {
        match self.get(name) {
            Some(variable) => variable.take_text(text, format!("--var {name}"), reader),
            None => reader.report(self.undeclared("--var", name)),
        }
    }

    fn take_file(&mut self, path: &Path, reader: &mut Reader) -> Option<()> {
        let file = path.to_string_lossy();
        let source = reader.findings.source(&file, Text::at(path))?;
        if source.text.trim().is_empty() {
            let message = format!("{file} is empty, so it sets no variable");
            reader.report(Diagnostic::warning(message));
        }
        if has_extension(path, "json") || source.text.trim_start().starts_with('{') {
            let taken = self.take_json(&source, reader);
            let taken = taken.map_err(|fault| fault.within(file).into_diagnostic());
            return reader.findings.take(taken);
        }
        let body = reader.findings.take(lang::parse_body(&source))?;
        for block in &body.blocks {
            let message = "a variable file holds no blocks, only `NAME = VALUE`";
            reader.report(block.header().error(message));
        }
        let mut warnings = Vec::new();
        for Attribute { name, value } in &body.attributes {
            match self.get(&name.text) {
                Some(it) => it.given = Some(Given::read(value, it.is_sensitive, reader)),
                // The line is not shown: a file shared with Terraform may hold keys.
                None => warnings.push(self.undeclared(value.place(), &name.text).into_warning()),
            }
        }
        reader.findings.extend(warnings);
        Some(())
    }

    fn take_json(&mut self, source: &Source, reader: &mut Reader) -> Outcome<()> {
        let (value, doubts) = lang::from_json(&source.text)?;
        for doubt in doubts {
            reader.report(doubt.within(&source.name).into_diagnostic().into_warning());
        }
        let Value::Mapping(entries) = value else {
            return Err(Fault::new("expected an object of names and values"));
        };
        for (name, value) in &entries.items {
            let (value, origin) = (Some(value.clone()), Origin::Named(source.name.clone()));
            match self.get(name) {
                Some(variable) => variable.given = Some(Given { value, origin }),
                None => reader.report(self.undeclared(&source.name, name).into_warning()),
            }
        }
        Ok(())
    }
}

impl Given {
    fn read(expression: &Expression, is_sensitive: bool, reader: &mut Reader) -> Self {
        let (place, read) = (expression.place(), |it: &mut Reader| plain(expression, it));
        let (value, origin) = if is_sensitive {
            let place = place.to_string();
            (unseen(&place, reader, read), Origin::Named(place))
        } else {
            (read(reader), Origin::Place(place))
        };
        Self { value, origin }
    }
}

/// The value of an expression that must stand by itself.
fn plain(expression: &Expression, reader: &mut Reader) -> Option<Value> {
    let references = expression.references();
    if references
        .iter()
        .any(|it| matches!(it.root, "var" | "local"))
    {
        let message = "a variable's value cannot use variables or locals";
        let error = expression.place().error(message);
        reader.report(error.hint("compute it in `locals`"));
        return None;
    }
    reader.value(expression)
}

/// Reads a sensitive value, and reports no more than that it is faulty and where it came from.
fn unseen(
    origin: &str,
    reader: &mut Reader,
    read: impl FnOnce(&mut Reader) -> Option<Value>,
) -> Option<Value> {
    let mut findings = Findings::default();
    let value = read(&mut Reader::new(reader.scope, &mut findings));
    let error = Diagnostic::error(format!("the value from {origin} is faulty; {HIDDEN}"));
    match findings.finish() {
        Ok(warnings) if warnings.is_empty() => {}
        Ok(_) => reader.report(error.into_warning()),
        Err(_) => reader.report(error),
    }
    value
}

impl<'a> Variable<'a> {
    fn read(block: &'a Block, reader: &mut Reader) -> Option<Self> {
        let names = ["type", "default", "description", "nullable", "sensitive"];
        reader.check_names(block, &names, &["validation"]);
        let body = &block.body;
        reader.plain(body, "description", Value::to_text);
        let is_sensitive = reader.plain(body, "sensitive", Value::to_bool) == Some(true);
        Some(Self {
            is_sensitive,
            name: &block.labels.first()?.text,
            block,
            constraint: body
                .get("type")
                .and_then(|it| reader.findings.take(Constraint::parse(it, reader.scope))),
            is_nullable: reader.plain(body, "nullable", Value::to_bool) != Some(false),
            default: body
                .get("default")
                .map(|it| Given::read(it, is_sensitive, reader)),
            given: None,
            is_given: false,
            value: None,
        })
    }

    /// Text is taken as it is, unless the variable holds a collection.
    fn take_text(&mut self, text: &str, origin: String, reader: &mut Reader) {
        let default = self.default.as_ref().and_then(|it| it.value.as_ref());
        let is_expression = match &self.constraint {
            Some(constraint) => !constraint.wanted().is_primitive(),
            None => matches!(default, Some(Value::Sequence(_) | Value::Mapping(_))),
        };
        let read = |reader: &mut Reader| {
            let source = Source::new(format!("<{origin}>"), text.to_owned());
            let expression = reader.findings.take(lang::parse_expression(&source))?;
            plain(&expression, reader)
        };
        let value = match (is_expression, self.is_sensitive) {
            (false, _) => Some(text.into()),
            (true, false) => read(reader),
            (true, true) => unseen(&origin, reader, read),
        };
        let origin = Origin::Named(origin);
        self.given = Some(Given { value, origin });
    }

    /// Picks the value and converts it. The error is for having none.
    fn settle(&mut self, reader: &mut Reader) -> Result<(), Diagnostic> {
        let is_null = |given: &Given| given.value.as_ref().is_some_and(Value::is_null);
        self.is_given = self.given.is_some();
        if !self.is_nullable && self.default.is_some() {
            self.given.take_if(|given| is_null(given));
        }
        let default = self.default.as_ref().map(|it| self.convert(it, reader));
        let given = self.given.as_ref().map(|given| self.convert(given, reader));
        let name = self.name;
        self.value = given.or(default).ok_or_else(|| {
            self.block.header().error(format!("`var.{name}` has no value"))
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
        reader.findings.take(converted.map_err(|mut fault| {
            if self.is_sensitive {
                fault = Fault::new(HIDDEN);
            }
            let fault = fault.within(format_args!("invalid value for `var.{}`", self.name));
            let error = given.origin.blame(fault.into_diagnostic());
            error.at(&self.block.header(), "")
        }))
    }

    fn validate(&self, rule: &Block, reader: &mut Reader) {
        reader.check_names(rule, &["condition", "error_message"], &[]);
        let condition = reader.required(rule, "condition", Value::to_bool);
        let failed = condition.filter(|condition| !condition.value);
        let written = rule.body.get("error_message");
        // The message may make sense, and evaluate, only for a bad value.
        if let (None, Some(written)) = (&failed, written) {
            reader.check(written, None);
            return;
        }
        let message = reader.required(rule, "error_message", Value::to_text);
        if let Some(failed) = failed {
            let is_sensitive = written.is_some_and(|it| reader.scope.is_sensitive(it));
            let message = match &message {
                Some(message) if !is_sensitive => message.value.trim(),
                _ => "its condition does not hold",
            };
            let message = format!("invalid value for `var.{}`: {message}", self.name);
            let error = Diagnostic::error(message).at(&failed.place, "this does not hold");
            reader.report(match self.given.as_ref().or(self.default.as_ref()) {
                Some(given) => given.origin.blame(error),
                None => error,
            });
        }
    }
}
