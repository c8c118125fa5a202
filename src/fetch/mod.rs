//! Reads the actual state of an account, and its prices. The steps are the same for every product.

mod batches;
mod bills;
mod currency;
mod inventory;
mod join;
mod listing;
mod pages;
mod prices;
mod projects;
mod regions;
mod tokens;

pub use batches::Quoter;
pub use bills::{Bills, usage_per_month};
pub use currency::{Currency, currency};
pub use inventory::{claims, inventory};
pub use join::{Sources, reread};
pub use prices::{balance, quote, tariffs};
