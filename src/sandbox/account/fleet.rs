//! The instances, kept so that a page of a listing costs the same in a fleet of any size.

use std::cmp::Ordering;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::ensure;

use super::Instance;

const MOST_SELECTIONS: usize = 256;

/// Names a listing, so that its later pages need no second search.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Selection {
    pub name: String,
    /// It depends only on kind, region, tags and presence in billing, which writes rarely alter.
    pub is_whole: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Page {
    pub offset: usize,
    pub limit: usize,
}

impl Page {
    pub fn of<T>(self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        items.into_iter().skip(self.offset).take(self.limit)
    }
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
                let disks = self.attached.entry(machine.clone()).or_default();
                disks.push(position);
            }
        }
    }

    pub fn disks_of(&self, machine: &str) -> impl Iterator<Item = &Instance> {
        self.at(self.attached.get(machine).into_iter().flatten())
    }

    pub fn all(&self) -> &[Instance] {
        &self.instances
    }

    pub fn get(&self, id: &str) -> Option<&Instance> {
        self.instances.get(*self.positions.get(id)?)
    }

    fn get_mut(&mut self, id: &str) -> Option<&mut Instance> {
        self.instances.get_mut(*self.positions.get(id)?)
    }

    /// Adds an instance, or replaces the one with its id.
    pub fn put(&mut self, instance: Instance) {
        match self.get_mut(&instance.id) {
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
        let Some(instance) = self.get_mut(id) else {
            return false;
        };
        let was_in_billing = instance.is_in_billing();
        alter(instance);
        let has_moved = was_in_billing != instance.is_in_billing();
        self.selections.retain(|it, _| !has_moved && it.is_whole);
        true
    }

    /// What `keep` takes of those with these ids or, given none, of the whole fleet.
    pub fn select(
        &mut self,
        ids: &[&str],
        selection: Selection,
        keep: impl Fn(&Instance) -> bool,
        order: Option<Order>,
    ) -> Rows {
        if !ids.is_empty() {
            let named = ids.iter().filter_map(|&id| self.positions.get(id).copied());
            return self.search(BTreeSet::from_iter(named), keep, order);
        }
        if let Some(rows) = self.selections.get(&selection) {
            return Arc::clone(rows);
        }
        if self.selections.len() > MOST_SELECTIONS {
            self.selections.clear();
        }
        let rows = self.search(0..self.instances.len(), keep, order);
        self.selections.insert(selection, Arc::clone(&rows));
        rows
    }

    fn search(
        &self,
        rows: impl IntoIterator<Item = usize>,
        keep: impl Fn(&Instance) -> bool,
        order: Option<Order>,
    ) -> Rows {
        let mut rows = Vec::from_iter(rows);
        rows.retain(|&row| self.instances.get(row).is_some_and(&keep));
        if let Some(order) = order {
            rows.sort_by(|&a, &b| order(&self.instances[a], &self.instances[b]));
        }
        rows.into()
    }

    pub fn page(&self, rows: &Rows, page: Page, is_reversed: bool) -> Vec<&Instance> {
        if is_reversed {
            self.at(page.of(rows.iter().rev())).collect()
        } else {
            self.at(page.of(rows.iter())).collect()
        }
    }

    fn at<'a>(&self, rows: impl Iterator<Item = &'a usize>) -> impl Iterator<Item = &Instance> {
        rows.filter_map(|&row| self.instances.get(row))
    }
}
