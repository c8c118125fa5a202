//! A forecast for people. Its JSON is `forecast::Report`.

mod charts;
mod html;
mod text;
mod words;

pub use html::html;
pub use text::text;
