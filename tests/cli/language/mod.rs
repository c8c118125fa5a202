//! Configs through `validate`, `eval` and `fmt`.

mod errors;
mod files;
mod formatting;
mod habits;
mod limits;
mod sheets;
mod spelling;
mod variables;

use serde_json::Value;

use crate::support::{Project, Run};

#[track_caller]
fn refused(config: &str) -> Run {
    Project::with_config(config).run(&["validate"]).exits(1)
}

#[track_caller]
fn value_of(project: &Project, expression: &str, options: &[&str]) -> Value {
    let arguments = [&["eval", expression], options].concat();
    project.run(&arguments).exits(0).json()
}
