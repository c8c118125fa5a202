//! The evaluation of one expression.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Subject;
use crate::lang::budget::{Budget, check_size, checked};
use crate::lang::fault::{Fault, Outcome, Reach};
use crate::lang::syntax::{Call, Loop, Node, NodeKind, Part};
use crate::lang::{Scope, Value, functions, mention};

/// What it costs to make a collection or an error, beside the cost of its parts.
const ALLOCATION_STEPS: usize = 8;

pub(super) struct Walk<'a> {
    pub scope: &'a Scope,
    pub budget: &'a Budget,
    subject: Option<Subject<'a>>,
    /// The key and element of each enclosing loop.
    bound: Vec<Value>,
    /// Whether an error is likely to be dropped, as it is inside `try`.
    pub tentative: bool,
}

impl<'a> Walk<'a> {
    pub fn new(scope: &'a Scope, subject: Option<Subject<'a>>) -> Self {
        Self {
            scope,
            budget: &scope.budget,
            subject,
            bound: Vec::new(),
            tentative: false,
        }
    }

    pub fn value(&mut self, node: &Node) -> Outcome<Value> {
        if let Some(known) = node.constant.as_ref().and_then(|constant| constant.get()) {
            return Ok(known.clone());
        }
        let value = self.compute(node).map_err(|fault| fault.at(node.span))?;
        if let Some(constant) = &node.constant
            && (self.subject.is_some() || !self.bound.is_empty())
        {
            constant.get_or_init(|| value.clone());
        }
        Ok(value)
    }

    /// Evaluates `node` and converts the result, with a failure of either placed at the node.
    pub fn read<T>(
        &mut self,
        node: &Node,
        convert: impl FnOnce(&Value) -> Outcome<T>,
    ) -> Outcome<T> {
        let value = self.value(node)?;
        let cost = match value {
            Value::String(_) => value.bytes(),
            _ => 0,
        };
        let paid = self.budget.spend_bytes(cost);
        paid.and_then(|()| convert(&value))
            .map_err(|fault| fault.about(&value).at(node.span))
    }

    /// Evaluates what may fail without harm.
    pub fn attempt(&mut self, node: &Node) -> Outcome<Value> {
        let was = std::mem::replace(&mut self.tentative, true);
        let outcome = self.value(node);
        self.tentative = was;
        if outcome.is_err() {
            self.budget.spend(ALLOCATION_STEPS)?;
        }
        outcome
    }

    fn compute(&mut self, node: &Node) -> Outcome<Value> {
        self.budget.spend(match node.kind {
            NodeKind::Tuple(_) | NodeKind::Object(_) => ALLOCATION_STEPS,
            NodeKind::For(_) | NodeKind::Call(_) => ALLOCATION_STEPS,
            _ => 1,
        })?;
        checked(match &node.kind {
            NodeKind::Literal(value) => return Ok(value.clone()),
            NodeKind::Bound(position) => return Ok(self.bound[*position].clone()),
            NodeKind::Reference { root, member } => return self.reference(root, member.as_deref()),
            NodeKind::Tuple(items) => Value::tuple(self.values(items)?),
            NodeKind::Object(items) => {
                let items = items
                    .iter()
                    .map(|[key, value]| Ok((self.read(key, Value::to_text)?, self.value(value)?)));
                Value::object(items.collect::<Outcome<_>>()?)
            }
            NodeKind::Template(parts) => {
                let mut text = String::new();
                self.write(parts, &mut text)?;
                text.into()
            }
            NodeKind::Unary(operator, operand) => self.unary(*operator, operand)?,
            NodeKind::Binary(operator, operands) => self.binary(*operator, operands)?,
            NodeKind::Conditional(arms) => self.conditional(arms)?,
            NodeKind::Call(call) => self.call(call)?,
            NodeKind::Traversal(base, steps) => {
                let base = self.value(base)?;
                self.traverse(base, steps)?
            }
            NodeKind::For(each_of) => self.for_expression(each_of)?,
        })
    }

    fn values(&mut self, nodes: &[Node]) -> Outcome<Vec<Value>> {
        nodes.iter().map(|node| self.value(node)).collect()
    }

    fn reference(&self, root: &str, member: Option<&str>) -> Outcome<Value> {
        if let Some(subject) = self.subject.filter(|subject| subject.name == root) {
            let Some(name) = member else {
                return Ok(subject.value.clone());
            };
            let value = self.attribute(subject.value, name);
            // A member that a trial leaves out is unknown, which `try` must not take as absent.
            return value.map_err(|fault| fault.reaching(Reach::PastTry));
        }
        let value = member.and_then(|member| self.scope.names.get(root)?.get(member)?.clone());
        value.ok_or_else(|| {
            let unknown = self.scope.check_reference(root, member, None);
            unknown.unwrap_or_else(|| Fault::new("").reaching(Reach::Inherited))
        })
    }

