//! What to read of an account, and what was found.

use std::collections::BTreeMap;

use super::{Instance, Kind};

#[derive(Debug, Clone, Default)]
pub struct Scope {
    /// Where to look. `None` means every region.
    pub regions: Option<Vec<String>>,
    /// Every instance of these kinds is wanted.
    pub kinds: Vec<Kind>,
    /// Machines and databases come with their tags; for the rest it takes more calls.
    pub subscription_tags: bool,
    pub named: Vec<Named>,
}

#[derive(Debug, Clone)]
pub struct Named {
    pub kind: Kind,
    pub id: String,
    pub region: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Inventory {
    /// By id.
    pub instances: BTreeMap<String, Instance>,
    /// Machines and databases that were sought and that billing lists, but that their own service
    /// did not give: just deleted, or in another region than the one searched.
    pub billing_only: BTreeMap<String, Instance>,
    /// Regions that were asked for by name and hold no machines for anyone, so are likely misspelt.
    pub unknown_regions: Vec<String>,
}

/// What one provider's key saw. Several providers can lead to the same account.
#[derive(Debug, Clone, Default)]
pub struct Reading {
    pub account_id: String,
    pub inventory: Inventory,
}
