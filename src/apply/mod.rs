//! A plan to calls: recheck, claim, journal, write, read back.

mod applier;
mod batch;
mod claims;
mod consent;
mod flags;
mod job;
mod journal;
mod lock;
mod open;
mod pending;
mod progress;
mod purchase;
mod recheck;
mod records;
mod report;
mod run;
mod till;
mod turns;

pub use applier::{Applier, Event};
pub use consent::check_unattended;
pub use journal::Journal;
pub use lock::Lock;
pub use open::open_orders;
pub use recheck::{check_unspent, recheck};
pub use report::{Outcome, Report, is_complete};
pub use run::run;
