//! Keys in files: tccli's profiles and the SDKs' credentials file.
//!
//! No error here quotes a file, as any part of a damaged one can be a secret.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::Context;
use jiff::Timestamp;
use serde_json::Value;

use super::{Credentials, Supply};
use crate::environment::{bare, variable};
use crate::hint::hinted;
use crate::model::AssumeRole;
use crate::tencent::key::{Key, check_secret};
use crate::text::{decode, read_up_to};

const MAX_FILE_BYTES: u64 = 1 << 20;

pub enum Lookup {
    /// A key, and the role that it is to assume.
    Found(Credentials, Option<AssumeRole>),
    /// tccli was told to use the role of the machine that it runs on.
    MachineRole,
    /// The places tried.
    Missing(Vec<String>),
}

/// A profile's values that are not empty, by their names in lower case and without `-` or `_`.
#[derive(Default)]
struct Fields(HashMap<String, String>);

/// Looks for tccli's profile `name`, then for that section of the SDKs' file.
pub fn look_up(name: &str) -> anyhow::Result<Lookup> {
    // A config or a saved plan gives the name, and must not pick any file that it likes.
    anyhow::ensure!(
        !(name.is_empty()
            || name.starts_with('.')
            || name.contains(|c: char| matches!(c, '/' | '\\' | ':') || c.is_control())),
        hinted(
            format!("{name:?} is not a profile's name"),
            "give the name alone, as in `tccli configure --profile NAME`, and not a path",
        )
    );
    let tccli = location("TENCENTCLOUD_SHARED_CREDENTIALS_DIR", &[".tccli"])
        .map(|directory| directory.join(format!("{name}.credential")));
    let sdk = location(
        "TENCENTCLOUD_CREDENTIALS_FILE",
        &[".tencentcloud", "credentials"],
    );
    let from_json: fn(&str, &str) -> _ = |text, _| Fields::from_json(text);
    let files = [
        (tccli, from_json, format!("the tccli profile {name}")),
        (sdk, Fields::from_ini, format!("the SDK profile {name}")),
    ];
    let mut tried = Vec::new();
    for (path, parse, title) in files {
        let Some(path) = path else {
            tried.push(format!("{title}: there is no home directory"));
            continue;
        };
        let source = format!("{title} ({})", path.display());
        let read = || match read_text(&path)? {
            Some(text) => parse(&text, name)?.into_lookup(name, &source),
            None => Ok(Lookup::Missing(vec![format!("{source}: no such file")])),
        };
        match read().with_context(|| format!("cannot use {source}"))? {
            Lookup::Missing(places) => tried.extend(places),
            found => return Ok(found),
        }
    }
    Ok(Lookup::Missing(tried))
}

fn location(override_name: &str, under_home: &[&str]) -> Option<PathBuf> {
    let Some(path) = variable(override_name).map(PathBuf::from) else {
        return Some(std::env::home_dir()?.join(PathBuf::from_iter(under_home)));
    };
    match path.strip_prefix("~") {
        Ok(rest) => Some(std::env::home_dir()?.join(rest)),
        Err(_) => Some(path),
    }
}

/// `None` when there is no such file.
pub fn read_text(path: &Path) -> anyhow::Result<Option<String>> {
    let file = match std::fs::File::open(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        file => file?,
    };
    let bytes = read_up_to(file, MAX_FILE_BYTES)?
        .with_context(|| format!("it is larger than {} MB", MAX_FILE_BYTES >> 20))?;
    Ok(Some(decode(&bytes)?.text))
}

impl Fields {
    fn from_json(text: &str) -> anyhow::Result<Self> {
        let mut fields = Self::default();
        if text.trim().is_empty() {
            return Ok(fields);
        }
        // Only a syntax error is possible here, and its text holds nothing of the input.
        let Value::Object(members) = serde_json::from_str(text).context("it is not JSON")? else {
            anyhow::bail!("it is not a JSON object");
        };
        for (name, value) in members {
            match value {
                Value::String(text) => fields.set(&name, &text)?,
                Value::Number(number) => fields.set(&name, &number.to_string())?,
                _ => {}
            }
        }
        Ok(fields)
    }

    fn from_ini(text: &str, section: &str) -> anyhow::Result<Self> {
        let mut fields = Self::default();
        let mut is_wanted = None;
        for (line, number) in text.lines().zip(1..) {
            let line = without_comment(line).trim();
            if let Some(header) = line.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
                is_wanted = Some(bare(header).eq_ignore_ascii_case(section));
            } else if !line.is_empty() && is_wanted != Some(false) {
                anyhow::ensure!(
                    is_wanted.is_some(),
                    "line {number} comes before any section, such as [default]"
                );
                line.split_once(['=', ':'])
                    .context("it is not NAME = VALUE")
                    .and_then(|(name, value)| fields.set(name, value))
                    .with_context(|| format!("line {number}"))?;
            }
        }
        Ok(fields)
    }

    fn set(&mut self, name: &str, value: &str) -> anyhow::Result<()> {
        let value = bare(value);
        if !value.is_empty() {
            let earlier = self.0.insert(plain_name(name), value.to_owned());
            anyhow::ensure!(
                earlier.is_none_or(|earlier| earlier == value),
                "a setting is given twice, with different values"
            );
        }
        Ok(())
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(&plain_name(name)).map(String::as_str)
    }

    fn secret(&self, name: &str) -> anyhow::Result<Option<&str>> {
        self.get(name)
            .map(|value| check_secret(&format!("its {name}"), value).map(|()| value))
            .transpose()
    }

    fn into_lookup(self, name: &str, source: &str) -> anyhow::Result<Lookup> {
        if self.get("type") == Some("cvm-role") {
            return Ok(Lookup::MachineRole);
        }
        let key = match (self.secret("secret id")?, self.secret("secret key")?) {
            (Some(id), Some(secret)) => Key::new(id, secret, self.secret("token")?),
            (Some(_), None) => anyhow::bail!("it has a secret id but no secret key"),
            (None, Some(_)) => anyhow::bail!("it has a secret key but no secret id"),
            (None, None) => return Ok(Lookup::Missing(vec![format!("{source}: no key in it")])),
        };
        let command = self.get("type").filter(|it| *it == "sso").unwrap_or("auth");
        let supply = match self.expiry()? {
            None => Supply::Stored(key),
            Some(expires) => Supply::Login {
                key,
                expires,
                remedy: format!("tccli {command} login --profile {name}"),
            },
        };
        let role = self.get("role-arn").map(|role_arn| AssumeRole {
            role_arn: role_arn.to_owned(),
            session_name: self.get("role-session-name").map(str::to_owned),
            external_id: None,
        });
        Ok(Lookup::Found(Credentials::new(supply, source), role))
    }

    fn expiry(&self) -> anyhow::Result<Option<Timestamp>> {
        let Some(text) = self.get("expiresAt").filter(|text| *text != "0") else {
            return Ok(None);
        };
        let (seconds, _fraction) = text.split_once('.').unwrap_or((text, ""));
        let seconds = seconds.parse().ok();
        seconds
            .and_then(|seconds| Timestamp::from_second(seconds).ok())
            .context("its expiresAt is not a time in Unix seconds")
            .map(Some)
    }
}

fn plain_name(name: &str) -> String {
    bare(name).replace(['-', '_', ' '], "").to_ascii_lowercase()
}

/// A comment starts a line or follows a space.
fn without_comment(line: &str) -> &str {
    line.match_indices(['#', ';'])
        .filter_map(|(start, _)| line.get(..start))
        .find(|before| before.is_empty() || before.ends_with(char::is_whitespace))
        .unwrap_or(line)
}
