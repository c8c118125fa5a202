//! Tests of the language as a whole.

mod generate;
mod properties;
mod recorded;
mod spreadsheets;

use super::{Failure, Fault, Scope, Value, parse_expression, to_json};
use crate::diagnostic::{Diagnostics, Severity, Source};

/// The value, or the first error on one line.
fn evaluate(text: &str) -> Result<Value, String> {
    let source = Source::new("test", text.to_owned());
    let expression = parse_expression(&source).map_err(|errors| errors.to_string())?;
    let scope = Scope::new(|_| Err(Fault::new("there are no files")));
    let mut found = scope.check_lenient(&expression).into_iter();
    if let Some(error) = found.rfind(|found| found.severity == Severity::Error) {
        return Err(Diagnostics::from(error).to_string());
    }
    match scope.evaluate(&expression, None) {
        Ok(value) => Ok(value),
        Err(Failure::Error(error)) => Err(Diagnostics::from(error).to_string()),
        Err(Failure::Inherited) => panic!("{text:?} fails without an error"),
    }
}

fn json(text: &str) -> Result<String, String> {
    evaluate(text).map(|value| to_json(&value).unwrap())
}
