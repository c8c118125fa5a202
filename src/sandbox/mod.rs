//! A simulated Tencent Cloud. `docs/sandbox.md` describes what it does.
//!
//! It shares no wire types and no signing code with the client, so a mistake in one of them is
//! not hidden by the other.

mod account;
mod answer;
mod calendar;
mod cloud;
mod control;
mod demo;
mod exchange;
mod faults;
mod gateway;
mod scenario;
mod server;
mod services;
mod store;
#[cfg(test)]
mod tests;

#[cfg(test)]
pub use account::{Cause, Instance, Ledger, Outcome, Told, Write};
pub use cloud::Cloud;
pub use scenario::Scenario;
pub use server::{Embedded, Server};

/// The keys of the built-in account. They open nothing else, and are no secret.
pub const SECRET_ID: &str = "sandbox-secret-id";
pub const SECRET_KEY: &str = "sandbox-secret-key";

/// Each write's service and action, and the fault by which it can fail after being accepted.
#[cfg(test)]
pub fn writes() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    services::actions().filter_map(|action| {
        let fault = match action.manner {
            services::Manner::WriteLate => "fail_later",
            services::Manner::WriteAtOnce => "fail_inside",
            _ => return None,
        };
        Some((action.service.name, action.name, fault))
    })
}
