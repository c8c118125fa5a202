//! renewctl plans and applies how Tencent Cloud resources are renewed and charged.
//!
//! `docs/architecture.md` is the map of these modules.

mod apply;
mod check;
mod cli;
mod clock;
mod config;
mod diagnostic;
mod doctor;
mod environment;
mod fetch;
mod forecast;
mod git;
mod hint;
mod http;
mod lang;
mod model;
mod notify;
mod plan;
mod products;
mod render;
mod retry;
mod review;
mod sandbox;
#[cfg(test)]
mod simulation;
mod tencent;
mod text;
mod workflow;

fn main() -> std::process::ExitCode {
    cli::main()
}
