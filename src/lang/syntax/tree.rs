//! The syntax tree.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use hcl::edit::expr::{BinaryOperator, UnaryOperator};

use crate::diagnostic::{Diagnostic, Place, Source};
use crate::lang::span::Span;
use crate::lang::{Fault, Value};

#[derive(Default)]
pub struct Body {
    pub attributes: Vec<Attribute>,
    pub blocks: Vec<Block>,
}

impl Body {
    pub fn get(&self, name: &str) -> Option<&Expression> {
        let attribute = self.attributes.iter().find(|it| it.name.text == name)?;
        Some(&attribute.value)
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.attributes.iter().map(|attribute| &attribute.name)
    }

    pub fn blocks_named(&self, keyword: &str) -> impl Iterator<Item = &Block> {
        let is_wanted = move |block: &&Block| block.keyword.text == keyword;
        self.blocks.iter().filter(is_wanted)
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

impl Reference<'_> {
    /// `root.member`, if it has a member.
    pub fn name(self) -> Option<String> {
        Some(format!("{}.{}", self.root, self.member?))
    }
}

impl Expression {
    pub fn place(&self) -> Place {
        self.root.span.place(&self.source)
    }

    /// Places a fault at its own part of the expression, or else at the whole.
    pub fn diagnose(&self, fault: Fault) -> Diagnostic {
        let span = fault.0.span.unwrap_or(self.root.span);
        fault.placed(&span.place(&self.source))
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
    Object(Vec<[Node; 2]>),
    Template(Vec<Part>),
    Unary(UnaryOperator, Box<Node>),
    Binary(BinaryOperator, Box<[Node; 2]>),
    Conditional(Box<[Node; 3]>),
    Call(Call),
    Traversal(Box<Node>, Vec<Step>),
    For(Box<Loop>),
}

pub struct Call {
    pub name: Box<str>,
    pub arguments: Box<[Node]>,
    pub expands_last: bool,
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

    /// Whether it uses a loop's variable.
    pub fn has_bound(&self) -> bool {
        self.has(|node| matches!(node.kind, NodeKind::Bound(_)))
    }

    /// Its operands, arguments or elements. Loops, templates and traversals count as having none.
    pub fn children(&self) -> &[Node] {
        match &self.kind {
            NodeKind::Tuple(nodes) => nodes,
            NodeKind::Call(call) => &call.arguments,
            NodeKind::Object(items) => items.as_flattened(),
            NodeKind::Unary(_, operand) => std::slice::from_ref(operand),
            NodeKind::Binary(_, operands) => &operands[..],
            NodeKind::Conditional(arms) => &arms[..],
            _ => &[],
        }
    }

    /// Calls `visitor` on this node and on all below it.
    pub fn visit<'a>(&'a self, visitor: &mut dyn FnMut(&'a Node)) {
        visitor(self);
        let mut each = |node: &'a Node| node.visit(visitor);
        match &self.kind {
            NodeKind::Template(parts) => nodes_of_parts(parts, &mut each),
            NodeKind::Traversal(base, steps) => {
                each(base);
                nodes_of_steps(steps, &mut each);
            }
            NodeKind::For(each_of) => {
                each(&each_of.collection);
                each(&each_of.value);
                each_of.key.iter().chain(&each_of.condition).for_each(each);
            }
            _ => self.children().iter().for_each(each),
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
