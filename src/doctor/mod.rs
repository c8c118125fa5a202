//! What a config needs of a key, and whether an account is as renewctl assumes. It only reads.

mod assumptions;
mod needs;
mod permissions;
mod policy;
mod report;

pub use assumptions::assumptions;
pub use needs::{Call, Needs};
pub use permissions::permissions;
pub use policy::policy;
pub use report::{Check, Examined, Report, Status, failure};
