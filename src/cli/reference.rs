//! Keeps `docs/commands.md` the same as `--help`. `RENEWCTL_UPDATE_DOCS=1 cargo test reference` rewrites it.

use clap::{Command, CommandFactory};

const INTRODUCTION: &str = "\
# Commands

This page is generated from `--help` by `RENEWCTL_UPDATE_DOCS=1 cargo test reference`.

Results go to stdout; progress, prompts and logs go to stderr. Global options work before or after the command.
Terraform's spellings work too: `-out=FILE`, `-auto-approve`, `-detailed-exitcode`, `-var`, `-var-file`, `-target`,
`-chdir=DIR`, `-input=false`, `-json` and `-no-color`. `NO_COLOR` turns colour off. After `-C DIR`, every relative path starts at `DIR`.

| Exit status | Meaning |
|---|---|
| 0 | success |
| 1 | an error (a usage error too), a blocked resource, an exceeded limit, or an apply that is not complete |
| 2 | `plan --detailed-exitcode` found changes, or `check` a risk |
| 130 | Ctrl-C ended it; while an apply is writing, only a second Ctrl-C or SIGTERM does |
";

fn describe(command: &Command, path: &str, page: &mut String) {
    let about = command.get_long_about().or(command.get_about());
    let about = about.map(ToString::to_string).unwrap_or_default();
    let mut plain = command
        .clone()
        .bin_name(path)
        .term_width(110)
        .disable_help_subcommand(true)
        .help_template("{usage-heading} {usage}\n\n{all-args}{after-help}");
    let help = plain.render_help().to_string();
    let help = Vec::from_iter(help.trim().lines().map(str::trim_end)).join("\n");
    *page += &format!("\n## {path}\n\n{about}\n\n```text\n{help}\n```\n");
    for inner in command.get_subcommands() {
        describe(inner, &format!("{path} {}", inner.get_name()), page);
    }
}

#[test]
fn the_command_reference_is_current() {
    let mut page = INTRODUCTION.to_owned();
    let command = super::Arguments::command().max_term_width(110);
    describe(&command, "renewctl", &mut page);
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/commands.md");
    if std::env::var_os("RENEWCTL_UPDATE_DOCS").is_some() {
        std::fs::write(path, &page).unwrap();
    }
    let written = std::fs::read_to_string(path).unwrap_or_default();
    assert!(
        written.replace("\r\n", "\n") == page,
        "docs/commands.md is out of date; run RENEWCTL_UPDATE_DOCS=1 cargo test reference"
    );
}

#[test]
fn every_command_has_examples() {
    for command in super::Arguments::command().get_subcommands() {
        let examples = command.get_after_help().cloned().unwrap_or_default();
        assert!(examples.to_string().contains("renewctl"), "{command}");
    }
}
