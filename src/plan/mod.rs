//! Desired and actual state to a plan. No I/O and no clock.

pub mod basis;
pub mod cause;
mod change;
mod decide;
mod digest;
mod disks;
mod document;
pub mod explain;
pub mod file;
mod limits;
mod obstacles;
mod planner;
mod prices;
mod resolve;
mod scope;
mod selection;
mod slips;
mod stability;
mod totals;
mod warnings;

pub use digest::digest;
pub use disks::disk_lapse;
pub use document::*;
pub use planner::Planner;
pub use prices::{Prices, Quotes};
pub use resolve::Resolver;
pub use scope::scopes;
pub use selection::{Selection, block_of};
pub use warnings::{is_meant_to_expire, isolation, named};
