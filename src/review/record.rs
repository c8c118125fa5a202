//! The changes that a comment shows, as its marker stores them. These keys are a promise.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::model::{Money, Period};
use crate::plan::{Change, State};
use crate::text::count;

/// Like changes are stored together, as the marker takes room from the rows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Record(Vec<Alike>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Alike {
    effect: Effect,
    /// By id.
    instances: BTreeMap<String, Particulars>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Effect {
    account: String,
    #[serde(rename = "type")]
    kind: Value,
    region: Option<String>,
    before: State,
    after: State,
    /// The first term of a conversion to prepaid.
    term_months: Option<u16>,
    data_disks: bool,
    extension_months: Option<u16>,
    lapse_risk: bool,
    commitment: bool,
    commitment_period: Option<Period>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Particulars {
    /// The end of the term that is extended or given up.
    #[serde(skip_serializing_if = "Option::is_none")]
    expires: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cost: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hourly_price: Option<Money>,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_charge: Option<Money>,
}

/// How a change compares with what was shown, from the best case to the worst. Each text says how.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Same,
    Cheaper(String),
    /// It does something else, or may cost more.
    Differs(String),
    Absent,
}

impl Record {
    pub fn of(changes: &[&Change]) -> Self {
        let mut groups: Vec<Alike> = Vec::new();
        for change in changes {
            let effect = Effect::of(change);
            let instance = (change.id.clone(), Particulars::of(change));
            match groups.iter_mut().rfind(|group| group.effect == effect) {
                Some(group) => group.instances.extend([instance]),
                None => groups.push(Alike {
                    effect,
                    instances: [instance].into(),
                }),
            }
        }
        Self(groups)
    }

    /// The account and id of each instance.
    pub fn instances(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().flat_map(|group| {
            let ids = group.instances.keys();
            ids.map(|id| (group.effect.account.as_str(), id.as_str()))
        })
    }

    pub(super) fn compare(&self, change: &Change) -> Likeness {
        let mut groups = (self.0.iter()).filter(|group| group.effect.account == change.account);
        let found =
            groups.find_map(|group| Some((&group.effect, group.instances.get(&change.id)?)));
        let Some((old_effect, old)) = found else {
            return Likeness::Absent;
        };
        let (effect, new) = (Effect::of(change), Particulars::of(change));
        if (old_effect, old.expires) != (&effect, new.expires) {
            let (was, is) = (old_effect.describe(old), effect.describe(&new));
            return Likeness::Differs(format!("the change was ({was}), and is now ({is})"));
        }
        // A long plan leaves next charges unquoted, so one that appears has not risen.
        let next_charge = new.next_charge.filter(|_| old.next_charge.is_some());
        let cost = compare_price("price", &old.cost, &new.cost);
        let hourly = compare_price("hourly price", &old.hourly_price, &new.hourly_price);
        let next = compare_price("next charge", &old.next_charge, &next_charge);
        cost.max(hourly).max(next)
    }
}

fn compare_price(name: &str, old: &Option<Money>, new: &Option<Money>) -> Likeness {
    let shown = |price: &Option<Money>| price.as_ref().map_or("unknown".into(), Money::to_string);
    let how = || format!("its {name} was {}, and is now {}", shown(old), shown(new));
    match (old, new) {
        _ if old == new => Likeness::Same,
        (Some(old), Some(new)) if old.currency == new.currency && new.amount < old.amount => {
            Likeness::Cheaper(how())
        }
        _ => Likeness::Differs(how()),
    }
}

impl Effect {
    fn of(change: &Change) -> Self {
        let conversion = change.conversion;
        Self {
            account: change.account.clone(),
            kind: json!(change.kind),
            region: change.region.clone(),
            before: change.before,
            after: change.after,
            term_months: conversion.and_then(|order| Some(order.term?.months.into())),
            data_disks: conversion.is_some_and(|order| order.data_disks),
            extension_months: change.extension.as_ref().map(|extension| extension.months),
            lapse_risk: change.lapse_risk,
            commitment: change.commitment,
            commitment_period: change.commitment_period,
        }
    }

    fn describe(&self, particulars: &Particulars) -> String {
        let months = |months: u16| count(months.into(), "month");
        let parts = [
            Some(format!("from {} to {}", self.before, self.after)),
            self.term_months
                .map(|term| format!("buys {}", months(term))),
            self.data_disks.then(|| "with data disks".to_owned()),
            (self.extension_months).map(|term| format!("renews for {}", months(term))),
            particulars.expires.map(|time| format!("expiry {time}")),
            self.lapse_risk.then(|| "a lapse risk".to_owned()),
            self.commitment.then(|| "a commitment".to_owned()),
            (self.commitment_period).map(|period| format!("renews by {period}")),
            self.region.clone(),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join("; ")
    }
}

impl Particulars {
    fn of(change: &Change) -> Self {
        let moves_expiry = change.extension.is_some() || change.ends_term();
        Self {
            expires: change.expires.filter(|_| moves_expiry),
            cost: change.cost.clone(),
            hourly_price: change.hourly_price.clone(),
            next_charge: change.next_charge.clone(),
        }
    }
}
