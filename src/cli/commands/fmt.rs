use std::path::Path;

use anyhow::Context;

use crate::cli::{Exit, console, failure};
use crate::config::{self, Files, Text};
use crate::diagnostic::Source;
use crate::lang::{self, limits};
use crate::render;
use crate::text::{encode_like, inert, write_whole};
use crate::workflow::workspace;

/// Lay out the directory's *.hcl and *.tfvars files in the standard style
///
/// Prints the name of each file that changes. A file keeps its comments, its encoding and its
/// line ends. One with a syntax error is reported and left as it is.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl fmt
  renewctl fmt --check --diff")]
pub struct Arguments {
    /// Write nothing, and exit 1 if a file would change
    #[arg(long)]
    check: bool,

    /// Show the changes
    #[arg(long)]
    diff: bool,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    let files = workspace::files();
    let mut names = config::config_names(&*files)?;
    names.extend(config::variable_file_names(&*files)?);
    if names.is_empty() {
        console::note("there is no *.hcl or *.tfvars file here");
    }
    let mut exit = Exit::Success;
    for name in &names {
        match format_file(&*files, name, arguments) {
            Ok(differs) if differs && arguments.check => exit = Exit::Failure,
            Ok(_) => {}
            Err(error) => exit = failure::report(&error),
        }
    }
    Ok(exit)
}

/// Returns whether the file differed from its formatted text.
fn format_file(files: &dyn Files, name: &str, arguments: &Arguments) -> anyhow::Result<bool> {
    let original = files
        .read(Path::new(name), limits::FILE_BYTES)
        .with_context(|| format!("cannot read {name}"))?;
    let text = Text::decode(name, Ok(original.clone()))?;
    failure::show(text.warning.as_slice());
    let source = Source::new(name, text.content);
    let formatted = lang::format(&source)?;
    if formatted == source.text {
        return Ok(false);
    }
    if !arguments.check {
        encode_like(&formatted, &original)
            .and_then(|bytes| write_whole(Path::new(name), &bytes))
            .with_context(|| format!("cannot write {name}"))?;
    }
    console::print(&format!("{}\n", inert(name)))?;
    if arguments.diff {
        console::print(&render::file_diff::text(name, &source.text, &formatted))?;
    }
    Ok(true)
}
