//! The signed client for Tencent Cloud's API. The vendor's field names end here.

mod action;
pub mod billing;
pub mod catalog;
mod client;
mod credentials;
pub mod cvm;
mod endpoint;
mod error;
mod gateway;
mod pacer;
pub mod postgres;
pub mod region;
mod retry;
mod signing;
pub mod sts;
pub mod tag;
mod transport;
mod wire;

pub use client::{Client, Write};
pub use credentials::Credentials;
pub use endpoint::Endpoint;
pub use error::{ApiError, ErrorKind};
pub use gateway::Gateway;

pub use transport::Transport;

/// The most instances that one page, one read by id or one batch of flags can hold.
pub const PAGE_SIZE: usize = 100;

/// A page of a listing that is walked by offset.
pub struct Page {
    pub instances: Vec<crate::model::Instance>,
    pub total: Option<usize>,
}
