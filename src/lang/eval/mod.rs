//! Expressions to values.

mod access;
mod budget;
mod check;
mod fragment;
mod operators;
mod walk;

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

pub(super) use budget::Budget;
pub use fragment::Fragment;

use super::fault::{Fault, Reach};
use super::functions::Patterns;
use super::sheets::Sheets;
use super::syntax::Node;
use super::{Expression, Value};
use crate::diagnostic::Diagnostic;

/// For one expression.
const WARNINGS: usize = 20;

/// What `file()` calls.
type ReadFile = Box<dyn Fn(&str) -> Result<String, Fault>>;

/// What expressions can see: named values such as `var.size`, and files.
pub struct Scope {
    /// By root, then by member. `None` is declared, but has no value yet or failed to get one.
    names: HashMap<&'static str, HashMap<String, Option<Value>>>,
    /// The names, such as `var.token`, whose values must not be shown.
    sensitive: HashSet<String>,
    /// What was doubtful in the last evaluation.
    warnings: RefCell<Vec<Fault>>,
    pub(super) sheets: Sheets,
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
            sensitive: HashSet::new(),
            warnings: RefCell::default(),
            sheets: Sheets::default(),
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

    pub fn mark_sensitive(&mut self, root: &str, member: &str) {
        self.sensitive.insert(format!("{root}.{member}"));
    }

    /// Whether its value could tell something about a sensitive one.
    pub fn is_sensitive(&self, expression: &Expression) -> bool {
        self.reveals(&expression.root)
    }

    fn reveals(&self, node: &Node) -> bool {
        let name = |node: &Node| {
            let reference = node.as_reference()?;
            Some(format!("{}.{}", reference.root, reference.member?))
        };
        !self.sensitive.is_empty()
            && node.has(|node| name(node).is_some_and(|name| self.sensitive.contains(&name)))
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
        self.warnings.borrow_mut().clear();
        walk::Walk::new(self, subject)
            .value(&expression.root)
            .map_err(|fault| match fault.0.reach {
                Reach::Inherited => Failure::Inherited,
                _ => Failure::Error(self.explain(fault, expression, subject)),
            })
    }

    /// What was doubtful in `expression`, which has just been evaluated.
    pub fn take_warnings(&self, expression: &Expression) -> Vec<Diagnostic> {
        (self.warnings.take().into_iter())
            .map(|doubt| self.explain(doubt, expression, None).into_warning())
            .collect()
    }

    pub(super) fn warn(&self, doubt: Fault) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.len() < WARNINGS && warnings.iter().all(|it| it.0.message != doubt.0.message) {
            warnings.push(doubt);
        }
    }

    /// Gives a fault its place in the config, and in the sheet that its value came from.
    pub fn explain(
        &self,
        mut fault: Fault,
        expression: &Expression,
        subject: Option<Subject>,
    ) -> Diagnostic {
        let key = subject.and_then(|subject| match subject.value {
            Value::Mapping(members) => members.get("key"),
            _ => None,
        });
        if let Some(cells) = (fault.0.about.as_ref()).and_then(|it| self.sheets.locate(it, key)) {
            fault.0.message.push_str(&format!(" (see {cells})"));
        }
        let span = fault.0.span.unwrap_or(expression.root.span);
        (fault.into_diagnostic()).at(&span.place(&expression.source), "")
    }

    /// The file that `content` was read from.
    pub(super) fn file_name(&self, content: &Rc<str>) -> Option<Rc<str>> {
        let files = self.files.borrow();
        let (name, _) = (files.iter())
            .find(|(_, read)| matches!(read, Ok(Value::String(it)) if Rc::ptr_eq(it, content)))?;
        Some(name.trim_start_matches("./").into())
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
