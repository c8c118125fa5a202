//! `--target` and `--exclude`.

use std::collections::{HashMap, HashSet};

use crate::config::Config;
use crate::diagnostic::Diagnostic;
use crate::products;
use crate::text::nearest;

/// Each entry is an instance's id, an address, or an address less its last parts.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    targets: HashSet<String>,
    excludes: HashSet<String>,
}

/// The addresses that speak of one managed instance.
pub(super) struct Reach {
    pub all: Vec<String>,
    /// Those that ask for its change. Empty without one.
    pub deciding: Vec<String>,
}

impl Selection {
    pub fn new(targets: &[String], excludes: &[String]) -> Self {
        let trimmed = |entries: &[String]| {
            entries
                .iter()
                .map(|entry| products::canonical_id(entry.trim()))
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
                    .any(|address| ancestry(address).any(|it| entries.contains(it)))
        };
        (self.targets.is_empty() || is_in(&self.targets)) && !is_in(&self.excludes)
    }

    /// A misspelt target would look like "no changes", and a misspelt exclusion would protect nothing.
    pub(super) fn unknown_entries<'a>(
        &self,
        config: &'a Config,
        ids: impl Iterator<Item = &'a str>,
        managed: &HashMap<&str, Reach>,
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
        let blocks: HashSet<&str> = resources
            .chain(policies.iter().map(String::as_str))
            .collect();
        let known: HashSet<&str> = ids
            .map(|id| -> &str { id })
            .chain(blocks.iter().copied())
            .collect();
        let fault = |option: &str, entry: &str| {
            let keyed = (entry
                .strip_suffix("\"]")
                .and_then(|rest| rest.rsplit_once("[\"")))
            .filter(|(block, _)| known.contains(block) && !known.contains(entry));
            let id = keyed.map_or(entry, |(_, id)| id);
            let is_block = blocks.contains(id);
            let (problem, hint) = match managed.get(id) {
                _ if !known.contains(id) => (
                    "matches no block, and no instance that the config reaches".to_owned(),
                    match nearest(entry, known.iter().copied()) {
                        Some(near) => format!("did you mean {near}?"),
                        None => "give an instance's id, or an address such as cvm_instance.web, 'cvm_instance.web[\"a\"]' or policy.production".to_owned(),
                    },
                ),
                Some(Reach { deciding, .. }) if keyed.is_some() && !deciding.is_empty() && !deciding.iter().any(|it| it == entry) => (
                    format!("does not cover the change to {id}, which {} asks for", deciding.join(" and ")),
                    format!("write {option} {id} for the instance, whichever block decides it"),
                ),
                reach if option == "--target" && reach.map_or(!is_block || keyed.is_some(), |it| keyed.is_some() && !it.all.iter().any(|it| it == entry)) => (
                    format!("selects nothing: {} manages {id}", if keyed.is_some() { "that is not what" } else { "no block" }),
                    format!("`renewctl explain {id}` says why"),
                ),
                _ => return None,
            };
            Some(Diagnostic::error(format!("{option} {entry} {problem}")).hint(hint))
        };
        let targets = self.targets.iter().map(|entry| ("--target", entry));
        let mut entries: Vec<_> = targets
            .chain(self.excludes.iter().map(|entry| ("--exclude", entry)))
            .collect();
        entries.sort();
        entries
            .into_iter()
            .filter_map(|(option, entry)| fault(option, entry))
            .collect()
    }
}

/// An address, and what is left of it as its keys go.
fn ancestry(address: &str) -> impl Iterator<Item = &str> {
    let parents = address
        .match_indices("[\"")
        .filter_map(|(at, _)| address.get(..at));
    parents.chain([address])
}

/// An address without its key.
pub fn block_of(address: &str) -> &str {
    address.split_once('[').map_or(address, |(block, _)| block)
}
