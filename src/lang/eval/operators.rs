//! Arithmetic, comparison, logic and the conditional.

use hcl::edit::expr::{BinaryOperator as Binary, UnaryOperator as Unary};

use super::walk::Walk;
use crate::lang::fault::{Fault, Outcome, Reach};
use crate::lang::syntax::{Node, NodeKind};
use crate::lang::{Type, Value};

impl Walk<'_> {
    pub fn unary(&mut self, operator: Unary, operand: &Node) -> Outcome<Value> {
        Ok(match operator {
            Unary::Neg => Value::Number(self.read(operand, Value::to_number)?.negated()),
            Unary::Not => Value::Bool(!self.read(operand, Value::to_bool)?),
        })
    }

    pub fn binary(&mut self, operator: Binary, [left, right]: &[Node; 2]) -> Outcome<Value> {
        if let Binary::Eq | Binary::NotEq = operator {
            let (left, right) = (self.value(left)?, self.value(right)?);
            self.budget.spend_bytes(left.bytes().min(right.bytes()))?;
            return Ok(Value::Bool((left == right) == (operator == Binary::Eq)));
        }
        if let Binary::And | Binary::Or = operator {
            let first = self.read(left, Value::to_bool)?;
            let is_decided = first == (operator == Binary::Or);
            // Where an error is caught, skipping it would change the value that Terraform 1.11
            // gives, and with it what a policy matches. A literal is checked since it costs nothing.
            if is_decided && !self.tentative && !matches!(right.kind, NodeKind::Literal(_)) {
                return Ok(Value::Bool(first));
            }
            let second = self.read(right, Value::to_bool)?;
            return Ok(Value::Bool(if is_decided { first } else { second }));
        }
        let left = self.read(left, Value::to_number)?;
        let right = self.read(right, Value::to_number)?;
        let order = left.decimal().cmp(&right.decimal());
        Ok(match operator {
            Binary::Plus => Value::Number(left.plus(right)?),
            Binary::Minus => Value::Number(left.plus(right.negated())?),
            Binary::Mul => Value::Number(left.times(right)?),
            Binary::Div => Value::Number(left.divided_by(right)?),
            Binary::Mod => Value::Number(left.remainder(right)?),
            Binary::Less => Value::Bool(order.is_lt()),
            Binary::LessEq => Value::Bool(order.is_le()),
            Binary::Greater => Value::Bool(order.is_gt()),
            _ => Value::Bool(order.is_ge()),
        })
    }

    /// The result has a type that both arms share, so the unused arm is evaluated for its type.
    pub fn conditional(&mut self, [condition, then, otherwise]: &[Node; 3]) -> Outcome<Value> {
        let holds = self.read(condition, Value::to_bool)?;
        let value = self.value(if holds { then } else { otherwise })?;
        let other = self.type_even_if_failing(if holds { otherwise } else { then })?;
        let own = value.type_of();
        if own == Type::Any {
            return Ok(Value::Null(other));
        }
        if other == Type::Any || other == own {
            return Ok(value);
        }
        let bytes = value.bytes().saturating_add(other.size().bytes);
        self.budget.spend_bytes(bytes)?;
        let Some(shared) = Type::unify(vec![own.clone(), other.clone()]) else {
            let (first, second) = if holds { (own, other) } else { (other, own) };
            let (first, second) = (first.describe(), second.describe());
            let both = if first == second {
                "their elements differ".to_owned()
            } else {
                format!("one is {first}, the other {second}")
            };
            let rule = "the two results of a conditional must have the same type";
            return Err(Fault::new(both).within(rule));
        };
        value.convert(&shared)
    }

    /// Terraform knows the type of some expressions from their form alone.
    fn type_even_if_failing(&mut self, node: &Node) -> Outcome<Type> {
        match self.attempt(node) {
            Ok(value) => return Ok(value.type_of()),
            Err(fault) if fault.0.reach == Reach::Everywhere => return Err(fault),
            Err(_) => {}
        }
        Ok(match &node.kind {
            NodeKind::Template(_) => Type::String,
            NodeKind::Unary(Unary::Neg, _)
            | NodeKind::Binary(
                Binary::Plus | Binary::Minus | Binary::Mul | Binary::Div | Binary::Mod,
                _,
            ) => Type::Number,
            NodeKind::Unary(..) | NodeKind::Binary(..) => Type::Bool,
            NodeKind::Tuple(items) => {
                let types = items.iter().map(|item| self.type_even_if_failing(item));
                Type::tuple(types.collect::<Outcome<_>>()?)
            }
            NodeKind::Object(items) => {
                let mut members = Vec::new();
                for [key, item] in items {
                    let Ok(key) = self.attempt(key).and_then(|key| key.to_text()) else {
                        return Ok(Type::Any);
                    };
                    members.push((key, Value::Null(self.type_even_if_failing(item)?)));
                }
                Value::object(members).type_of()
            }
            NodeKind::Conditional(arms) => {
                let then = self.type_even_if_failing(&arms[1])?;
                match [then, self.type_even_if_failing(&arms[2])?] {
                    [Type::Any, _] | [_, Type::Any] => Type::Any,
                    both => Type::unify(both.into()).unwrap_or(Type::Any),
                }
            }
            _ => Type::Any,
        })
    }
}
