//! The language: HCL text to values, as Terraform reads it. It knows nothing of the cloud.

mod budget;
mod constraint;
mod csv;
mod eval;
mod fault;
mod format;
mod functions;
mod json;
pub mod limits;
mod quote;
mod scope;
mod sheets;
mod span;
mod syntax;
#[cfg(test)]
mod tests;
mod value;

pub use constraint::Constraint;
pub use eval::{Extra, Failure, Fragment, Subject};
pub use fault::{Fault, Outcome, suggestion, suggestion_or_list};
pub use format::format;
pub use json::{from_json, to_json};
pub use quote::{mention, quote};
pub use scope::Scope;
pub use syntax::{Attribute, Block, Body, Expression, parse_body, parse_expression};
pub use value::{Number, Sequence, Type, Value};
