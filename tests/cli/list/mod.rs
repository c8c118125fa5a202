//! `list`.

mod filters;
mod formats;
mod managed;

use serde_json::Value;

use crate::support::Project;

fn document(project: &Project, options: &[&str]) -> Value {
    let arguments = [&["list", "--format", "json"], options].concat();
    project.run(&arguments).exits(0).json()
}

fn column(document: &Value, key: &str) -> Vec<Value> {
    let rows = document["instances"].as_array().unwrap().iter();
    rows.map(|row| row[key].clone()).collect()
}

fn line_of<'a>(text: &'a str, id: &str) -> &'a str {
    let line = text.lines().find(|line| line.starts_with(id));
    line.unwrap_or_else(|| panic!("no {id} in:\n{text}"))
}
