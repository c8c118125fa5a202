use std::path::PathBuf;

use crate::cli::planning::{self, Format};
use crate::cli::{Exit, plan_file};

/// Print a saved plan, without reaching the cloud
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl show plan.json
  renewctl show plan.json --format markdown")]
pub struct Arguments {
    /// A file from `plan --out`
    file: PathBuf,

    /// How to print the plan
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    planning::print(&plan_file::load(&arguments.file)?, arguments.format)?;
    Ok(Exit::Success)
}
