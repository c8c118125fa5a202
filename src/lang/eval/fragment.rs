//! Parts of an expression, evaluated by themselves to learn what it tests for.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Subject;
use super::walk::Walk;
use crate::diagnostic::Place;
use crate::lang::fault::{Outcome, Reach};
use crate::lang::syntax::{Node, NodeKind};
use crate::lang::{Expression, Scope, Value};

/// A part that is inside no loop, so that it has a value of its own.
pub struct Fragment {
    whole: Expression,
    /// Which child to take at each level.
    path: Vec<usize>,
}

impl Fragment {
    pub fn place(&self) -> Place {
        self.node().span.place(&self.whole.source)
    }

    /// Itself, and then each larger part that holds it.
    pub fn outwards(&self) -> impl Iterator<Item = Self> {
        (0..=self.path.len()).rev().map(|depth| Self {
            whole: self.whole.clone(),
            path: self.path[..depth].to_vec(),
        })
    }

    fn node(&self) -> &Node {
        let path = self.path.iter();
        path.fold(&self.whole.root, |node, index| &node.children()[*index])
    }
}

impl Expression {
    /// The smallest fragments that can read `root.member`.
    pub fn uses(&self, root: &str, member: &str) -> Vec<Fragment> {
        let reads = |node: &Node| {
            node.as_reference()
                .is_some_and(|it| it.root == root && it.member.is_none_or(|it| it == member))
        };
        let mut found = Vec::new();
        let mut waiting = vec![(&*self.root, Vec::new())];
        while let Some((node, path)) = waiting.pop() {
            if !node.has(reads) {
                continue;
            }
            let children = node.children().iter().enumerate();
            waiting.extend(children.map(|(index, child)| (child, [&path[..], &[index]].concat())));
            if node.children().is_empty() {
                let whole = self.clone();
                found.push(Fragment { whole, path });
            }
        }
        found
    }
}

impl Scope {
    /// `None` if it fails. The only error is a passed limit.
    pub fn try_fragment(&self, fragment: &Fragment, subject: Subject) -> Outcome<Option<Value>> {
        self.try_node(fragment.node(), subject)
    }

    fn try_node(&self, node: &Node, subject: Subject) -> Outcome<Option<Value>> {
        match Walk::new(self, Some(subject)).value(node) {
            Err(fault) if fault.0.reach == Reach::Everywhere => Err(fault),
            outcome => Ok(outcome.ok()),
        }
    }

    /// Every string and key that a fragment brings with it, and whether it is written right there.
    pub fn texts_in(&self, fragment: &Fragment) -> Outcome<BTreeMap<Rc<str>, bool>> {
        let mut nodes = Vec::new();
        fragment.node().visit(&mut |node| nodes.push(node));
        let nobody = Subject {
            name: "",
            value: &Value::NULL,
        };
        let mut texts = BTreeMap::new();
        for node in nodes {
            let is_fixed = node.constant.is_some() && !node.has_bound();
            let value = match &node.kind {
                NodeKind::Literal(Value::String(text)) => {
                    texts.insert(Rc::clone(text), true);
                    None
                }
                NodeKind::Reference { .. } => self.try_node(node, nobody)?,
                NodeKind::Call(_) | NodeKind::Template(_) if is_fixed => {
                    self.try_node(node, nobody)?
                }
                _ => None,
            };
            if let Some(value) = value {
                self.budget.spend_bytes(value.bytes())?;
                gather(&value, &mut texts);
            }
        }
        Ok(texts)
    }
}

fn gather(value: &Value, texts: &mut BTreeMap<Rc<str>, bool>) {
    match value {
        Value::String(text) => _ = texts.entry(Rc::clone(text)).or_default(),
        Value::Sequence(list) => list.items.iter().for_each(|item| gather(item, texts)),
        Value::Mapping(entries) => {
            for (key, item) in &entries.items {
                texts.entry(Rc::clone(key)).or_default();
                gather(item, texts);
            }
        }
        _ => {}
    }
}
