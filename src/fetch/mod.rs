//! Reads the actual state of an account, and its prices.

mod batches;
mod inventory;
mod join;
mod listing;
mod prices;
mod products;
mod regions;
mod tariffs;
mod tokens;

pub use batches::Quoter;
pub use inventory::inventory;
pub use join::reread;
pub use prices::{balance, conversion_quote, quote_from};
pub use tariffs::tariffs;
