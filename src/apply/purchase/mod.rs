//! The orders of one change, of any product: the writes that spend money or end a paid term.
//!
//! `sequence` decides what comes next, `placing` sends it after `checking`, and `settling` learns how it ended.

mod checking;
mod desk;
mod placing;
mod sequence;
mod settling;
mod state;

pub use desk::Desk;
pub use sequence::make;
