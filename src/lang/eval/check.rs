//! Finds unknown names and repeated keys without evaluating, so that `try` and unused branches hide no typo.

use std::collections::HashMap;

use crate::diagnostic::Diagnostic;
use crate::lang::fault::{Fault, Reach, suggestion, suggestion_or_list};
use crate::lang::syntax::{Node, NodeKind};
use crate::lang::{Expression, Scope, functions, limits};

/// The extra root that an expression may use, such as `each`, with its members.
pub type Extra<'a> = Option<(&'a str, &'a [&'a str])>;

impl Scope {
    pub fn check(&self, expression: &Expression, extra: Extra) -> Vec<Diagnostic> {
        self.find_faults(expression, extra, true)
    }

    /// Reports only what `try` could not catch, as `terraform console` does.
    pub fn check_lenient(&self, expression: &Expression) -> Vec<Diagnostic> {
        self.find_faults(expression, None, false)
    }

    fn find_faults(&self, expression: &Expression, extra: Extra, strict: bool) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        expression.root.visit(&mut |node| {
            let fault = match &node.kind {
                _ if errors.len() >= limits::ERRORS => None,
                NodeKind::Reference { root, member } => {
                    self.check_reference(root, member.as_deref(), extra)
                }
                NodeKind::Call(call) => functions::check(call).err(),
                NodeKind::Object(items) if !self.budget.is_exhausted() => {
                    errors.extend(self.repeated_keys(items, expression));
                    None
                }
                _ => None,
            };
            let fault = fault.filter(|fault| strict || fault.0.reach != Reach::Ordinary);
            errors.extend(fault.map(|fault| fault.placed(&node.span.place(&expression.source))));
        });
        errors
    }

    fn repeated_keys(&self, items: &[[Node; 2]], expression: &Expression) -> Vec<Diagnostic> {
        let source = &expression.source;
        let mut seen = HashMap::new();
        let repeats = items.iter().filter_map(|[node, _]| {
            let node = Some(node).filter(|node| !node.has_bound() && !self.reveals(node))?;
            let key = match self.value_of(node).and_then(|key| key.to_text()) {
                // A limit is reported once, by whatever passes it.
                Err(fault) if self.budget.is_exhausted() => {
                    return Some(fault.placed(&expression.place()));
                }
                key => key.ok()?,
            };
            let first = seen.insert(key.clone(), node.span)?.place(source);
            let doubt = Fault::written_twice(&key).placed(&node.span.place(source));
            let label = format!("first written here, at {first}");
            Some(doubt.into_warning().at(&first, label))
        });
        repeats.take(limits::ERRORS).collect()
    }

    pub(super) fn check_reference(
        &self,
        root: &str,
        member: Option<&str>,
        extra: Extra,
    ) -> Option<Fault> {
        if let Some((_, members)) = extra.filter(|(name, _)| *name == root) {
            let member = member.filter(|member| !members.contains(member))?;
            let hint = suggestion_or_list(member, members, "it has");
            return Some(Fault::new(format!("`{root}` has no attribute `{member}`")).hint(hint));
        }
        let Some(members) = self.names.get(root) else {
            return Some(self.unknown_root(root, member, extra.map(|(name, _)| name)));
        };
        // Terraform refuses these before it evaluates, so `try` must not catch them.
        let Some(member) = member else {
            let message = format!("`{root}` must be followed by a name, as in `{root}.NAME`");
            return Some(Fault::unsupported(message));
        };
        (!members.contains_key(member)).then(|| {
            Fault::unsupported(format!("`{root}.{member}` is not declared"))
                .maybe_hint(suggestion(member, members.keys().map(String::as_str)))
        })
    }

    fn unknown_root(&self, root: &str, member: Option<&str>, extra: Option<&str>) -> Fault {
        let roots: Vec<_> = self.names.keys().copied().chain(extra).collect();
        let declares = |known: &&str| self.names[known].contains_key(root);
        let declared = ["local", "var"].into_iter().find(declares);
        let hint = match (root, member, declared) {
            ("each", ..) => Some("`each` exists only in a resource that has `for_each`".to_owned()),
            ("instance", ..) => Some("`instance` exists only in a policy's `where`".to_owned()),
            (_, _, Some(known)) => Some(format!("did you mean `{known}.{root}`?")),
            (_, None, _) => Some(format!("if this is text, put it in quotes: \"{root}\"")),
            _ => suggestion(root, roots.into_iter()),
        };
        Fault::unsupported(format!("unknown name `{root}`")).maybe_hint(hint)
    }
}
