//! Finds unknown names and repeated keys without evaluating, so that `try` and unused branches hide no typo.

use std::collections::HashMap;

use super::Scope;
use crate::diagnostic::Diagnostic;
use crate::lang::fault::{Fault, Reach, suggestion};
use crate::lang::syntax::{Node, NodeKind};
use crate::lang::{Expression, functions, limits};

impl Scope {
    /// `subject` is the extra root that the expression may use, with its members.
    pub fn check(
        &self,
        expression: &Expression,
        subject: Option<(&str, &[&str])>,
    ) -> Vec<Diagnostic> {
        self.find_faults(expression, subject, true)
    }

    /// Reports only what `try` could not catch, as `terraform console` does.
    pub fn check_lenient(&self, expression: &Expression) -> Vec<Diagnostic> {
        self.find_faults(expression, None, false)
    }

    fn find_faults(
        &self,
        expression: &Expression,
        subject: Option<(&str, &[&str])>,
        strict: bool,
    ) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        expression.root.visit(&mut |node| {
            let fault = match &node.kind {
                _ if errors.len() >= limits::ERRORS => None,
                NodeKind::Reference { root, member } => {
                    self.check_reference(root, member.as_deref(), subject)
                }
                NodeKind::Call {
                    name,
                    arguments,
                    expands_last,
                } => functions::check(name, (!expands_last).then_some(arguments.len())).err(),
                NodeKind::Object(items) if !self.is_exhausted() => {
                    errors.extend(self.repeated_keys(items, expression));
                    None
                }
                _ => None,
            };
            let fault = fault.filter(|fault| strict || fault.0.reach != Reach::Ordinary);
            errors.extend(fault.map(|fault| {
                fault
                    .into_diagnostic()
                    .at(&node.span.place(&expression.source), "")
            }));
        });
        errors
    }

    fn repeated_keys(&self, items: &[(Node, Node)], expression: &Expression) -> Vec<Diagnostic> {
        let is_bound = |node: &Node| matches!(node.kind, NodeKind::Bound(_));
        let mut seen = HashMap::new();
        let repeats = items.iter().filter_map(|(node, _)| {
            let node = Some(node).filter(|node| !node.has(is_bound) && !self.reveals(node))?;
            let key = match self.value_of(node).and_then(|key| key.to_text()) {
                // A limit is reported once, by whatever passes it.
                Err(fault) if self.is_exhausted() => {
                    return Some(fault.into_diagnostic().at(&expression.place(), ""));
                }
                key => key.ok()?,
            };
            let first = seen
                .insert(key.clone(), node.span)?
                .place(&expression.source);
            let warning = Fault::written_twice(&key).into_diagnostic().into_warning();
            let warning = warning.at(&node.span.place(&expression.source), "");
            Some(warning.at(&first, format!("first written here, at {first}")))
        });
        repeats.take(limits::ERRORS).collect()
    }

    pub(super) fn check_reference(
        &self,
        root: &str,
        member: Option<&str>,
        subject: Option<(&str, &[&str])>,
    ) -> Option<Fault> {
        if let Some((_, members)) = subject.filter(|(name, _)| *name == root) {
            let member = member.filter(|member| !members.contains(member))?;
            let hint = suggestion(member, members.iter().copied())
                .unwrap_or_else(|| format!("it has {}", members.join(", ")));
            return Some(Fault::new(format!("`{root}` has no attribute `{member}`")).hint(hint));
        }
        let Some(members) = self.names.get(root) else {
            return Some(self.unknown_root(root, member, subject.map(|(name, _)| name)));
        };
        // Terraform refuses these before it evaluates, so `try` must not catch them.
        let Some(member) = member else {
            return Some(Fault::unsupported(format!(
                "`{root}` must be followed by a name, as in `{root}.NAME`"
            )));
        };
        (!members.contains_key(member)).then(|| {
            Fault::unsupported(format!("`{root}.{member}` is not declared"))
                .hint(suggestion(member, members.keys().map(String::as_str)))
        })
    }

    fn unknown_root(&self, root: &str, member: Option<&str>, subject: Option<&str>) -> Fault {
        let roots: Vec<_> = self.names.keys().copied().chain(subject).collect();
        let declared = ["local", "var"].into_iter().find(|known| {
            self.names
                .get(known)
                .is_some_and(|members| members.contains_key(root))
        });
        let hint = match (root, member, declared) {
            ("each", ..) => Some("`each` exists only in a resource that has `for_each`".to_owned()),
            ("instance", ..) => Some("`instance` exists only in a policy's `where`".to_owned()),
            (_, _, Some(known)) => Some(format!("did you mean `{known}.{root}`?")),
            (_, None, _) => Some(format!("if this is text, put it in quotes: \"{root}\"")),
            _ => suggestion(root, roots.into_iter()),
        };
        Fault::unsupported(format!("unknown name `{root}`")).hint(hint)
    }
}
