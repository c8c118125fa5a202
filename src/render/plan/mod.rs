//! A plan for people. Its JSON is `plan::file`.

pub(super) mod groups;
mod markdown;
pub mod phrases;
mod text;

pub use markdown::{comment, markdown};
pub use text::text;
