//! Desired and actual state to a plan. No I/O and no clock.

pub mod cause;
mod decide;
mod digest;
mod document;
pub mod file;
mod limits;
mod planner;
mod resolve;
mod scope;
mod selection;
mod stability;
mod warnings;

pub use digest::digest;
pub use document::*;
pub use planner::{Planner, Prices};
pub use resolve::Resolver;
pub use scope::scopes;
pub use selection::{Selection, block_of};
