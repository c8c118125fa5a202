//! The values that hold other values.

use std::cell::OnceCell;
use std::rc::Rc;

use super::{Type, Value, order};
use crate::lang::limits::ELEMENT_BYTES;

#[derive(Debug, Clone, PartialEq)]
pub enum Sequence {
    Tuple,
    List(Type),
    Set(Type),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Mapping {
    Object,
    Map(Type),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Size {
    pub bytes: usize,
    pub depth: usize,
}

impl Size {
    /// An empty list has no elements, but its type can be as large as any value.
    fn of<'a>(element: Option<&Type>, values: impl ExactSizeIterator<Item = &'a Value>) -> Self {
        let empty = match element {
            Some(element) if values.len() == 0 => Self {
                bytes: element.bytes(),
                depth: element.depth() + 1,
            },
            _ => Self {
                bytes: ELEMENT_BYTES,
                depth: 1,
            },
        };
        values.fold(empty, |size, value| Self {
            bytes: size.bytes.saturating_add(value.bytes()),
            depth: size.depth.max(value.depth() + 1),
        })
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
            Sequence::List(element) => Type::List(Rc::new(element.clone())),
            Sequence::Set(element) => Type::Set(Rc::new(element.clone())),
        })
    }

    /// `None` for a tuple.
    pub fn element_type(&self) -> Option<Type> {
        match &self.kind {
            Sequence::Tuple => None,
            Sequence::List(element) | Sequence::Set(element) => Some(element.clone()),
        }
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
        sorted
            .get(first)
            .copied()
            .filter(|position| self.items[*position] == *wanted)
    }
}

#[derive(Debug)]
pub struct Entries {
    pub kind: Mapping,
    /// In the order of the keys, each key once.
    pub items: Vec<(Rc<str>, Value)>,
    pub(super) size: Size,
    type_of: OnceCell<Type>,
}

impl Entries {
    pub fn get(&self, key: &str) -> Option<&Value> {
        let position = self
            .items
            .binary_search_by(|(other, _)| (**other).cmp(key))
            .ok()?;
        Some(&self.items[position].1)
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.items.iter().map(|(_, value)| value)
    }

    pub fn type_of(&self) -> &Type {
        self.type_of.get_or_init(|| match &self.kind {
            Mapping::Object => Type::object(
                self.items
                    .iter()
                    .map(|(key, value)| (Rc::clone(key), value.type_of()))
                    .collect(),
            ),
            Mapping::Map(element) => Type::Map(Rc::new(element.clone())),
        })
    }
}

impl Value {
    /// The items must already have the element type that `kind` names.
    pub fn sequence(kind: Sequence, mut items: Vec<Self>) -> Self {
        if matches!(kind, Sequence::Set(_)) {
            order::arrange_set(&mut items);
        }
        let element = match &kind {
            Sequence::Tuple => None,
            Sequence::List(element) | Sequence::Set(element) => Some(element),
        };
        let size = Size::of(element, items.iter());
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
    pub fn mapping(kind: Mapping, mut items: Vec<(Rc<str>, Self)>) -> Self {
        if !items.is_sorted_by(|a, b| a.0 < b.0) {
            items.reverse();
            items.sort_by(|a, b| a.0.cmp(&b.0));
            items.dedup_by(|a, b| a.0 == b.0);
        }
        let element = match &kind {
            Mapping::Object => None,
            Mapping::Map(element) => Some(element),
        };
        let mut size = Size::of(element, items.iter().map(|(_, value)| value));
        size.bytes = items.iter().fold(size.bytes, |bytes, (key, _)| {
            bytes.saturating_add(key.len())
        });
        Self::Mapping(Rc::new(Entries {
            kind,
            items,
            size,
            type_of: OnceCell::new(),
        }))
    }

    pub fn object(items: Vec<(Rc<str>, Self)>) -> Self {
        Self::mapping(Mapping::Object, items)
    }

    pub fn string_map<'a>(items: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let items = items
            .into_iter()
            .map(|(key, value)| (Self::key(key), value.into()));
        Self::mapping(Mapping::Map(Type::String), items.collect())
    }

    /// Text in the form that keys and strings are kept in.
    pub fn key(text: &str) -> Rc<str> {
        match text.into() {
            Self::String(composed) => composed,
            _ => text.into(),
        }
    }
}
