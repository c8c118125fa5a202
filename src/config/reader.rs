//! Reads attributes as typed values, and collects what is wrong instead of stopping at it.

use std::collections::HashSet;
use std::sync::Arc;

use super::files::Text;
use super::{Settings, Written};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, Source};
use crate::lang::{
    Block, Body, Expression, Failure, Fault, Scope, Subject, Value, limits, suggestion,
};

const BLANK: &str = "null leaves it alone; for a blank cell, write `CELL == \"\" ? null : CELL`";

#[derive(Default)]
pub struct Findings {
    found: Vec<Diagnostic>,
    errors: usize,
    /// One mistake in a block with `for_each` would otherwise be reported for each element.
    seen: HashSet<(String, Option<(String, usize)>)>,
}

impl Findings {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        let place = diagnostic
            .places
            .first()
            .map(|(place, _)| (place.source.name.clone(), place.span.start));
        let is_error = diagnostic.severity == Severity::Error;
        let has_room = if is_error {
            !self.is_full()
        } else {
            self.found.len() < limits::ERRORS
        };
        if has_room && self.seen.insert((diagnostic.message.clone(), place)) {
            self.errors += usize::from(is_error);
            self.found.push(diagnostic);
        }
    }

    pub fn add_error(&mut self, error: &anyhow::Error) {
        self.add(Diagnostic::error(format!("{error:#}")));
    }

    pub fn extend(&mut self, diagnostics: Vec<Diagnostic>) {
        diagnostics
            .into_iter()
            .for_each(|diagnostic| self.add(diagnostic));
    }

    pub fn take<T>(&mut self, result: Result<T, impl Into<Diagnostics>>) -> Option<T> {
        result.map_err(|errors| self.extend(errors.into().0)).ok()
    }

    pub fn source(&mut self, name: &str, text: anyhow::Result<Text>) -> Option<Arc<Source>> {
        let text = text.map_err(|error| self.add_error(&error)).ok()?;
        self.extend(Vec::from_iter(text.warning));
        Some(Source::new(name, text.content))
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn is_full(&self) -> bool {
        self.errors >= limits::ERRORS
    }

    /// The warnings, or everything if there is an error; in the order of the files.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>, Diagnostics> {
        self.found.sort_by_cached_key(|found| {
            found
                .places
                .first()
                .map(|(place, _)| (place.source.name.clone(), place.span.start))
        });
        if self.is_full() {
            self.found.push(Diagnostic::warning(format!(
                "stopped after {} errors; there may be more",
                limits::ERRORS
            )));
        }
        if self.has_errors() {
            Err(Diagnostics(self.found))
        } else {
            Ok(self.found)
        }
    }
}

/// Keeps a sensitive value out of what is said about an expression that uses it.
pub fn discreet(mut found: Diagnostic, expression: &Expression, scope: &Scope) -> Diagnostic {
    if scope.is_sensitive(expression) {
        found.message = format!("this value is faulty; {HIDDEN}");
        found.hint = None;
    }
    found
}

pub const HIDDEN: &str = "the details are hidden, since they involve a sensitive variable";

/// The element of `for_each` that is being read.
pub struct Element {
    pub each: Value,
    pub address: String,
}

pub struct Reader<'a> {
    pub scope: &'a Scope,
    pub findings: &'a mut Findings,
    pub element: Option<Element>,
    /// Counts the expressions that gave no usable value, which tells that from a null.
    pub failures: usize,
}

impl<'a> Reader<'a> {
    pub fn new(scope: &'a Scope, findings: &'a mut Findings) -> Self {
        Self {
            scope,
            findings,
            element: None,
            failures: 0,
        }
    }

    pub fn report(&mut self, mut diagnostic: Diagnostic) {
        if let (Some(element), Some((_, label))) = (&self.element, diagnostic.places.first_mut()) {
            *label = format!("in {}", element.address);
        }
        self.findings.add(diagnostic);
    }

    /// Reports the attributes and inner blocks that `block` cannot have.
    pub fn check_names(&mut self, block: &Block, attributes: &[&str], blocks: &[&str]) {
        let owner = match (block.keyword.text.as_str(), block.labels.first()) {
            ("resource", Some(kind)) => &kind.text,
            _ => &block.keyword.text,
        };
        let hint = |name: &str| {
            let all = [attributes, blocks].concat();
            suggestion(name, all.iter().copied())
                .unwrap_or_else(|| format!("it takes {}", all.join(", ")))
        };
        for name in block
            .body
            .attributes
            .iter()
            .map(|attribute| &attribute.name)
        {
            let text = name.text.as_str();
            if blocks.contains(&text) {
                let error = Diagnostic::error(format!("`{text}` is a block, not an attribute"));
                self.report(
                    error
                        .at(&name.place, "")
                        .hint(format!("write `{text} {{`, without the `=`")),
                );
            } else if ["secret_id", "secret_key", "security_token"].contains(&text) {
                // It has no place, so that the line with the key is not shown.
                let error = Diagnostic::error(format!(
                    "{}: a config holds no keys, so `{text}` cannot be set",
                    name.place
                ));
                self.report(error.hint(
                    "set TENCENTCLOUD_SECRET_ID and TENCENTCLOUD_SECRET_KEY, or name a `profile`",
                ));
            } else if !attributes.contains(&text) {
                self.report(
                    Diagnostic::error(format!("`{owner}` has no attribute `{text}`"))
                        .at(&name.place, "")
                        .hint(hint(text)),
                );
            }
        }
        for inner in &block.body.blocks {
            let text = inner.keyword.text.as_str();
            let error = if attributes.contains(&text) {
                Diagnostic::error(format!("`{text}` is an attribute, not a block"))
                    .hint(format!("write `{text} = {{`"))
            } else if !blocks.contains(&text) {
                Diagnostic::error(format!("`{owner}` has no block `{text}`")).hint(hint(text))
            } else if !inner.labels.is_empty() {
                Diagnostic::error(format!("a `{text}` block takes no label"))
            } else {
                continue;
            };
            self.report(error.at(&inner.header(), ""));
        }
    }

