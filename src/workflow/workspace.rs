//! The working directory: its config, and what renewctl keeps beside it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Context;
use sha2::{Digest, Sha256};

use super::Session;
use crate::config::{self, Config, Directory, Files, Inputs};
use crate::hint::hinted;

const DATA_DIRECTORY: &str = ".renewctl";

pub fn files() -> Rc<dyn Files> {
    Rc::new(Directory(PathBuf::from(".")))
}

/// The config in the working directory, if there is one. The observer gets its warnings.
pub fn optional_config(session: &Session, inputs: &Inputs) -> anyhow::Result<Option<Config>> {
    let config = config::load(files(), inputs)?;
    if let Some(config) = &config {
        (session.observer.diagnostics)(&config.warnings);
    }
    Ok(config)
}

pub fn config(session: &Session, inputs: &Inputs) -> anyhow::Result<Config> {
    optional_config(session, inputs)?.ok_or_else(no_config)
}

pub fn no_config() -> anyhow::Error {
    let directory = std::env::current_dir().unwrap_or_default();
    let directory = directory.display();
    hinted(
        format!("no config: {directory} has no *.hcl file with renewctl's blocks"),
        "`renewctl import > main.hcl` writes one for the account as it is; -C DIR picks another directory",
    )
}

/// A SHA-256 of the text of each of these files that can be read here, however it is encoded.
pub fn fingerprints(names: &[String]) -> BTreeMap<String, String> {
    let fingerprint = |name: &String| {
        let text = config::Text::under(&*files(), name).ok()?.content;
        Some((name.clone(), hex::encode(Sha256::digest(text))))
    };
    names.iter().filter_map(fingerprint).collect()
}

/// Where the built-in sandbox keeps its account and its journal. It may not exist yet.
pub fn sandbox_directory() -> PathBuf {
    Path::new(DATA_DIRECTORY).join("sandbox")
}

/// Where the journal and the lock are. It may not exist yet.
pub fn data_directory(sandbox: bool) -> PathBuf {
    if sandbox {
        sandbox_directory()
    } else {
        PathBuf::from(DATA_DIRECTORY)
    }
}

/// Creates the data directory, and keeps it out of git.
pub fn create_data_directory(sandbox: bool) -> anyhow::Result<PathBuf> {
    let directory = data_directory(sandbox);
    let ignore = Path::new(DATA_DIRECTORY).join(".gitignore");
    let cannot = || format!("cannot create {}", directory.display());
    std::fs::create_dir_all(&directory).with_context(cannot)?;
    if !ignore.exists() {
        std::fs::write(&ignore, "*\n").with_context(cannot)?;
    }
    Ok(directory)
}
