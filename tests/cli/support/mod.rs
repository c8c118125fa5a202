//! What the tests share.

mod cloud;
mod project;

pub use cloud::{Cloud, database, machine, subscription};
pub use project::{Project, Run};
