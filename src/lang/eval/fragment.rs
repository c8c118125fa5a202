//! Parts of an expression, evaluated by themselves to learn what it tests for.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::walk::Walk;
use super::{Scope, Subject};
use crate::diagnostic::Place;
use crate::lang::fault::{Outcome, Reach};
use crate::lang::syntax::{Node, NodeKind};
use crate::lang::{Expression, Value};

/// A part that is inside no loop, so that it has a value of its own.
#[derive(Clone)]
pub struct Fragment {
    whole: Expression,
    /// Which child to take at each level.
    path: Vec<usize>,
    place: Place,
}

impl Fragment {
    pub fn place(&self) -> &Place {
        &self.place
    }

    fn nodes(&self) -> impl Iterator<Item = &Node> {
        let mut path = self.path.iter();
        std::iter::successors(Some(&*self.whole.root), move |node| {
            node.child(*path.next()?)
        })
    }

    /// Itself, and then each larger part that holds it.
    pub fn outwards(&self) -> Vec<Self> {
        let cut = |(depth, node): (usize, &Node)| Self {
            whole: self.whole.clone(),
            path: self.path[..depth].to_vec(),
            place: node.span.place(&self.whole.source),
        };
        let mut parts: Vec<_> = self.nodes().enumerate().map(cut).collect();
        parts.reverse();
        parts
    }

    fn node(&self) -> &Node {
        self.nodes().last().unwrap_or(&self.whole.root)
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
            if node.child(0).is_none() {
                let (whole, place) = (self.clone(), node.span.place(&self.source));
                found.push(Fragment { whole, path, place });
                continue;
            }
            let children = (0..).map_while(|index| Some((node.child(index)?, index)));
            waiting.extend(children.map(|(child, index)| (child, [&path[..], &[index]].concat())));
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
            let is_bound = |inner: &Node| matches!(inner.kind, NodeKind::Bound(_));
            let is_fixed = node.constant.is_some() && !node.has(is_bound);
            let value = match &node.kind {
                NodeKind::Literal(Value::String(text)) => {
                    texts.insert(Rc::clone(text), true);
                    None
                }
                NodeKind::Reference { .. } => self.try_node(node, nobody)?,
                NodeKind::Call { .. } | NodeKind::Template(_) if is_fixed => {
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
