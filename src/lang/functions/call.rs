//! A function's arguments, converted as it asks for them.

use std::rc::Rc;

use crate::lang::fault::{Fault, Outcome};
use crate::lang::syntax::Node;
use crate::lang::value::{Elements, Entries};
use crate::lang::{Number, Scope, Type, Value};

/// There are as many arguments as the function's arity allows.
pub struct Call<'a> {
    pub arguments: &'a [Value],
    pub nodes: &'a [Node],
    pub scope: &'a Scope,
}

impl Call<'_> {
    pub fn positions(&self) -> std::ops::Range<usize> {
        0..self.arguments.len()
    }

    pub fn pay_for_arguments(&self) -> Outcome<()> {
        let sizes = self.arguments.iter().map(Value::bytes);
        let bytes = sizes.fold(0, usize::saturating_add);
        self.scope.budget.spend_bytes(bytes)
    }

    /// Reads every argument in the same way.
    pub fn each<T>(&self, read: impl Fn(usize) -> Outcome<T>) -> Outcome<Vec<T>> {
        self.positions().map(read).collect()
    }

    /// Places a fault at an argument. Those that `...` expands share the last one's place.
    pub fn blame(&self, position: usize, fault: Fault) -> Fault {
        match self.nodes.get(position).or(self.nodes.last()) {
            Some(node) => fault.at(node.span),
            None => fault,
        }
    }

    pub fn read<T>(&self, position: usize, convert: impl Fn(&Value) -> Outcome<T>) -> Outcome<T> {
        let argument = &self.arguments[position];
        convert(argument).map_err(|fault| self.blame(position, fault.about(argument)))
    }

    pub fn text(&self, position: usize) -> Outcome<Rc<str>> {
        self.read(position, Value::to_text)
    }

    pub fn number(&self, position: usize) -> Outcome<Number> {
        self.read(position, Value::to_number)
    }

    pub fn whole(&self, position: usize) -> Outcome<i64> {
        self.read(position, Value::to_whole)
    }

    /// A tuple, list or set.
    pub fn sequence(&self, position: usize) -> Outcome<Rc<Elements>> {
        self.read(position, elements)
    }

    /// A tuple or list.
    pub fn ordered(&self, position: usize) -> Outcome<Rc<Elements>> {
        let list = self.sequence(position)?;
        if list.is_set() {
            let fault = self.arguments[position].mismatch("a list");
            return Err(self.blame(position, fault.hint("`tolist` makes a set a list")));
        }
        Ok(list)
    }

    pub fn list_of(&self, position: usize, element: Type) -> Outcome<Rc<Elements>> {
        let wanted = Type::list(element);
        self.read(position, |value| elements(&value.convert(&wanted)?))
    }

    pub fn set_of(&self, position: usize, element: Type) -> Outcome<Rc<Elements>> {
        let wanted = Type::set(element);
        self.read(position, |value| elements(&value.convert(&wanted)?))
    }

    /// A list of strings with no null in it.
    pub fn texts(&self, position: usize) -> Outcome<Vec<Rc<str>>> {
        self.read(position, |value| {
            elements(value)?.items.iter().map(Value::to_text).collect()
        })
    }

    pub fn mapping(&self, position: usize) -> Outcome<Rc<Entries>> {
        self.read(position, |value| match value {
            Value::Mapping(entries) => Ok(Rc::clone(entries)),
            _ => Err(value.mismatch("a map")),
        })
    }
}

fn elements(value: &Value) -> Outcome<Rc<Elements>> {
    match value {
        Value::Sequence(elements) => Ok(Rc::clone(elements)),
        _ => Err(value.mismatch("a list")),
    }
}
