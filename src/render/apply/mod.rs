//! The results of an apply.

mod document;
mod text;

pub use document::document;
pub use text::text;
