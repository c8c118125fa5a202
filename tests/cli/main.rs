//! Runs the binary as a user would, against the sandbox and local mocks.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod accounts;
mod apply;
mod check;
mod credentials;
mod docs;
mod doctor;
mod examples;
mod explain;
mod faults;
mod forecast;
mod import;
mod interruption;
mod journal;
mod language;
mod list;
mod money;
mod network;
mod old_keys;
mod open_orders;
mod orders;
mod paid_through;
mod plan;
mod policies;
mod products;
mod review;
mod sandbox;
mod saved_plans;
mod support;
mod trust;
mod usage;
