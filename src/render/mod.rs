//! Results as text, Markdown, JSON, CSV, HTML and HCL: a folder for each thing shown. No I/O.

pub mod apply;
pub mod check;
pub mod comment;
pub mod diagnostics;
pub mod doctor;
pub mod explain;
pub mod file_diff;
pub mod forecast;
pub mod import;
pub mod list;
mod markdown;
mod outline;
mod pieces;
pub mod plan;
mod screen;
mod sheet;
mod table;
pub mod validation;
