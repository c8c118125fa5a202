//! The results of an apply, as JSON.

use serde::Serialize;

use crate::apply::Report;
use crate::plan::{Obstacle, Plan, Warning};

#[derive(Serialize)]
pub struct ApplyDocument<'a> {
    format_version: u32,
    digest: &'a str,
    sandbox: bool,
    results: &'a [Report],
    blocked: &'a [Obstacle],
    notes: Vec<Warning>,
}

pub fn document<'a>(plan: &'a Plan, results: &'a [Report]) -> ApplyDocument<'a> {
    ApplyDocument {
        format_version: 1,
        digest: &plan.digest,
        sandbox: plan.sandbox,
        results,
        blocked: &plan.blocked,
        notes: notes(results)
            .map(|it| Warning::general(it.clone()))
            .collect(),
    }
}

/// Each once.
pub fn notes(results: &[Report]) -> impl Iterator<Item = &String> {
    std::collections::BTreeSet::from_iter(results.iter().flat_map(|it| &it.notes)).into_iter()
}
