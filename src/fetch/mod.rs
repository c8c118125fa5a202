//! Reads the actual state of an account, and its prices.

mod inventory;
mod join;
mod listing;
mod prices;
mod products;
mod tokens;

pub use inventory::inventory;
pub use join::reread;
pub use prices::{balance, conversion_quote, quote_from};
