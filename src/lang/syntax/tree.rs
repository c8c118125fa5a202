//! The syntax tree.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use hcl::edit::expr::{BinaryOperator, UnaryOperator};

use super::Span;
use crate::diagnostic::{Place, Source};
use crate::lang::Value;

#[derive(Default)]
pub struct Body {
    pub attributes: Vec<Attribute>,
    pub blocks: Vec<Block>,
}

impl Body {
    pub fn get(&self, name: &str) -> Option<&Expression> {
        let attribute = self
            .attributes
            .iter()
            .find(|attribute| attribute.name.text == name)?;
        Some(&attribute.value)
    }
}

pub struct Name {
    pub text: String,
    pub place: Place,
}

pub struct Attribute {
    pub name: Name,
    pub value: Expression,
}

pub struct Block {
    pub keyword: Name,
    pub labels: Vec<Name>,
    pub body: Body,
}

impl Block {
    /// The keyword and the labels.
    pub fn header(&self) -> Place {
        let mut header = self.keyword.place.clone();
        header.span.end = self.labels.last().unwrap_or(&self.keyword).place.span.end;
        header
    }
}

/// An expression and its file. It remembers its constant parts, so it belongs to one `Scope`.
#[derive(Clone)]
pub struct Expression {
    pub(in crate::lang) source: Arc<Source>,
    pub(in crate::lang) root: Rc<Node>,
}

/// A name from outside an expression: `var.size` has the root `var` and the member `size`.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub root: &'a str,
    pub member: Option<&'a str>,
}

impl Expression {
    pub fn place(&self) -> Place {
        self.root.span.place(&self.source)
    }

    pub fn references(&self) -> Vec<Reference<'_>> {
        let mut found = Vec::new();
        self.root
            .visit(&mut |node| found.extend(node.as_reference()));
        found
    }

    /// The text of each part that `&&` joins, from the left.
    pub fn conjuncts(&self) -> Vec<&str> {
        let (mut parts, mut rest) = (Vec::new(), &*self.root);
        while let NodeKind::Binary(BinaryOperator::And, operands) = &rest.kind {
            parts.insert(0, operands[1].span.text(&self.source));
            rest = &operands[0];
        }
        parts.insert(0, rest.span.text(&self.source));
        parts
    }

    /// The reference, if that is all there is.
    pub fn as_reference(&self) -> Option<Reference<'_>> {
        self.root.as_reference()
    }
}

pub struct Node {
    pub kind: NodeKind,
    pub span: Span,
    /// Present if the value is worth keeping and is the same for every element of the loops around
    /// it, which keeps `contains(keys(local.all), each.key)` from being quadratic.
    pub constant: Option<Box<OnceCell<Value>>>,
}

pub enum NodeKind {
    Literal(Value),
    Reference {
        root: Box<str>,
        member: Option<Box<str>>,
    },
    /// A variable of an enclosing `for`, by its position among all that are in view.
    Bound(usize),
    Tuple(Vec<Node>),
    Object(Vec<(Node, Node)>),
    Template(Vec<Part>),
    Unary(UnaryOperator, Box<Node>),
    Binary(BinaryOperator, Box<[Node; 2]>),
    Conditional(Box<[Node; 3]>),
    Call {
        name: Box<str>,
        arguments: Box<[Node]>,
        expands_last: bool,
    },
    Traversal(Box<Node>, Vec<Step>),
    For(Box<Loop>),
}

/// A `for` expression. It binds two variables, the key and the element, even if it names one.
pub struct Loop {
    pub collection: Node,
    pub key: Option<Node>,
    pub value: Node,
    pub condition: Option<Node>,
    pub groups: bool,
}

pub enum Step {
    Attribute(Box<str>, Span),
    Index(Node),
    /// The steps to take from each element.
    Splat(Vec<Step>),
}

pub enum Part {
    Text(String),
    Value(Node),
    If(Node, Vec<Part>, Vec<Part>),
    For(Node, Vec<Part>),
}

impl Node {
    pub fn as_reference(&self) -> Option<Reference<'_>> {
        match &self.kind {
            NodeKind::Reference { root, member } => Some(Reference {
                root,
                member: member.as_deref(),
            }),
            _ => None,
        }
    }

    /// Whether this node or one below it is wanted.
    pub fn has(&self, is_wanted: impl Fn(&Node) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |node| found |= is_wanted(node));
        found
    }

    /// An operand, argument or element. Loops, templates and traversals count as having none.
    pub fn child(&self, index: usize) -> Option<&Node> {
        match &self.kind {
            NodeKind::Tuple(nodes) => nodes.get(index),
            NodeKind::Call { arguments, .. } => arguments.get(index),
            NodeKind::Object(items) => (items.get(index / 2)).map(|it| [&it.0, &it.1][index % 2]),
            NodeKind::Unary(_, operand) => (index == 0).then_some(operand),
            NodeKind::Binary(_, operands) => operands.get(index),
            NodeKind::Conditional(arms) => arms.get(index),
            _ => None,
        }
    }

    /// Calls `visitor` on this node and on all below it.
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Node)) {
        visitor(self);
        let mut each = |node: &'a Node| node.visit(visitor);
        match &self.kind {
            NodeKind::Literal(_) | NodeKind::Reference { .. } | NodeKind::Bound(_) => {}
            NodeKind::Tuple(nodes) => nodes.iter().for_each(each),
            NodeKind::Object(items) => items
                .iter()
                .flat_map(|(key, value)| [key, value])
                .for_each(each),
            NodeKind::Template(parts) => nodes_of_parts(parts, &mut each),
            NodeKind::Unary(_, operand) => each(operand),
            NodeKind::Binary(_, operands) => operands.iter().for_each(each),
            NodeKind::Conditional(arms) => arms.iter().for_each(each),
            NodeKind::Call { arguments, .. } => arguments.iter().for_each(each),
            NodeKind::Traversal(base, steps) => {
                each(base);
                nodes_of_steps(steps, &mut each);
            }
            NodeKind::For(each_of) => {
                let optional = each_of.key.iter().chain(&each_of.condition);
                [&each_of.collection, &each_of.value]
                    .into_iter()
                    .chain(optional)
                    .for_each(each);
            }
        }
    }
}

fn nodes_of_parts<'a>(parts: &'a [Part], each: &mut dyn FnMut(&'a Node)) {
    for part in parts {
        match part {
            Part::Text(_) => {}
            Part::Value(node) => each(node),
            Part::If(condition, then, otherwise) => {
                each(condition);
                nodes_of_parts(then, each);
                nodes_of_parts(otherwise, each);
            }
            Part::For(collection, body) => {
                each(collection);
                nodes_of_parts(body, each);
            }
        }
    }
}

fn nodes_of_steps<'a>(steps: &'a [Step], each: &mut dyn FnMut(&'a Node)) {
    for step in steps {
        match step {
            Step::Attribute(..) => {}
            Step::Index(node) => each(node),
            Step::Splat(steps) => nodes_of_steps(steps, each),
        }
    }
}
