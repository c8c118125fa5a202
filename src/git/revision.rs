//! The working directory as it was at a commit.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use anyhow::Context;

use super::command::{bytes, text};
use crate::config::{Files, check_inside};
use crate::hint::hinted;

const OUTSIDE: &str = "it is a link that leads out of the config's directory";
const LINK_MODE: &str = "120000";
/// As many as Linux follows.
const MAX_LINKS: usize = 40;
const MAX_LINK_BYTES: u64 = 4096;

pub struct Revision {
    commit: String,
    /// From the repository's root.
    directory: PathBuf,
    /// Every file under the directory, by its path from the repository's root.
    files: BTreeMap<PathBuf, Blob>,
}

struct Blob {
    id: String,
    size: u64,
    is_link: bool,
}

impl Revision {
    pub fn open(reference: &str) -> anyhow::Result<Self> {
        let directory = text(&["rev-parse", "--show-prefix"])?.into();
        let commit = resolve(reference)?;
        let files = list(&commit, &["-r"], ".")?.into_iter().collect();
        Ok(Self {
            commit,
            directory,
            files,
        })
    }

    /// Whether git tracks a file now.
    pub fn is_tracked_now(path: &Path) -> bool {
        let listed = |path| bytes(&["ls-files", "--error-unmatch", "--", path]).is_ok();
        path.to_str().is_some_and(listed)
    }

    /// A regular file anywhere in the repository. This is for paths that the user gives; those of
    /// a config go through [`Files::read`].
    pub fn file(&self, path: &Path) -> Option<Vec<u8>> {
        let (_, blob) = list(&self.commit, &[], path.to_str()?).ok()?.pop()?;
        (!blob.is_link).then(|| blob.read(u64::MAX).ok())?
    }

    /// The path from the repository's root, with links resolved as a file system would.
    fn follow(&self, path: &Path) -> anyhow::Result<PathBuf> {
        let (mut reached, mut rest) = (self.directory.clone(), path.to_owned());
        let mut links = 0;
        loop {
            let mut parts = rest.components();
            let Some(part) = parts.next() else {
                return Ok(reached);
            };
            let mut after = parts.as_path().to_owned();
            match part {
                Component::CurDir => {}
                Component::ParentDir => anyhow::ensure!(reached.pop(), OUTSIDE),
                Component::RootDir | Component::Prefix(_) => anyhow::bail!(OUTSIDE),
                Component::Normal(name) => reached.push(name),
            }
            if let Some(link) = self.files.get(&reached).filter(|blob| blob.is_link) {
                links += 1;
                anyhow::ensure!(links <= MAX_LINKS, "its links go round in a circle");
                let target = String::from_utf8(link.read(MAX_LINK_BYTES)?)?;
                after = Path::new(&target).join(after);
                reached.pop();
            }
            rest = after;
        }
    }
}

impl Files for Revision {
    fn names(&self) -> anyhow::Result<Vec<String>> {
        let paths = self.files.keys();
        let direct = paths.filter(|path| path.parent() == Some(&self.directory));
        let names = direct.filter_map(|path| path.file_name()?.to_str());
        Ok(names.map(str::to_owned).collect())
    }

    fn read(&self, path: &Path, max_bytes: u64) -> anyhow::Result<Vec<u8>> {
        check_inside(path)?;
        let real = self.follow(path)?;
        check_inside(real.strip_prefix(&self.directory).context(OUTSIDE)?)?;
        let missing = || std::io::Error::from(ErrorKind::NotFound);
        self.files.get(&real).ok_or_else(missing)?.read(max_bytes)
    }
}

impl Blob {
    fn read(&self, max_bytes: u64) -> anyhow::Result<Vec<u8>> {
        anyhow::ensure!(
            self.size <= max_bytes,
            "it is larger than {max_bytes} bytes"
        );
        bytes(&["cat-file", "blob", &self.id])
    }
}

fn resolve(reference: &str) -> anyhow::Result<String> {
    // git would take it for an option, and no ref starts so.
    anyhow::ensure!(!reference.starts_with('-'), "it is not a git ref");
    let verified = |name: &str| text(&["rev-parse", "--verify", "--quiet", name]).ok();
    let commit = verified(reference).and_then(|id| verified(&format!("{id}^{{commit}}")));
    commit.filter(|id| !id.starts_with('^')).ok_or_else(|| {
        let is_shallow = text(&["rev-parse", "--is-shallow-repository"]);
        let advice = if is_shallow.is_ok_and(|answer| answer == "true") {
            "this is a shallow clone; set `fetch-depth: 0` on GitHub or `GIT_DEPTH: 0` on GitLab, or fetch that ref"
        } else {
            "check its spelling, or fetch it; in CI a branch is usually origin/NAME"
        };
        hinted("git knows no such commit", advice)
    })
}

/// The files at `path`, which is taken from the working directory.
fn list(commit: &str, options: &[&str], path: &str) -> anyhow::Result<Vec<(PathBuf, Blob)>> {
    let command = ["ls-tree", "-z", "--long", "--full-name"];
    let listing = text(&[&command, options, &[commit, "--", path]].concat())?;
    let entry = |line: &str| {
        let (facts, path) = line.split_once('\t')?;
        let [mode, "blob", id, size] = facts.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let blob = Blob {
            id: id.to_owned(),
            size: size.parse().ok()?,
            is_link: mode == LINK_MODE,
        };
        Some((PathBuf::from(path), blob))
    };
    Ok(listing.split('\0').filter_map(entry).collect())
}
