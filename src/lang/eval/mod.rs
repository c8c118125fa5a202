//! Expressions to values.

mod access;
mod budget;
mod check;
mod operators;
mod walk;

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

pub(super) use budget::Budget;

use super::fault::{Fault, Reach};
use super::functions::Patterns;
use super::syntax::Node;
use super::{Expression, Value};
use crate::diagnostic::Diagnostic;

/// What `file()` calls.
type ReadFile = Box<dyn Fn(&str) -> Result<String, Fault>>;

/// What expressions can see: named values such as `var.size`, and files.
pub struct Scope {
    /// By root, then by member. `None` is declared, but has no value yet or failed to get one.
    names: HashMap<&'static str, HashMap<String, Option<Value>>>,
    read_file: ReadFile,
    files: RefCell<HashMap<Rc<str>, Result<Value, Fault>>>,
    pub(super) patterns: Patterns,
    pub(super) budget: Budget,
    /// What `plantimestamp()` gives.
    pub(super) started: jiff::Timestamp,
}

/// The one name that differs between evaluations of an expression, such as `each`.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub name: &'a str,
    pub value: &'a Value,
}

pub enum Failure {
    Error(Diagnostic),
    /// It needs a name that has no value, or a limit was passed before; that has its own error.
    Inherited,
}

impl Scope {
    pub fn new(read_file: impl Fn(&str) -> Result<String, Fault> + 'static) -> Self {
        let here = ["module", "root"].map(|member| (member.to_owned(), Some(".".into())));
        Self {
            names: [
                ("var", HashMap::new()),
                ("local", HashMap::new()),
                ("path", here.into()),
            ]
            .into(),
            read_file: Box::new(read_file),
            files: RefCell::default(),
            patterns: Patterns::default(),
            budget: Budget::default(),
            started: jiff::Timestamp::now(),
        }
    }

    /// Makes `root.member` known. Once it has a value, that must not change.
    pub fn define(&mut self, root: &'static str, member: &str, value: Option<Value>) {
        self.names
            .entry(root)
            .or_default()
            .insert(member.to_owned(), value);
    }

    /// Allows more work, for an expression that is run on each of many subjects.
    pub fn allow_steps(&self, steps: usize) {
        self.budget.grant(steps);
    }

    /// Counts work done with values outside the evaluator against the same limit.
    pub fn spend_steps(&self, steps: usize) -> Result<(), Fault> {
        self.budget.spend(steps)
    }

    pub fn is_exhausted(&self) -> bool {
        self.budget.is_exhausted()
    }

    pub fn evaluate(
        &self,
        expression: &Expression,
        subject: Option<Subject>,
    ) -> Result<Value, Failure> {
        if self.is_exhausted() {
            return Err(Failure::Inherited);
        }
        walk::Walk::new(self, subject)
            .value(&expression.root)
            .map_err(|fault| {
                if fault.0.reach == Reach::Inherited {
                    return Failure::Inherited;
                }
                let place = fault
                    .0
                    .span
                    .unwrap_or(expression.root.span)
                    .place(&expression.source);
                Failure::Error(fault.into_diagnostic().at(&place, ""))
            })
    }

    pub(super) fn value_of(&self, node: &Node) -> Result<Value, Fault> {
        walk::Walk::new(self, None).value(node)
    }

    /// Reads a file once, however often it is asked for.
    pub(super) fn file(&self, path: Rc<str>) -> Result<Value, Fault> {
        if let Some(known) = self.files.borrow().get(&path) {
            return known.clone();
        }
        self.budget.spend(200)?;
        let content = (self.read_file)(&path).map(Value::from);
        self.files.borrow_mut().insert(path, content.clone());
        self.budget
            .spend_bytes(content.as_ref().map_or(0, Value::bytes))?;
        content
    }
}
