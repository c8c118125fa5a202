//! The values that hold other values.

use std::cell::OnceCell;
use std::rc::Rc;

use super::types::{self, Size};
use super::{Type, Value, order};
use crate::text::composed;

#[derive(Debug, Clone, PartialEq)]
pub enum Sequence {
    Tuple,
    List(Type),
    Set(Type),
}

impl Sequence {
    /// `None` for a tuple.
    pub fn element(&self) -> Option<&Type> {
        match self {
            Self::Tuple => None,
            Self::List(element) | Self::Set(element) => Some(element),
        }
    }
}

/// An empty list has no elements, but its type can be as large as any value.
fn size_of<'a>(element: Option<&Type>, values: impl ExactSizeIterator<Item = &'a Value>) -> Size {
    match element {
        Some(element) if values.len() == 0 => element.size().deeper(),
        _ => Size::around(values.map(Value::size)),
    }
}

#[derive(Debug)]
pub struct Elements {
    pub kind: Sequence,
    pub items: Vec<Value>,
    pub(super) size: Size,
    type_of: OnceCell<Type>,
    /// Positions in the order of their values, made when it is first searched.
    sorted: OnceCell<Box<[usize]>>,
}

impl Elements {
    pub fn is_set(&self) -> bool {
        matches!(self.kind, Sequence::Set(_))
    }

    pub fn type_of(&self) -> &Type {
        self.type_of.get_or_init(|| match &self.kind {
            Sequence::Tuple => Type::tuple(self.items.iter().map(Value::type_of).collect()),
            Sequence::List(element) => Type::list(element.clone()),
            Sequence::Set(element) => Type::set(element.clone()),
        })
    }

    pub fn is_indexed(&self) -> bool {
        self.sorted.get().is_some()
    }

    /// Where `wanted` first occurs.
    pub fn position(&self, wanted: &Value) -> Option<usize> {
        let sorted = self.sorted.get_or_init(|| {
            let mut positions: Box<[usize]> = (0..self.items.len()).collect();
            positions.sort_by(|a, b| self.items[*a].cmp(&self.items[*b]));
            positions
        });
        let first = sorted.partition_point(|position| self.items[*position] < *wanted);
        let position = *sorted.get(first)?;
        (self.items[position] == *wanted).then_some(position)
    }
}

#[derive(Debug)]
pub struct Entries {
    /// The type of a map's values. `None` for an object.
    pub element: Option<Type>,
    /// In the order of the keys, each key once.
    pub items: Vec<(Rc<str>, Value)>,
    pub(super) size: Size,
    type_of: OnceCell<Type>,
}

impl Entries {
    pub fn get(&self, key: &str) -> Option<&Value> {
        types::find(&self.items, key)
    }

    pub fn keys(&self) -> impl ExactSizeIterator<Item = &Rc<str>> {
        types::keys(&self.items)
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.items.iter().map(|(_, value)| value)
    }

    pub fn type_of(&self) -> &Type {
        let members = self.keys().cloned().zip(self.values().map(Value::type_of));
        self.type_of.get_or_init(|| match &self.element {
            Some(element) => Type::map(element.clone()),
            None => Type::object(members.collect()),
        })
    }
}

impl Value {
    /// The items must already have the element type that `kind` names.
    pub fn sequence(kind: Sequence, mut items: Vec<Self>) -> Self {
        if matches!(kind, Sequence::Set(_)) {
            order::arrange_set(&mut items);
        }
        let size = size_of(kind.element(), items.iter());
        Self::Sequence(Rc::new(Elements {
            kind,
            items,
            size,
            type_of: OnceCell::new(),
            sorted: OnceCell::new(),
        }))
    }

    pub fn tuple(items: Vec<Self>) -> Self {
        Self::sequence(Sequence::Tuple, items)
    }

    pub fn list(element: Type, items: Vec<Self>) -> Self {
        Self::sequence(Sequence::List(element), items)
    }

    /// Of items with the same key, the last stays.
    pub fn mapping(element: Option<Type>, mut items: Vec<(Rc<str>, Self)>) -> Self {
        if !items.is_sorted_by(|a, b| a.0 < b.0) {
            items.reverse();
            items.sort_by(|a, b| a.0.cmp(&b.0));
            items.dedup_by(|a, b| a.0 == b.0);
        }
        let mut size = size_of(element.as_ref(), items.iter().map(|(_, value)| value));
        size.bytes = types::keys(&items).fold(size.bytes, |sum, key| sum.saturating_add(key.len()));
        Self::Mapping(Rc::new(Entries {
            element,
            items,
            size,
            type_of: OnceCell::new(),
        }))
    }

    pub fn object(items: Vec<(Rc<str>, Self)>) -> Self {
        Self::mapping(None, items)
    }

    /// Text in the form that keys and strings are kept in.
    pub fn key(text: &str) -> Rc<str> {
        composed(text).into()
    }
}
