//! Sorts a plan's changes by how much attention they need, and gathers those that are alike.

use std::collections::HashMap;
use std::hash::Hash;

use crate::plan::{Change, Plan, block_of};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Routine,
    Commitments,
    LapseRisks,
    EndedTerms,
    Purchases,
}

impl Section {
    /// From the least weighty to the most.
    pub const ALL: [Self; 5] = [
        Self::Routine,
        Self::Commitments,
        Self::LapseRisks,
        Self::EndedTerms,
        Self::Purchases,
    ];

    pub fn title(self) -> &'static str {
        match self {
            Self::Routine => "Routine changes",
            Self::Commitments => "Longer commitments",
            Self::LapseRisks => "Lapse risks",
            Self::EndedTerms => "Moves to postpaid",
            Self::Purchases => "Purchases",
        }
    }

    pub fn changes(self, plan: &Plan) -> Vec<&Change> {
        Vec::from_iter(plan.changes.iter().filter(|it| Self::of(it) == self))
    }

    fn of(change: &Change) -> Self {
        if change.is_purchase() {
            Self::Purchases
        } else if change.ends_term() {
            Self::EndedTerms
        } else if change.lapse_risk {
            Self::LapseRisks
        } else if change.commitment {
            Self::Commitments
        } else {
            Self::Routine
        }
    }
}

/// The block that an address is an element of, or else the type of the resource that it names.
pub fn family(address: &str) -> &str {
    match block_of(address) {
        whole if whole == address => address.split('.').next().unwrap_or(address),
        block => block,
    }
}

/// Changes of one family with the same difference and the same cause.
pub fn like_changes<'a>(changes: &[&'a Change]) -> Vec<Vec<&'a Change>> {
    gather(changes.iter().copied(), |change| {
        let source = (family(&change.address), &change.account, change.cause);
        let rescue = change.extension.as_ref().map(|it| it.rescue);
        let lapse_from = change.lapse_from.as_deref().map(family);
        let remarks = (rescue, change.commitment_period, lapse_from);
        (source, change.before, change.after, remarks)
    })
}

/// Keeps the order in which groups first appear. No group is empty.
pub fn gather<'a, T, K: Hash + Eq>(
    items: impl Iterator<Item = &'a T>,
    key: impl Fn(&'a T) -> K,
) -> Vec<Vec<&'a T>> {
    let mut groups: Vec<Vec<&T>> = Vec::new();
    let mut places = HashMap::new();
    for item in items {
        let place = *places.entry(key(item)).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[place].push(item);
    }
    groups
}
