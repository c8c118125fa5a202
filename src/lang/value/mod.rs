//! Values, with Terraform's types. They are shared and never change, so a copy costs nothing.

mod collections;
mod convert;
mod number;
mod order;
mod types;

use std::rc::Rc;

pub use collections::{Elements, Entries, Sequence};
pub use number::Number;
pub use types::{Size, Type, find};

use super::quote::mention;

#[derive(Debug, Clone)]
pub enum Value {
    Null(Type),
    Bool(bool),
    Number(Number),
    /// In Unicode's composed form, as in Terraform.
    String(Rc<str>),
    /// A tuple, list or set.
    Sequence(Rc<Elements>),
    /// An object or map.
    Mapping(Rc<Entries>),
}

impl Value {
    pub const NULL: Self = Self::Null(Type::Any);

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null(_))
    }

    pub fn type_of(&self) -> Type {
        match self {
            Self::Null(of) => of.clone(),
            Self::Bool(_) => Type::Bool,
            Self::Number(_) => Type::Number,
            Self::String(_) => Type::String,
            Self::Sequence(elements) => elements.type_of().clone(),
            Self::Mapping(entries) => entries.type_of().clone(),
        }
    }

    pub fn size(&self) -> Size {
        match self {
            Self::Null(of) => of.size(),
            Self::Bool(_) | Self::Number(_) => Size::flat(0),
            Self::String(text) => Size::flat(text.len()),
            Self::Sequence(elements) => elements.size,
            Self::Mapping(entries) => entries.size,
        }
    }

    pub fn bytes(&self) -> usize {
        self.size().bytes
    }

    /// For a message: `the number 3`, `a list`.
    pub fn describe(&self) -> String {
        match self {
            Self::Null(_) => "null".to_owned(),
            Self::Bool(value) => value.to_string(),
            Self::Number(number) => format!("the number {number}"),
            Self::String(text) => format!("the string {}", mention(text)),
            Self::Sequence(elements) if elements.is_set() => "a set".to_owned(),
            Self::Sequence(_) => "a list".to_owned(),
            Self::Mapping(entries) if entries.element.is_none() => "an object".to_owned(),
            Self::Mapping(_) => "a map".to_owned(),
        }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::String(Self::key(text))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Self {
        Self::Number(rust_decimal::Decimal::from(number).into())
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Number(rust_decimal::Decimal::from(number).into())
    }
}
