//! A plan to calls: recheck, journal, write, confirm.

mod batch;
mod consent;
mod flags;
mod job;
mod journal;
mod lock;
mod order;
mod recheck;
mod report;
mod run;

pub use consent::check_unattended;
pub use journal::Journal;
pub use lock::Lock;
pub use recheck::{check_unspent, recheck};
pub use report::{Outcome, Report};
pub use run::{Applier, Event};
