//! The list of instances.

mod csv;
mod document;
mod text;

pub use csv::csv;
pub use document::{ListDocument, ListRow};
pub use text::{ListLayout, text};
