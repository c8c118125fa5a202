use serde::Serialize;

use crate::cli::format::Format;
use crate::cli::variables::Variables;
use crate::cli::{Exit, console, failure};
use crate::config::{self, Config};
use crate::diagnostic::{Diagnostic, Diagnostics, Place, Severity};
use crate::text::count;
use crate::workflow::workspace;

const FORMAT_VERSION: u32 = 1;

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
    let error_count = found
        .iter()
        .filter(|found| found.severity == Severity::Error)
        .count();
    console::print_json(&Report {
        format_version: FORMAT_VERSION,
        valid: error_count == 0,
        error_count,
        warning_count: found.len() - error_count,
        diagnostics: found.iter().map(Entry::new).collect(),
    })?;
    Ok(if error_count == 0 {
        Exit::Success
    } else {
        Exit::Failure
    })
}

#[derive(Serialize)]
struct Report<'a> {
    format_version: u32,
    valid: bool,
    error_count: usize,
    warning_count: usize,
    diagnostics: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    severity: &'static str,
    message: &'a str,
    hint: Option<&'a str>,
    places: Vec<Position<'a>>,
}

#[derive(Serialize)]
struct Position<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    label: &'a str,
}

impl<'a> Entry<'a> {
    fn new(diagnostic: &'a Diagnostic) -> Self {
        let position = |(place, label): &'a (Place, String)| Position {
            file: &place.source.name,
            line: place.line(),
            column: place.column(),
            label,
        };
        Self {
            severity: diagnostic.severity.name(),
            message: &diagnostic.message,
            hint: diagnostic.hint.as_deref(),
            places: diagnostic.places.iter().map(position).collect(),
        }
    }
}
