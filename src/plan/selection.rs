//! `--target` and `--exclude`.

use std::collections::HashSet;

use crate::config::Config;
use crate::diagnostic::Diagnostic;
use crate::text::nearest;

/// Each entry is an instance's id, an address, or an address less its last parts.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    targets: HashSet<String>,
    excludes: HashSet<String>,
}

impl Selection {
    pub fn new(targets: &[String], excludes: &[String]) -> Self {
        let trimmed = |entries: &[String]| {
            entries
                .iter()
                .map(|entry| entry.trim().to_owned())
                .collect()
        };
        Self {
            targets: trimmed(targets),
            excludes: trimmed(excludes),
        }
    }

    pub fn is_everything(&self) -> bool {
        self.targets.is_empty() && self.excludes.is_empty()
    }

    pub(super) fn includes(&self, id: &str, addresses: &[String]) -> bool {
        let is_in = |entries: &HashSet<String>| {
            entries.contains(id)
                || addresses
                    .iter()
                    .any(|address| entries.contains(address) || entries.contains(block_of(address)))
        };
        (self.targets.is_empty() || is_in(&self.targets)) && !is_in(&self.excludes)
    }

    /// A misspelt target would look like "no changes", and a misspelt exclusion would protect nothing.
    pub(super) fn unknown_entries<'a>(
        &self,
        config: &'a Config,
        ids: impl Iterator<Item = &'a str>,
    ) -> Vec<Diagnostic> {
        if self.is_everything() {
            return Vec::new();
        }
        let policies: Vec<String> = config
            .policies
            .iter()
            .map(|policy| format!("policy.{}", policy.name))
            .collect();
        let resources = config.resources.iter().flat_map(|resource| {
            [
                resource.id.as_str(),
                &resource.address,
                block_of(&resource.address),
            ]
        });
        let mut known: HashSet<&str> = ids.chain(resources).collect();
        known.extend(policies.iter().map(String::as_str));
        let is_known = |entry: &str| {
            let matched_id = entry
                .split_once("[\"")
                .filter(|(block, _)| policies.iter().any(|policy| policy == block));
            known.contains(
                matched_id
                    .and_then(|(_, id)| id.strip_suffix("\"]"))
                    .unwrap_or(entry),
            )
        };
        let entries = self
            .targets
            .iter()
            .map(|entry| ("--target", entry))
            .chain(self.excludes.iter().map(|entry| ("--exclude", entry)));
        let mut unknown: Vec<_> = entries.filter(|(_, entry)| !is_known(entry)).collect();
        unknown.sort();
        let explain = |(option, entry): (&str, &String)| {
            let hint = match nearest(entry, known.iter().copied()) {
                Some(near) => format!("did you mean {near}?"),
                None => "give an instance's id, or an address such as cvm_instance.web, 'cvm_instance.web[\"a\"]' or policy.production".to_owned(),
            };
            Diagnostic::error(format!(
                "{option} {entry} matches no block, and no instance that the config reaches"
            ))
            .hint(hint)
        };
        unknown.into_iter().map(explain).collect()
    }
}

/// An address without its key.
pub fn block_of(address: &str) -> &str {
    address.split_once('[').map_or(address, |(block, _)| block)
}
