//! Expressions, with what Terraform 1.11 gave for them.

use serde::Deserialize;
use serde_json::value::RawValue;

use super::json;
use crate::lang::{from_json, to_json};

#[derive(Deserialize)]
struct Case {
    expr: String,
    /// Terraform fails.
    #[serde(default)]
    error: bool,
    /// Terraform has a value and renewctl has not. The error says this.
    refused: Option<String>,
    value: Option<Box<RawValue>>,
}

fn assert_all_agree(lines: &str) {
    let mut disagreements = Vec::new();
    for line in lines.lines() {
        let case: Case = serde_json::from_str(line).unwrap();
        let wanted = case.value.as_ref().map_or("null", |value| value.get());
        let found = json(&case.expr);
        let agrees = match (&found, &case.refused) {
            (Err(error), Some(cause)) => error.contains(cause),
            (Err(_), None) => case.error,
            (Ok(found), None) if !case.error => {
                *found == to_json(&from_json(wanted).unwrap().0).unwrap()
            }
            (Ok(_), _) => false,
        };
        if !agrees {
            disagreements.push(format!("{line}\n    gave {found:?}"));
        }
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}

#[test]
fn everyday_expressions_agree_with_terraform() {
    assert_all_agree(include_str!("../../../tests/fixtures/expressions.jsonl"));
}

#[test]
fn dates_agree_with_terraform_or_are_refused() {
    assert_all_agree(include_str!(
        "../../../tests/fixtures/expression-dates.jsonl"
    ));
}

#[test]
fn edge_cases_agree_with_terraform_or_are_refused() {
    assert_all_agree(include_str!(
        "../../../tests/fixtures/expression-edges.jsonl"
    ));
}
