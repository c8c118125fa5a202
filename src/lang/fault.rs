//! Why an expression has no value.

use std::fmt;
use std::rc::Rc;

use super::syntax::Span;
use super::{Value, limits};
use crate::text::nearest;

/// How far a fault travels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// Terraform fails here too, so `try` and `can` catch it.
    Ordinary,
    /// Terraform may have a value here, so falling back could give a different result.
    PastTry,
    /// A limit is passed, which even the unused arm of a conditional must not do.
    Everywhere,
    /// A variable or local has no value, and that has been reported.
    Inherited,
}

#[derive(Debug, Clone)]
pub struct Fault(pub(super) Box<Details>);

#[derive(Debug, Clone)]
pub(super) struct Details {
    pub message: String,
    pub hint: Option<String>,
    pub span: Option<Span>,
    pub reach: Reach,
    /// The text that was found wanting, which may be a cell of a sheet.
    pub about: Option<Rc<str>>,
}

pub(super) type Outcome<T> = Result<T, Fault>;

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            hint: None,
            span: None,
            reach: Reach::Ordinary,
            about: None,
        }))
    }

    /// For what Terraform can do and renewctl cannot.
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(message).reaching(Reach::PastTry)
    }

    pub(super) fn limit(message: impl Into<String>) -> Self {
        Self::new(message).reaching(Reach::Everywhere)
    }

    pub(super) fn too_large() -> Self {
        let mebibytes = limits::VALUE_BYTES >> 20;
        Self::limit(format!("this value is over the limit of {mebibytes} MiB"))
    }

    pub(super) fn written_twice(key: &str) -> Self {
        let key = super::mention(key);
        Self::new(format!(
            "the key {key} is written twice, and only its last value counts"
        ))
    }

    pub(super) fn reaching(mut self, reach: Reach) -> Self {
        self.0.reach = reach;
        self
    }

    /// Places it, unless it already has a narrower place.
    pub(super) fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// Notes which value is at fault, unless a part of it has been noted.
    pub fn about(mut self, value: &Value) -> Self {
        if let (None, Value::String(text)) = (&self.0.about, value) {
            self.0.about = Some(Rc::clone(text));
        }
        self
    }

    pub fn hint(mut self, hint: impl Into<Option<String>>) -> Self {
        self.0.hint = hint.into();
        self
    }

    /// Says which part of something larger it is about.
    pub fn within(mut self, part: impl fmt::Display) -> Self {
        self.0.message = format!("{part}: {}", self.0.message);
        self
    }

    pub fn into_diagnostic(self) -> crate::diagnostic::Diagnostic {
        let mut diagnostic = crate::diagnostic::Diagnostic::error(self.0.message);
        diagnostic.hint = self.0.hint;
        diagnostic
    }
}

/// "did you mean ...?", if a candidate is close. A search of very many is not worth its time.
pub fn suggestion<'a>(
    word: &str,
    candidates: impl ExactSizeIterator<Item = &'a str>,
) -> Option<String> {
    if candidates.len() > 1000 || word.len() > 100 {
        return None;
    }
    nearest(word, candidates).map(|name| format!("did you mean `{name}`?"))
}
