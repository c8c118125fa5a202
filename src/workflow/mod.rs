//! The steps that commands and the simulation share: connect, survey, plan, apply. It prints nothing.

pub mod applying;
pub mod approval;
pub mod base;
pub mod checking;
pub mod checkout;
mod cloud;
pub mod commenting;
pub mod examining;
pub mod explaining;
pub mod forecasting;
pub mod importing;
pub mod listing;
pub mod merging;
pub mod plan_file;
mod planning;
mod pricing;
mod session;
mod survey;
pub mod workspace;

pub use cloud::Cloud;
pub use planning::Planned;
pub use session::{Observer, Session};
pub use survey::Survey;
