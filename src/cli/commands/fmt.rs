use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::cli::{Exit, console, failure};
use crate::config::{self, Directory, Files, Text};
use crate::diagnostic::Source;
use crate::lang::{self, limits};
use crate::render;
use crate::text::{encode_like, inert, write_whole};

const STDIN: &str = "<stdin>";

/// Lay out *.hcl and *.tfvars files in the standard style
///
/// Prints the name of each file that changes. A file keeps its comments, its encoding and its
/// line ends. One with a syntax error is reported and left as it is.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl fmt
  renewctl fmt --check --diff --recursive
  renewctl fmt - < main.hcl")]
pub struct Arguments {
    /// Files or directories; `-` formats standard input to standard output [default: .]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Write nothing, and exit 1 if a file would change
    #[arg(long)]
    check: bool,

    /// Show the changes
    #[arg(long)]
    diff: bool,

    /// Go into subdirectories too, but not hidden or linked ones
    #[arg(long)]
    recursive: bool,
}

pub(super) fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    let mut outcomes = Vec::new();
    if arguments.paths.is_empty() {
        arguments.format_directory(Path::new(""), &mut outcomes)?;
    }
    for path in &arguments.paths {
        if path.as_os_str() == "-" {
            anyhow::ensure!(arguments.paths.len() == 1, "`-` goes with no other path");
            outcomes.push(arguments.format_stdin()?);
        } else if path.is_dir() {
            arguments.format_directory(path, &mut outcomes)?;
        } else {
            outcomes.push(arguments.format_file(path, config::read_file(path)));
        }
    }
    if outcomes.is_empty() {
        console::note("there is no *.hcl or *.tfvars file here");
    }
    let failed = outcomes.into_iter().find(|exit| *exit != Exit::Success);
    Ok(failed.unwrap_or(Exit::Success))
}

impl Arguments {
    fn format_directory(&self, path: &Path, outcomes: &mut Vec<Exit>) -> anyhow::Result<()> {
        let files = Directory(Path::new(".").join(path));
        let mut names = config::config_names(&files)?;
        names.extend(config::variable_file_names(&files)?);
        for name in names {
            let bytes = files.read(Path::new(&name), limits::FILE_BYTES);
            outcomes.push(self.format_file(&path.join(name), bytes));
        }
        if !self.recursive {
            return Ok(());
        }
        let mut inner = Vec::new();
        for entry in std::fs::read_dir(&files.0)? {
            let entry = entry?;
            let name = entry.file_name();
            if entry.file_type()?.is_dir() && !name.as_encoded_bytes().starts_with(b".") {
                inner.push(path.join(name));
            }
        }
        inner.sort();
        (inner.iter()).try_for_each(|path| self.format_directory(path, outcomes))
    }

    fn format_file(&self, path: &Path, bytes: anyhow::Result<Vec<u8>>) -> Exit {
        let name = path.to_string_lossy();
        let rewrite = || {
            let original = bytes.with_context(|| format!("cannot read {name}"))?;
            let (before, after) = lay_out(&name, &original)?;
            if before != after {
                if !self.check {
                    encode_like(&after, &original)
                        .and_then(|bytes| write_whole(path, &bytes))
                        .with_context(|| format!("cannot write {name}"))?;
                }
                console::print(&format!("{}\n", inert(&name)))?;
            }
            self.conclude(&name, &before, &after)
        };
        rewrite().unwrap_or_else(|error| failure::report(&error))
    }

    fn format_stdin(&self) -> anyhow::Result<Exit> {
        let mut original = Vec::new();
        (std::io::stdin().take(limits::FILE_BYTES + 1)).read_to_end(&mut original)?;
        anyhow::ensure!(
            original.len() as u64 <= limits::FILE_BYTES,
            "the input is over the limit of {} MiB",
            limits::FILE_BYTES >> 20
        );
        let (before, after) = lay_out(STDIN, &original)?;
        if !self.check && !self.diff {
            // An editor puts these bytes in the file's place, so nothing may be stripped.
            let mut stdout = std::io::stdout();
            stdout.write_all(&encode_like(&after, &original)?)?;
            stdout.flush()?;
        }
        self.conclude(STDIN, &before, &after)
    }

    fn conclude(&self, name: &str, before: &str, after: &str) -> anyhow::Result<Exit> {
        if self.diff && before != after {
            console::print(&render::file_diff::text(name, before, after))?;
        }
        Ok(Exit::success_if(!self.check || before == after))
    }
}

/// The text as it is, and as it should be.
fn lay_out(name: &str, bytes: &[u8]) -> anyhow::Result<(String, String)> {
    let text = Text::decode(name, Ok(bytes.to_vec()))?;
    failure::show(text.warning.as_slice());
    let formatted = lang::format(&Source::new(name, text.content.clone()))?;
    Ok((text.content, formatted))
}
