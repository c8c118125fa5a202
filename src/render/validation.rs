//! The result of `validate` as JSON. These keys are a promise; see `docs/formats.md`.

use serde::Serialize;

use crate::diagnostic::{Diagnostic, Place, Severity};

#[derive(Serialize)]
pub struct Report<'a> {
    format_version: u32,
    pub valid: bool,
    error_count: usize,
    warning_count: usize,
    diagnostics: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    severity: &'static str,
    message: &'a str,
    hint: Option<&'a str>,
    places: Vec<Position<'a>>,
}

#[derive(Serialize)]
struct Position<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    label: &'a str,
}

impl<'a> Report<'a> {
    pub fn new(found: &'a [Diagnostic]) -> Self {
        let errors = found.iter().filter(|it| it.severity == Severity::Error);
        let error_count = errors.count();
        Self {
            format_version: 1,
            valid: error_count == 0,
            error_count,
            warning_count: found.len() - error_count,
            diagnostics: found.iter().map(Entry::new).collect(),
        }
    }
}

impl<'a> Entry<'a> {
    fn new(diagnostic: &'a Diagnostic) -> Self {
        let position = |(place, label): &'a (Place, String)| Position {
            file: &place.source.name,
            line: place.line(),
            column: place.column(),
            label,
        };
        Self {
            severity: diagnostic.severity.name(),
            message: &diagnostic.message,
            hint: diagnostic.hint.as_deref(),
            places: diagnostic.places.iter().map(position).collect(),
        }
    }
}
