use crate::cli::format::Format;
use crate::cli::variables::Variables;
use crate::cli::{Exit, console, failure};
use crate::config::{self, Config};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::render;
use crate::text::count;
use crate::workflow::workspace;

/// Check the config, without keys or cloud access
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl validate
  renewctl validate --var-file prod.tfvars
  renewctl validate --format json")]
pub struct Arguments {
    /// How to print the result
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    variables: Variables,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    let checked = config::check(workspace::files(), &arguments.variables.inputs()?).transpose();
    match arguments.format {
        Format::Text => print_text(&checked.ok_or_else(workspace::no_config)??),
        Format::Json => print_json(&match checked {
            Some(Ok(config)) => config.warnings,
            Some(Err(Diagnostics(found))) => found,
            None => vec![Diagnostic::error(workspace::no_config().to_string())],
        }),
    }
}

fn print_text(config: &Config) -> anyhow::Result<Exit> {
    failure::show(&config.warnings);
    let policies = match config.policies.len() {
        1 => "1 policy".to_owned(),
        many => format!("{many} policies"),
    };
    console::print(&format!(
        "The config is valid: {}, {policies}.\n",
        count(config.resources.len(), "resource")
    ))?;
    Ok(Exit::Success)
}

fn print_json(found: &[Diagnostic]) -> anyhow::Result<Exit> {
    failure::annotate(found);
    let report = render::validation::Report::new(found);
    console::print_json(&report)?;
    Ok(Exit::success_if(report.valid))
}
