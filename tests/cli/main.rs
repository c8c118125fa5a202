//! Runs the binary as a user would, against the sandbox and local mocks.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod credentials;
mod sandbox;
mod support;
mod usage;
