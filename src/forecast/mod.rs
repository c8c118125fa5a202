//! Actual state to coming renewals and their cost. No I/O and no clock.
//!
//! Prices are not passed in, since which are needed depends on earlier ones: [`Account::forecast`]
//! gives nothing until [`Quotes`] has learnt every batch that it asked for.

mod account;
mod assembly;
mod breakdown;
mod calendar;
mod costs;
mod effect;
mod quotes;
mod report;
mod risks;
mod run_out;
mod savings;
mod schedule;

pub use account::Account;
pub use breakdown::Breakdown;
pub use calendar::Horizon;
pub use quotes::Quotes;
pub use report::*;
pub use savings::{HOURS_A_MONTH, could_be_prepaid};

#[cfg(test)]
mod tests;
