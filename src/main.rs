//! renewctl plans and applies how Tencent Cloud resources are renewed and charged.
//!
//! `docs/architecture.md` is the map of these modules.

mod cli;
mod config;
mod diagnostic;
mod hint;
mod model;
mod sandbox;
mod text;

fn main() -> std::process::ExitCode {
    cli::main()
}
