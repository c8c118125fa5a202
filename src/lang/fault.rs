//! Why an expression has no value.

use std::fmt;
use std::rc::Rc;

use super::quote::mention;
use super::span::Span;
use crate::diagnostic::{Diagnostic, Place};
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

pub type Outcome<T> = Result<T, Fault>;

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

    pub(super) fn written_twice(key: &str) -> Self {
        let key = mention(key);
        let message = format!("the key {key} is written twice, and only its last value counts");
        Self::new(message)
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

    pub fn hint(self, hint: impl Into<String>) -> Self {
        self.maybe_hint(Some(hint.into()))
    }

    pub fn maybe_hint(mut self, hint: Option<String>) -> Self {
        self.0.hint = hint;
        self
    }

    /// Says which part of something larger it is about.
    pub fn within(mut self, part: impl fmt::Display) -> Self {
        self.0.message = format!("{part}: {}", self.0.message);
        self
    }

    pub fn into_diagnostic(self) -> Diagnostic {
        let mut diagnostic = Diagnostic::error(self.0.message);
        diagnostic.hint = self.0.hint;
        diagnostic
    }

    pub fn placed(self, place: &Place) -> Diagnostic {
        self.into_diagnostic().at(place, "")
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

/// The closest of a few names, or else all of them after `lead`.
pub fn suggestion_or_list(word: &str, names: &[&str], lead: &str) -> String {
    let list = || format!("{lead} {}", names.join(", "));
    suggestion(word, names.iter().copied()).unwrap_or_else(list)
}
