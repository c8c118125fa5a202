//! Reads attributes as typed values.

use super::findings::{Findings, declared_twice};
use super::{Settings, Written};
use crate::diagnostic::{Diagnostic, Severity};
use crate::lang::{
    Block, Body, Expression, Extra, Failure, Outcome, Scope, Subject, Value, suggestion_or_list,
};

const BLANK: &str = "null leaves it alone; for a blank cell, write `CELL == \"\" ? null : CELL`";

const KEYS: &str = "set TENCENTCLOUD_SECRET_ID and TENCENTCLOUD_SECRET_KEY, or name a `profile`";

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

    /// Reports what may tell the value of `expression`.
    pub fn report_about(&mut self, expression: &Expression, found: Diagnostic) {
        self.report(discreet(found, expression, self.scope));
    }

    /// Reports the attributes and inner blocks that `block` cannot have.
    pub fn check_names(&mut self, block: &Block, attributes: &[&str], blocks: &[&str]) {
        let owner = match (block.keyword.text.as_str(), block.labels.first()) {
            ("resource", Some(kind)) => &kind.text,
            _ => &block.keyword.text,
        };
        let hint = |name| suggestion_or_list(name, &[attributes, blocks].concat(), "it takes");
        for name in block.body.names() {
            let (text, place) = (name.text.as_str(), &name.place);
            self.report(if blocks.contains(&text) {
                let error = place.error(format!("`{text}` is a block, not an attribute"));
                error.hint(format!("write `{text} {{`, without the `=`"))
            } else if ["secret_id", "secret_key", "security_token"].contains(&text) {
                // It has no place, so that the line with the key is not shown.
                let message = format!("{place}: a config holds no keys, so `{text}` cannot be set");
                Diagnostic::error(message).hint(KEYS)
            } else if !attributes.contains(&text) {
                let error = place.error(format!("`{owner}` has no attribute `{text}`"));
                error.hint(hint(text))
            } else {
                continue;
            });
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
        let mut blocks = body.blocks_named(keyword);
        let first = blocks.next()?;
        for extra in blocks {
            self.report(declared_twice(keyword, &extra.header(), &first.header()));
        }
        Some(first)
    }

    /// Whether the expression uses only names that exist.
    pub fn check(&mut self, expression: &Expression, extra: Extra) -> bool {
        if self.findings.is_full() {
            return false;
        }
        let errors = self.scope.check(expression, extra);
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
                    self.report_about(expression, warning);
                }
                return Some(value);
            }
            Err(Failure::Error(error)) => self.report_about(expression, error),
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
        convert: impl FnOnce(&Value) -> Outcome<T>,
    ) -> Option<Written<T>> {
        let expression = body.get(name)?;
        let value = self.value(expression).filter(|value| !value.is_null())?;
        if self.scope.budget.is_exhausted() {
            return None;
        }
        let is_sensitive = || self.scope.is_sensitive(expression);
        if name == "for_each" && is_sensitive() {
            let message = "`for_each` cannot use a sensitive variable, since a plan shows its keys";
            self.report(expression.place().error(message));
            self.failures += 1;
            return None;
        } else if name == "external_id" && is_sensitive() {
            let message = "this is sensitive, but a saved plan and a plan's JSON hold it";
            self.report(expression.place().warning(message));
        }
        // `for_each` is read without being copied, and its elements are paid for one by one.
        let bytes = if name == "for_each" { 0 } else { value.bytes() };
        let paid = self.scope.budget.spend_bytes(bytes);
        match paid.and_then(|()| convert(&value)) {
            Ok(value) => Some(Written {
                value,
                place: expression.place(),
            }),
            Err(mut fault) => {
                self.failures += 1;
                let is_optional = name == "region" || Settings::names(None).contains(&name);
                if is_optional && value.to_text().is_ok_and(|text| text.trim().is_empty()) {
                    fault = fault.hint(BLANK);
                }
                let fault = fault.about(&value).within(format_args!("invalid `{name}`"));
                let error = self.scope.explain(fault, expression, self.subject());
                self.report_about(expression, error);
                None
            }
        }
    }

    pub fn required<T>(
        &mut self,
        block: &Block,
        name: &str,
        convert: impl FnOnce(&Value) -> Outcome<T>,
    ) -> Option<Written<T>> {
        let failures = self.failures;
        let read = self.optional(&block.body, name, convert);
        if read.is_none() && self.failures == failures {
            self.report(match block.body.get(name) {
                Some(null) => null.place().error(format!("`{name}` cannot be null")),
                None => block.header().error(format!("`{name}` is required")),
            });
        }
        read
    }

    /// Like `optional`, where the place is of no further use.
    pub fn plain<T>(
        &mut self,
        body: &Body,
        name: &str,
        convert: impl FnOnce(&Value) -> Outcome<T>,
    ) -> Option<T> {
        Some(self.optional(body, name, convert)?.value)
    }
}