    /// The inner block that may appear once.
    pub fn single_block<'b>(&mut self, body: &'b Body, keyword: &str) -> Option<&'b Block> {
        let mut blocks = body
            .blocks
            .iter()
            .filter(|block| block.keyword.text == keyword);
        let first = blocks.next()?;
        for extra in blocks {
            self.report(super::layout::declared_twice(
                keyword,
                &extra.header(),
                &first.header(),
            ));
        }
        Some(first)
    }

    /// Whether the expression uses only names that exist.
    pub fn check(&mut self, expression: &Expression, subject: Option<(&str, &[&str])>) -> bool {
        let errors = if self.findings.is_full() {
            return false;
        } else {
            self.scope.check(expression, subject)
        };
        let is_sound = errors.iter().all(|it| it.severity == Severity::Warning);
        self.findings.extend(errors);
        is_sound
    }

    fn subject(&self) -> Option<Subject<'_>> {
        self.element.as_ref().map(|element| Subject {
            name: "each",
            value: &element.each,
        })
    }

    pub fn evaluate(&mut self, expression: &Expression) -> Option<Value> {
        match self.scope.evaluate(expression, self.subject()) {
            Ok(value) => {
                for warning in self.scope.take_warnings(expression) {
                    self.report(discreet(warning, expression, self.scope));
                }
                return Some(value);
            }
            Err(Failure::Error(error)) => self.report(discreet(error, expression, self.scope)),
            Err(Failure::Inherited) => {}
        }
        self.failures += 1;
        None
    }

    /// Checks and evaluates. A block with `for_each` has been checked once for all its elements.
    pub fn value(&mut self, expression: &Expression) -> Option<Value> {
        if self.element.is_none() && !self.check(expression, None) {
            self.failures += 1;
            return None;
        }
        self.evaluate(expression)
    }

    /// `None` if the attribute is absent, null or wrong.
    pub fn optional<T>(
        &mut self,
        body: &Body,
        name: &str,
        convert: impl FnOnce(&Value) -> Result<T, Fault>,
    ) -> Option<Written<T>> {
        let expression = body.get(name)?;
        let value = self.value(expression).filter(|value| !value.is_null())?;
        if self.scope.is_exhausted() {
            return None;
        }
        let is_sensitive = || self.scope.is_sensitive(expression);
        if name == "for_each" && is_sensitive() {
            let message = "`for_each` cannot use a sensitive variable, since a plan shows its keys";
            self.report(Diagnostic::error(message).at(&expression.place(), ""));
            self.failures += 1;
            return None;
        } else if name == "external_id" && is_sensitive() {
            let message = "this is sensitive, but a saved plan and a plan's JSON hold it";
            self.report(Diagnostic::warning(message).at(&expression.place(), ""));
        }
        // `for_each` is read without being copied, and its elements are paid for one by one.
        let cost = if name == "for_each" {
            0
        } else {
            value.bytes() / limits::ELEMENT_BYTES
        };
        match self.scope.spend_steps(cost).and_then(|()| convert(&value)) {
            Ok(value) => Some(Written {
                value,
                place: expression.place(),
            }),
            Err(mut fault) => {
                self.failures += 1;
                let is_optional = name == "region"
                    || Settings::default()
                        .written()
                        .iter()
                        .any(|(it, _)| *it == name);
                if is_optional && value.to_text().is_ok_and(|text| text.trim().is_empty()) {
                    fault = fault.hint(BLANK.to_owned());
                }
                let fault = fault.about(&value).within(format_args!("invalid `{name}`"));
                let error = self.scope.explain(fault, expression, self.subject());
                self.report(discreet(error, expression, self.scope));
                None
            }
        }
    }

    pub fn required<T>(
        &mut self,
        block: &Block,
        name: &str,
        convert: impl FnOnce(&Value) -> Result<T, Fault>,
    ) -> Option<Written<T>> {
        let failures = self.failures;
        let read = self.optional(&block.body, name, convert);
        if read.is_none() && self.failures == failures {
            self.report(match block.body.get(name) {
                Some(null) => {
                    Diagnostic::error(format!("`{name}` cannot be null")).at(&null.place(), "")
                }
                None => Diagnostic::error(format!("`{name}` is required")).at(&block.header(), ""),
            });
        }
        read
    }

    /// Like `optional`, where the place is of no further use.
    pub fn plain<T>(
        &mut self,
        body: &Body,
        name: &str,
        convert: impl FnOnce(&Value) -> Result<T, Fault>,
    ) -> Option<T> {
        self.optional(body, name, convert)
            .map(|written| written.value)
    }
}
