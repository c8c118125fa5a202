//! The standard streams: results on stdout, everything else on stderr.

use std::io::{ErrorKind, IsTerminal, Write};

use anstyle::{AnsiColor, Style};
use anyhow::Context;

use crate::text::inert;

/// Writes a result. Styles are dropped where colour is off.
///
/// A closed pipe is no error: the reader has seen enough, and the exit status still has to tell
/// how the command came out.
pub fn print(text: &str) -> anyhow::Result<()> {
    let stdout = std::io::stdout();
    let written = if anstream::AutoStream::choice(&stdout) == anstream::ColorChoice::Never {
        // Stripped in one piece, or each styled word would cost a write of its own.
        write_all(stdout, &anstream::adapter::strip_str(text).to_string())
    } else {
        write_all(anstream::stdout(), text)
    };
    match written {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other.context("cannot write to standard output"),
    }
}

pub fn print_json(document: &impl serde::Serialize) -> anyhow::Result<()> {
    print(&crate::text::to_json(document)?)
}

/// Writes text that is already laid out to stderr. There is nowhere to report a failure of that.
pub fn say(text: &str) {
    let _ = write_all(anstream::stderr(), text);
}

pub fn error(message: &str) {
    labelled(AnsiColor::Red.on_default(), "error", message);
}

pub fn warning(message: &str) {
    labelled(AnsiColor::Yellow.on_default(), "warning", message);
}

pub fn note(message: &str) {
    labelled(Style::new(), "note", message);
}

pub fn hint(message: &str) {
    labelled(AnsiColor::Cyan.on_default(), "hint", message);
}

/// What a result has no room to say.
pub fn sign_off(is_sandbox: bool, warnings: &[String], notes: &[String]) {
    if is_sandbox {
        note("this is the sandbox, a simulated account");
    }
    notes.iter().for_each(|message| note(message));
    warnings.iter().for_each(|message| warning(message));
}

/// `COLUMNS`, or else the terminal's width. Output to a pipe or a file has no limit of its own.
pub fn room() -> Option<usize> {
    let columns = std::env::var("COLUMNS").ok();
    if let Some(width @ 1..) = columns.and_then(|text| text.trim().parse::<u16>().ok()) {
        return Some(width.into());
    }
    let stdout = Some(std::io::stdout()).filter(IsTerminal::is_terminal)?;
    let (width, _) = terminal_size::terminal_size_of(stdout)?;
    Some(width.0.into())
}

fn labelled(style: Style, label: &str, message: &str) {
    let style = style.bold();
    say(&format!("{style}{label}:{style:#} {}\n", inert(message)));
}

fn write_all(mut stream: impl Write, text: &str) -> std::io::Result<()> {
    stream.write_all(text.as_bytes())?;
    stream.flush()
}
