//! One file for each command, with its arguments, help and entry point.

mod completions;

use super::{Exit, Options};

#[derive(clap::Subcommand)]
pub enum Command {
    Completions(completions::Arguments),
}

impl Command {
    pub(super) async fn run(self, options: &Options) -> anyhow::Result<Exit> {
        match self {
            Self::Completions(arguments) => completions::run(&arguments),
        }
    }
}
