use crate::cli::variables::Variables;
use crate::cli::{Exit, console, failure};
use crate::config;
use crate::diagnostic::Source;
use crate::workflow::workspace;

/// Print the value of an expression as JSON
///
/// The expression can use the config's variables and locals, if there is a config.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl eval 'local.machines'
  renewctl eval 'csvdecode(file(\"fleet.csv\"))[*].id'
  renewctl eval --var env=prod 'upper(var.env)'")]
pub struct Arguments {
    /// An HCL expression
    #[arg(allow_hyphen_values = true)]
    expression: String,

    #[command(flatten)]
    variables: Variables,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    let source = Source::new("<expression>", arguments.expression.replace("\r\n", "\n"));
    let (value, warnings) =
        config::evaluate(workspace::files(), &arguments.variables.inputs()?, &source)?;
    failure::show(&warnings);
    console::print_json(&value)?;
    Ok(Exit::Success)
}
