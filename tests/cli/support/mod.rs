//! What the tests share.

mod cloud;
pub mod hcl;
mod mock;
mod project;

pub use cloud::{Cloud, database, machine, subscription};
pub use mock::{Answer, Mock, Seen};
pub use project::{Project, Run};
