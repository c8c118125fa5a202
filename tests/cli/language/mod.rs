//! Configs through `validate`, `eval` and `fmt`.

mod errors;
mod files;
mod formatting;
mod limits;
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

fn utf16(text: &str) -> Vec<u8> {
    let units = "\u{feff}".encode_utf16().chain(text.encode_utf16());
    units.flat_map(u16::to_le_bytes).collect()
}
