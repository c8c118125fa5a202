use crate::cli::format::Format;
use crate::cli::variables::Variables;
use crate::cli::{Exit, console};
use crate::render;
use crate::workflow::{Session, explaining, workspace};

/// Say which block decides each setting of one instance, and what will happen at its expiry
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl explain ins-z1p9s4hv
  renewctl explain disk-3n6yb0rf --format json")]
pub struct Arguments {
    /// The instance's id
    id: String,

    /// How to print the explanation
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    variables: Variables,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let config = workspace::config(session, &arguments.variables.inputs()?)?;
    let explanation = explaining::explanation(session, config, &arguments.id).await?;
    arguments
        .format
        .print(&explanation, render::explain::text)?;
    console::sign_off(session.sandbox, &[], &[]);
    Ok(Exit::Success)
}
