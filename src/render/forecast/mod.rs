//! A forecast for people. Its JSON is `forecast::Report`.

mod charts;
mod csv;
mod html;
mod sections;
mod text;
mod words;

pub use csv::csv;
pub use html::html;
pub use text::text;
