//! Runs `git`.

use std::process::{Command, Stdio};

use anyhow::Context;

pub fn bytes(arguments: &[&str]) -> anyhow::Result<Vec<u8>> {
    let output = Command::new("git")
        .args(["--no-optional-locks", "--literal-pathspecs"])
        .args(arguments)
        .env("GIT_TERMINAL_PROMPT", "0")
        .stdin(Stdio::null())
        .output()
        .context("cannot run git")?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        let reason = said.lines().next().unwrap_or("it failed");
        anyhow::bail!("git: {}", reason.trim_start_matches("fatal: "));
    }
    Ok(output.stdout)
}

/// The output without its last line break.
pub fn text(arguments: &[&str]) -> anyhow::Result<String> {
    let output = bytes(arguments)?;
    let text = String::from_utf8_lossy(&output);
    Ok(text.trim_end_matches(['\r', '\n']).to_owned())
}
