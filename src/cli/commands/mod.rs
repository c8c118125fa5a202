//! One file for each command, with its arguments, help and entry point.

mod completions;
mod sandbox;

use super::{Exit, Options};

#[derive(clap::Subcommand)]
pub enum Command {
    Sandbox(sandbox::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    pub(super) async fn run(self, options: &Options) -> anyhow::Result<Exit> {
        match self {
            Self::Sandbox(arguments) => sandbox::run(&arguments).await,
            Self::Completions(arguments) => completions::run(&arguments),
        }
    }
}
