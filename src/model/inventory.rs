//! What to read of an account, and what was found.

use std::collections::{BTreeMap, BTreeSet};

use super::{Instance, Product};

/// What follows when a read fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// A note.
    Optional,
    /// An error.
    Required,
}

#[derive(Debug, Clone, Default)]
pub struct Scope {
    /// Where to look. `None` means every region.
    pub regions: Option<Vec<String>>,
    /// Every instance of these is wanted, from its own service.
    pub products: BTreeMap<&'static Product, Need>,
    /// Every subscription that billing lists is wanted.
    pub subscriptions: bool,
    /// If only some products matter, their names. No service is asked about any other.
    pub product_names: Option<Vec<String>>,
    /// Billing gives no tags, so those of subscriptions take more calls.
    pub subscription_tags: bool,
    pub named: Vec<Named>,
    /// The names of projects, where a service gives only their numbers.
    pub projects: Option<Need>,
    /// Billing's word on the data disks of the machines that are found.
    pub listed_disks: bool,
    /// Their own service's word, which also knows those that are paid by the hour.
    pub disks: Option<Need>,
    /// The claims on orders.
    pub claims: bool,
}

#[derive(Debug, Clone)]
pub struct Named {
    /// `None` for what only billing knows.
    pub product: Option<&'static Product>,
    pub id: String,
    pub region: Option<String>,
    /// An order may be placed for it, so billing's word is not enough.
    pub is_for_order: bool,
}

impl Named {
    /// One that is sought in every region of the scope.
    pub fn new(id: &str, product: Option<&'static Product>, is_for_order: bool) -> Self {
        Self {
            product,
            id: id.to_owned(),
            region: None,
            is_for_order,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Inventory {
    /// By id.
    pub instances: BTreeMap<String, Instance>,
    /// What was sought in its own service and is only in billing: just deleted, or in another
    /// region than the one searched. A subscription is whole without its service, so is never here.
    pub billing_only: BTreeMap<String, Instance>,
    /// Disks that share their machine's life.
    pub parts: BTreeSet<String>,
    /// Regions that were asked for by name and hold no machines for anyone, so are likely misspelt.
    pub unknown_regions: BTreeSet<String>,
    /// Those that the cloud named, if it was asked.
    pub regions: BTreeSet<String>,
    pub projects: BTreeSet<String>,
    /// The values of the claims' tag.
    pub claims: Vec<String>,
    /// What could not be read, and what follows from that.
    pub notes: BTreeSet<String>,
}

/// What one provider's key saw. Several providers can lead to the same account.
#[derive(Debug, Clone, Default)]
pub struct Reading {
    pub account_id: String,
    pub inventory: Inventory,
}
