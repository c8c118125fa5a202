//! The options that every command takes.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Context;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use super::{console, failure, progress};
use crate::workflow::{Observer, Session};

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Options {
    /// Run as if started in DIR
    #[arg(short = 'C', long = "chdir", value_name = "DIR", global = true)]
    directory: Option<PathBuf>,

    /// Use the built-in simulated account, which needs no keys
    #[arg(long, global = true)]
    sandbox: bool,

    /// Send every request to URL, with {service} and {region} filled in [env: RENEWCTL_ENDPOINT]
    #[arg(long, value_name = "URL", global = true)]
    endpoint: Option<String>,

    /// When to use colour
    #[arg(
        long,
        value_name = "WHEN",
        global = true,
        default_value = "auto",
        ignore_case = true,
        overrides_with = "color"
    )]
    color: clap::ColorChoice,

    /// Log each API call to stderr; twice to add retries and pacing
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
}

impl Options {
    /// Sets up the process: colour, logging and the working directory.
    pub fn take_effect(&self) -> anyhow::Result<()> {
        match self.color {
            clap::ColorChoice::Auto => {}
            clap::ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            clap::ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
        }
        self.start_logging();
        // Checked here because clap misses a conflict between the two sides of the command.
        anyhow::ensure!(
            !(self.sandbox && self.endpoint.is_some()),
            "--sandbox and --endpoint cannot be used together"
        );
        if let Some(directory) = &self.directory {
            std::env::set_current_dir(directory).with_context(|| {
                format!("cannot change to the directory {}", directory.display())
            })?;
        }
        Ok(())
    }

    pub fn session(&self) -> Session {
        Session {
            sandbox: self.sandbox,
            endpoint: self.endpoint.clone(),
            patience: None,
            observer: Observer {
                note: |message| progress::above(|| console::note(message)),
                warning: |message| progress::above(|| console::warning(message)),
                diagnostics: failure::show,
                progress: progress::start,
            },
        }
    }

    fn start_logging(&self) {
        let level = match self.verbose {
            0 => return,
            1 => LevelFilter::INFO,
            2 => LevelFilter::DEBUG,
            _ => LevelFilter::TRACE,
        };
        // Only our own events: those of the HTTP libraries can hold headers, and so tokens.
        let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
        let lines = tracing_subscriber::fmt::layer()
            .with_target(false)
            .log_internal_errors(false)
            .with_writer(std::io::stderr);
        let _ = tracing_subscriber::registry()
            .with(lines)
            .with(ours)
            .try_init();
    }
}

/// For help and usage errors, which come before the options are parsed.
pub fn heed_color_never(words: &[OsString]) {
    let is_apart = words.windows(2).any(|pair| pair == ["--color", "never"]);
    if is_apart || words.iter().any(|word| word == "--color=never") {
        anstream::ColorChoice::Never.write_global();
    }
}
