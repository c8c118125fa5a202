//! The results of an apply.

mod document;
mod markdown;
mod text;

pub use document::document;
pub use markdown::markdown;
pub use text::text;
