//! The results of an apply, as JSON.

use serde::Serialize;

use crate::apply::Report;
use crate::plan::{Obstacle, Plan};

#[derive(Serialize)]
pub struct ApplyDocument<'a> {
    format_version: u32,
    digest: &'a str,
    sandbox: bool,
    results: &'a [Report],
    blocked: &'a [Obstacle],
}

pub fn document<'a>(plan: &'a Plan, results: &'a [Report]) -> ApplyDocument<'a> {
    ApplyDocument {
        format_version: 1,
        digest: &plan.digest,
        sandbox: plan.sandbox,
        results,
        blocked: &plan.blocked,
    }
}
