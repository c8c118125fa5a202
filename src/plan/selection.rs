//! `--target` and `--exclude`.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::resolve::Block;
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
        let canonical = |entry: &String| products::canonical_id(entry.trim());
        Self {
            targets: targets.iter().map(canonical).collect(),
            excludes: excludes.iter().map(canonical).collect(),
        }
    }

    pub fn is_everything(&self) -> bool {
        self.targets.is_empty() && self.excludes.is_empty()
    }

    pub(super) fn includes(&self, id: &str, addresses: &[String]) -> bool {
        let is_in = |entries: &HashSet<String>| {
            let mut names = addresses.iter().flat_map(|address| ancestry(address));
            entries.contains(id) || names.any(|it| entries.contains(it))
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
        let policies = Vec::from_iter(config.policies.iter().map(|it| Block::Policy(it).name()));
        let mut blocks: HashSet<&str> = policies.iter().map(String::as_str).collect();
        for resource in &config.resources {
            blocks.extend([
                &*resource.id,
                &resource.address,
                block_of(&resource.address),
            ]);
        }
        let mut known: HashSet<&str> = ids.collect();
        known.extend(&blocks);
        let fault = |(option, entry): (&str, &str)| {
            let keyed = (entry.strip_suffix("\"]")).and_then(|rest| rest.rsplit_once("[\""));
            let keyed = keyed.filter(|(block, _)| known.contains(block) && !known.contains(entry));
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
        let targets = self.targets.iter().map(|it| ("--target", it.as_str()));
        let excludes = self.excludes.iter().map(|it| ("--exclude", it.as_str()));
        let entries = BTreeSet::from_iter(targets.chain(excludes));
        entries.into_iter().filter_map(fault).collect()
    }
}

/// An address, and what is left of it as its keys go.
fn ancestry(address: &str) -> impl Iterator<Item = &str> {
    let keys = address.match_indices("[\"");
    keys.filter_map(|(at, _)| address.get(..at))
        .chain([address])
}

/// An address without its key.
pub fn block_of(address: &str) -> &str {
    address.split_once('[').map_or(address, |(block, _)| block)
}
