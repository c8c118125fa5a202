use clap::CommandFactory;

use crate::cli::{self, Exit, console};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  source <(renewctl completions bash)
  renewctl completions fish > ~/.config/fish/completions/renewctl.fish")]
pub struct Arguments {
    /// The shell to complete in
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    let (mut command, mut script) = (cli::Arguments::command(), Vec::new());
    clap_complete::generate(arguments.shell, &mut command, "renewctl", &mut script);
    console::print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::Success)
}
