//! Results as text, Markdown, JSON, CSV, HTML and HCL. No I/O.

mod apply_results;
pub mod diagnostics;
mod groups;
pub mod phrases;
mod plan_text;
mod screen;

pub use apply_results::{apply_document, apply_text};
pub use plan_text::plan_text;
