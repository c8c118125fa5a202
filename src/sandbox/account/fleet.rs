//! The instances, kept so that a page of a listing costs the same in a fleet of any size.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::Arc;

use anyhow::ensure;

use super::Instance;

const MOST_SELECTIONS: usize = 256;

/// Names a listing, so that its later pages need no second search.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Selection {
    /// Depends only on kind, region, tags and presence in billing, which writes rarely alter.
    Whole(String),
    Filtered(String),
}

/// Positions in the fleet, good until it changes.
pub type Rows = Arc<[usize]>;

pub type Order = fn(&Instance, &Instance) -> Ordering;

#[derive(Debug, Default)]
pub struct Fleet {
    /// Oldest first, which is the order of every listing.
    instances: Vec<Instance>,
    positions: HashMap<String, usize>,
    /// The disks of each machine.
    attached: HashMap<String, Vec<usize>>,
    selections: HashMap<Selection, Rows>,
}

impl Fleet {
    pub fn new(instances: Vec<Instance>) -> anyhow::Result<Self> {
        let mut fleet = Self {
            instances,
            ..Self::default()
        };
        fleet.reindex();
        for (position, instance) in fleet.instances.iter().enumerate() {
            let is_only = fleet.positions.get(&instance.id) == Some(&position);
            ensure!(is_only, "two instances have the id {}", instance.id);
        }
        Ok(fleet)
    }

    fn reindex(&mut self) {
        self.instances.sort_by_key(|instance| instance.created);
        let ids = self.instances.iter().map(|instance| instance.id.clone());
        self.positions = ids.zip(0..).collect();
        self.selections.clear();
        self.attached.clear();
        for (position, disk) in self.instances.iter().enumerate() {
            if let Some(machine) = &disk.attached_to {
                self.attached
                    .entry(machine.clone())
                    .or_default()
                    .push(position);
            }
        }
    }

    pub fn disks_of(&self, machine: &str) -> impl Iterator<Item = &Instance> {
        self.page(
            self.attached.get(machine).into_iter().flatten(),
            0,
            usize::MAX,
        )
    }

    pub fn all(&self) -> &[Instance] {
        &self.instances
    }

    pub fn get(&self, id: &str) -> Option<&Instance> {
        self.instances.get(*self.positions.get(id)?)
    }

    /// Adds an instance, or replaces the one with its id.
    pub fn put(&mut self, instance: Instance) {
        let position = self.positions.get(&instance.id);
        match position.and_then(|&position| self.instances.get_mut(position)) {
            Some(old) => *old = instance,
            None => self.instances.push(instance),
        }
        self.reindex();
    }

    pub fn remove(&mut self, is_gone: impl Fn(&Instance) -> bool) {
        self.instances.retain(|instance| !is_gone(instance));
        self.reindex();
    }

    /// Alters how an instance is billed, and says whether it exists. Anything else takes `put`.
    pub fn update(&mut self, id: &str, alter: impl FnOnce(&mut Instance)) -> bool {
        let position = self.positions.get(id);
        let Some(instance) = position.and_then(|&position| self.instances.get_mut(position)) else {
            return false;
        };
        let was_in_billing = instance.is_in_billing();
        alter(instance);
        let has_moved = was_in_billing != instance.is_in_billing();
        self.selections
            .retain(|selection, _| !has_moved && matches!(selection, Selection::Whole(_)));
        true
    }

    pub fn select(&mut self, selection: Selection, keep: impl Fn(&Instance) -> bool) -> Rows {
        self.select_sorted(selection, keep, |_, _| Ordering::Equal)
    }

    pub fn select_sorted(
        &mut self,
        selection: Selection,
        keep: impl Fn(&Instance) -> bool,
        order: Order,
    ) -> Rows {
        if let Some(rows) = self.selections.get(&selection) {
            return Arc::clone(rows);
        }
        if self.selections.len() > MOST_SELECTIONS {
            self.selections.clear();
        }
        let numbered = self.instances.iter().enumerate();
        let rows = numbered
            .filter(|(_, instance)| keep(instance))
            .map(|(row, _)| row);
        let rows = self.sorted(rows.collect(), order);
        self.selections.insert(selection, Arc::clone(&rows));
        rows
    }

    pub fn sorted(&self, mut rows: Rows, order: Order) -> Rows {
        Arc::make_mut(&mut rows).sort_by(|&a, &b| order(&self.instances[a], &self.instances[b]));
        rows
    }

    /// Unknown ids are left out.
    pub fn select_ids(&self, ids: &[&str], keep: impl Fn(&Instance) -> bool) -> Rows {
        let mut rows: Vec<usize> = ids
            .iter()
            .filter_map(|&id| self.positions.get(id).copied())
            .filter(|&row| self.instances.get(row).is_some_and(&keep))
            .collect();
        rows.sort_unstable();
        rows.dedup();
        rows.into()
    }

    pub fn page<'a>(
        &'a self,
        rows: impl Iterator<Item = &'a usize>,
        offset: usize,
        limit: usize,
    ) -> impl Iterator<Item = &'a Instance> {
        rows.skip(offset)
            .take(limit)
            .filter_map(|&row| self.instances.get(row))
    }
}
