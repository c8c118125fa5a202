//! Collects what is wrong with a config, instead of stopping at the first.

use std::collections::HashSet;
use std::sync::Arc;

use super::files::Text;
use crate::diagnostic::{Diagnostic, Diagnostics, Place, Severity, Source};
use crate::lang::limits::ERRORS;

#[derive(Default)]
pub struct Findings {
    found: Vec<Diagnostic>,
    errors: usize,
    /// One mistake in a block with `for_each` would otherwise be reported for each element.
    seen: HashSet<(String, Option<(String, usize)>)>,
}

impl Findings {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        let is_error = diagnostic.severity == Severity::Error;
        let has_room = self.found.len() < ERRORS || (is_error && !self.is_full());
        let identity = (diagnostic.message.clone(), position(&diagnostic));
        if has_room && self.seen.insert(identity) {
            self.errors += usize::from(is_error);
            self.found.push(diagnostic);
        }
    }

    pub fn add_error(&mut self, error: &anyhow::Error) {
        self.add(Diagnostic::error(format!("{error:#}")));
    }

    pub fn extend(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        diagnostics.into_iter().for_each(|found| self.add(found));
    }

    pub fn take<T>(&mut self, result: Result<T, impl Into<Diagnostics>>) -> Option<T> {
        result.map_err(|errors| self.extend(errors.into().0)).ok()
    }

    pub fn source(&mut self, name: &str, text: anyhow::Result<Text>) -> Option<Arc<Source>> {
        let text = text.map_err(|error| self.add_error(&error)).ok()?;
        self.extend(text.warning);
        Some(Source::new(name, text.content))
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    pub fn is_full(&self) -> bool {
        self.errors >= ERRORS
    }

    /// The warnings, or everything if there is an error; in the order of the files.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>, Diagnostics> {
        self.found.sort_by_cached_key(position);
        if self.is_full() {
            let message = format!("stopped after {ERRORS} errors; there may be more");
            self.found.push(Diagnostic::warning(message));
        }
        if self.has_errors() {
            Err(Diagnostics(self.found))
        } else {
            Ok(self.found)
        }
    }
}

/// The file and the offset of its main place.
fn position(diagnostic: &Diagnostic) -> Option<(String, usize)> {
    let (place, _) = diagnostic.places.first()?;
    Some((place.source.name.clone(), place.span.start))
}

pub fn declared_twice(name: &str, place: &Place, first: &Place) -> Diagnostic {
    let error = place.error(format!("`{name}` is declared twice"));
    error.at(first, format!("first declared here, at {first}"))
}
