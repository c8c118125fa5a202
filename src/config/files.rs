//! Where a config's files come from.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, bail, ensure};

use crate::diagnostic::Diagnostic;
use crate::lang::{limits, mention};
use crate::text;

/// A config's directory: on disk, or at a git revision.
pub trait Files {
    /// The names of the files directly in the directory.
    fn names(&self) -> anyhow::Result<Vec<String>>;

    /// Reads a file under the directory. Refuses one that is hidden, lies outside once links are
    /// resolved, or is longer than `max_bytes`. For a missing file the error holds an
    /// `io::Error` of the kind `NotFound`, which is the only one that `try(file(...))` catches.
    fn read(&self, path: &Path, max_bytes: u64) -> anyhow::Result<Vec<u8>>;
}

pub struct Directory(pub PathBuf);

impl Files for Directory {
    fn names(&self) -> anyhow::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in std::fs::read_dir(&self.0)? {
            let entry = entry?;
            if !entry.path().is_dir() {
                names.push(entry.file_name().to_string_lossy().into_owned());
            }
        }
        Ok(names)
    }

    fn read(&self, path: &Path, max_bytes: u64) -> anyhow::Result<Vec<u8>> {
        // Checked before the disk is touched too, or errors would tell what exists outside.
        check_inside(path)?;
        let root = self.0.canonicalize()?;
        let real = root.join(path).canonicalize()?;
        let inside = real.strip_prefix(&root).ok();
        check_inside(inside.context("it is a link that leads out of the config's directory")?)?;
        ensure!(real.is_file(), "it is not a regular file");
        read_bounded(&real, max_bytes)
    }
}

pub fn check_inside(path: &Path) -> anyhow::Result<()> {
    let mut depth = 0_usize;
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::Normal(name) if name.as_encoded_bytes().starts_with(b".") => {
                bail!("a config cannot read hidden files")
            }
            Component::Normal(_) => depth += 1,
            Component::ParentDir if depth > 0 => depth -= 1,
            _ => {
                bail!("a config can read only what is under its own directory, by a relative path")
            }
        }
    }
    Ok(())
}

/// Reads a file that the user named, wherever it is.
pub fn read_file(path: &Path) -> anyhow::Result<Vec<u8>> {
    read_bounded(path, limits::FILE_BYTES)
}

pub fn read_bounded(path: &Path, max_bytes: u64) -> anyhow::Result<Vec<u8>> {
    text::read_up_to(std::fs::File::open(path)?, max_bytes)?
        .with_context(|| format!("it is over the limit of {} MiB", max_bytes >> 20))
}

/// The files that make up the config, in a fixed order.
pub fn config_names(files: &dyn Files) -> anyhow::Result<Vec<String>> {
    names_where(files, |name| name.ends_with(".hcl"))
}

pub fn variable_file_names(files: &dyn Files) -> anyhow::Result<Vec<String>> {
    names_where(files, |name| name.ends_with(".tfvars"))
}

/// `is_wanted` sees each name in lower case.
pub fn names_where(files: &dyn Files, is_wanted: fn(&str) -> bool) -> anyhow::Result<Vec<String>> {
    let listed = files.names();
    let mut names = listed.context("cannot list the config's directory")?;
    names.retain(|name| !name.starts_with('.') && is_wanted(&name.to_ascii_lowercase()));
    names.sort();
    Ok(names)
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// A file's text, and the warning that it deserves if its encoding had to be guessed.
pub struct Text {
    pub content: String,
    pub warning: Option<Diagnostic>,
}

impl Text {
    pub fn under(files: &dyn Files, name: &str) -> anyhow::Result<Self> {
        Self::decode(name, files.read(Path::new(name), limits::FILE_BYTES))
    }

    pub fn at(path: &Path) -> anyhow::Result<Self> {
        Self::decode(&path.to_string_lossy(), read_file(path))
    }

    pub fn decode(name: &str, bytes: anyhow::Result<Vec<u8>>) -> anyhow::Result<Self> {
        let failure = || format!("cannot read {name:.200}");
        let bytes = bytes.with_context(failure)?;
        let decoded = text::decode(&bytes).with_context(failure)?;
        let guess = decoded.guessed.map(|encoding| {
            Diagnostic::warning(format!("{name} is not UTF-8, so it was read as {encoding}"))
                .hint("save it as UTF-8")
        });
        let warning = guess.or_else(|| {
            let (read, meant) = text::gbk_lookalike(&bytes)?;
            let message = format!(
                "{name} may be GBK, but was read as UTF-8: it holds {}, which is {} in GBK",
                mention(read),
                mention(&meant)
            );
            Some(Diagnostic::warning(message).hint("save it as UTF-8 with a byte-order mark"))
        });
        Ok(Self {
            content: decoded.text,
            warning,
        })
    }
}
