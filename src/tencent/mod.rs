//! The signed client for Tencent Cloud's API. It knows the account-wide services, and no product.

mod action;
pub mod billing;
pub mod bills;
mod client;
mod credentials;
pub mod deals;
mod endpoint;
mod error;
mod gateway;
mod key;
mod pacer;
pub mod region;
mod retry;
mod signing;
pub mod sts;
pub mod tag;
mod transport;
pub mod wire;

pub use action::{Action, Purpose, Service, Table};
pub use client::{ASK_DOCTOR, Client, Receipt, Write};
pub use credentials::Credentials;
pub use endpoint::{Endpoint, home_region, is_finance_zone};
pub use error::{ApiError, ErrorKind};
pub use gateway::Gateway;
pub use transport::Transport;

/// The actions that belong to no product.
pub const ACTIONS: &[Table] = &[
    billing::ACTIONS,
    bills::ACTIONS,
    deals::ACTIONS,
    region::ACTIONS,
    sts::ACTIONS,
    tag::ACTIONS,
];

/// The most instances that a page of billing's listing, or a read of it by id, can hold.
pub const PAGE_SIZE: usize = 100;

/// The items of one page, and the token of the next.
pub type Paged<T> = Result<(Vec<T>, Option<String>), ApiError>;
