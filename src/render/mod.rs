//! Results as text, Markdown, JSON, CSV, HTML and HCL. No I/O.

mod apply_results;
mod cells;
pub mod diagnostics;
pub mod file_diff;
mod forecast_charts;
mod forecast_html;
mod forecast_text;
mod forecast_words;
mod groups;
mod import;
mod list_csv;
mod list_document;
mod list_text;
mod markdown;
mod outline;
pub mod phrases;
mod plan_markdown;
mod plan_text;
mod screen;
mod table;

pub use apply_results::{apply_document, apply_text};
pub use forecast_html::forecast_html;
pub use forecast_text::forecast_text;
pub use import::import_hcl;
pub use list_csv::list_csv;
pub use list_document::{ListDocument, ListRow};
pub use list_text::{ListLayout, list_text};
pub use plan_markdown::{plan_comment, plan_markdown};
pub use plan_text::plan_text;
