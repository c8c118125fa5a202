use std::path::PathBuf;

use crate::cli::Exit;
use crate::cli::format::PlanFormat;
use crate::workflow::plan_file;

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
    format: PlanFormat,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    arguments.format.print(&plan_file::load(&arguments.file)?)?;
    Ok(Exit::Success)
}
