//! The command line. It alone prints, prompts and picks exit statuses.

mod applying;
mod commands;
mod console;
mod duration;
mod failure;
mod format;
mod options;
mod progress;
#[cfg(test)]
mod reference;
mod request;
mod signals;
mod spelling;
mod variables;

use std::process::ExitCode;

use clap::Parser;

use commands::Command;
use options::Options;

/// Plan and apply how Tencent Cloud resources are renewed and charged.
#[derive(Parser)]
#[command(
    name = "renewctl",
    bin_name = "renewctl",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  renewctl --sandbox import > main.hcl   Write a config for the built-in simulated account
  renewctl --sandbox plan                Show what would change there; needs no keys
  renewctl list --expiring 30d           See what expires soon in your own account
  renewctl plan --out plan.json          Save a plan for review
  renewctl apply plan.json               Make exactly those changes"
)]
struct Arguments {
    #[command(flatten)]
    options: Options,
    #[command(subcommand)]
    command: Command,
}

/// How a command that ran to its end came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Success = 0,
    Failure = 1,
    /// Of `plan --detailed-exitcode`, or the findings of `check`.
    Changes = 2,
}

impl Exit {
    fn success_if(is_well: bool) -> Self {
        if is_well {
            Self::Success
        } else {
            Self::Failure
        }
    }
}

/// The parser and the evaluator recurse, and the main thread's stack is small on some systems.
const STACK_BYTES: usize = 64 << 20;

pub fn main() -> ExitCode {
    let exit = std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(|| run().unwrap_or_else(|error| failure::report(&error)))
        .map_or_else(
            |error| failure::report(&error.into()),
            |thread| thread.join().unwrap_or(Exit::Failure),
        );
    ExitCode::from(exit as u8)
}

fn run() -> anyhow::Result<Exit> {
    let words = spelling::normalize(std::env::args_os());
    let arguments = match Arguments::try_parse_from(&words) {
        Ok(arguments) => arguments,
        Err(usage) => {
            options::heed_color_never(&words);
            return Ok(failure::report_usage(&usage));
        }
    };
    arguments.options.take_effect()?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let exit = runtime.block_on(arguments.command.run(&arguments.options.session()));
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    exit
}