    fn call(&mut self, call: &Call) -> Outcome<Value> {
        let (name, nodes) = (&*call.name, &call.arguments);
        if matches!(name, "try" | "can") {
            if call.expands_last {
                let message = format!("`...` cannot be used with `{name}`");
                return Err(Fault::unsupported(message));
            }
            functions::check(call)?;
            return match self.first_success(nodes)? {
                first if name == "can" => Ok(Value::Bool(first.is_ok())),
                first => first,
            };
        }
        let function = functions::find(name)?;
        let mut arguments = self.values(nodes)?;
        if call.expands_last {
            match arguments.pop().unwrap_or(Value::NULL) {
                Value::Sequence(last) => {
                    self.budget.spend(last.items.len())?;
                    arguments.extend_from_slice(&last.items);
                }
                other => return Err(other.mismatch("a list before `...`")),
            }
        }
        function.call(&arguments, nodes, self.scope)
    }

    /// The outer error is one that `try` does not catch.
    fn first_success(&mut self, nodes: &[Node]) -> Outcome<Outcome<Value>> {
        let mut last = Ok(Value::NULL);
        for node in nodes {
            last = match self.attempt(node) {
                Ok(value) => return Ok(Ok(value)),
                Err(fault) if fault.0.reach == Reach::Ordinary => {
                    Err(fault.within("every argument of `try` failed"))
                }
                Err(fault) => return Err(fault),
            };
        }
        Ok(last)
    }

    /// Runs `body` with each key and element of a collection bound.
    fn each(
        &mut self,
        collection: &Node,
        mut body: impl FnMut(&mut Self) -> Outcome<()>,
    ) -> Outcome<()> {
        let value = self.value(collection)?;
        let mut visit = |key: Value, element: &Value| {
            self.budget.spend(1)?;
            let outside = self.bound.len();
            self.bound.extend([key, element.clone()]);
            let outcome = body(self);
            self.bound.truncate(outside);
            outcome
        };
        match &value {
            Value::Sequence(set) if set.is_set() => {
                for item in &set.items {
                    visit(item.clone(), item)?;
                }
            }
            Value::Sequence(list) => {
                for (position, item) in list.items.iter().enumerate() {
                    visit(position.into(), item)?;
                }
            }
            Value::Mapping(entries) => {
                for (key, item) in &entries.items {
                    visit(Value::String(Rc::clone(key)), item)?;
                }
            }
            other => {
                let fault = other.mismatch("a list, set or map to loop over");
                return Err(fault.at(collection.span));
            }
        }
        Ok(())
    }

    fn for_expression(&mut self, each_of: &Loop) -> Outcome<Value> {
        let mut items = Vec::new();
        let mut groups: BTreeMap<Rc<str>, Vec<Value>> = BTreeMap::new();
        let mut bytes = 0;
        self.each(&each_of.collection, |this| {
            if let Some(condition) = &each_of.condition
                && !this.read(condition, Value::to_bool)?
            {
                return Ok(());
            }
            let value = this.value(&each_of.value)?;
            bytes += value.bytes();
            check_size(bytes)?;
            let Some(key_node) = &each_of.key else {
                items.push(value);
                return Ok(());
            };
            this.budget.spend(ALLOCATION_STEPS)?;
            let key = this.read(key_node, Value::to_text)?;
            let group = groups
                .entry(Rc::clone(&key))
                .or_insert_with(|| Vec::with_capacity(1));
            if !group.is_empty() && !each_of.groups {
                let fault = Fault::new(format!("two elements have the key {}", mention(&key)))
                    .hint("remove the repeat, or put `...` after the value to group them");
                return Err(fault.about(&Value::String(key)).at(key_node.span));
            }
            group.push(value);
            Ok(())
        })?;
        if each_of.key.is_none() {
            return Ok(Value::tuple(items));
        }
        let entries = groups.into_iter().map(|(key, group)| match &group[..] {
            [only] if !each_of.groups => (key, only.clone()),
            _ => (key, Value::tuple(group)),
        });
        Ok(Value::object(entries.collect()))
    }

    fn write(&mut self, parts: &[Part], text: &mut String) -> Outcome<()> {
        for part in parts {
            match part {
                Part::Text(literal) => {
                    self.budget.spend_bytes(literal.len())?;
                    text.push_str(literal);
                }
                Part::Value(node) => text.push_str(&self.read(node, Value::to_text)?),
                Part::If(condition, then, otherwise) => {
                    let holds = self.read(condition, Value::to_bool)?;
                    self.write(if holds { then } else { otherwise }, text)?;
                }
                Part::For(collection, body) => {
                    self.each(collection, |this| this.write(body, text))?
                }
            }
            check_size(text.len())?;
        }
        Ok(())
    }
}
