//! Expressions to values.

mod access;
mod check;
mod fragment;
mod operators;
mod walk;

pub use check::Extra;
pub use fragment::Fragment;

use super::fault::{Fault, Outcome, Reach};
use super::syntax::Node;
use super::{Expression, Scope, Value};
use crate::diagnostic::Diagnostic;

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
    pub fn evaluate(
        &self,
        expression: &Expression,
        subject: Option<Subject>,
    ) -> Result<Value, Failure> {
        if self.budget.is_exhausted() {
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
        expression.diagnose(fault)
    }

    pub(super) fn value_of(&self, node: &Node) -> Outcome<Value> {
        walk::Walk::new(self, None).value(node)
    }
}
