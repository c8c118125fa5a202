//! A machine and its data disks, seen together.

use std::collections::HashMap;

use jiff::Timestamp;

use super::decide::Case;
use super::resolve::Wanted;
use super::{Change, Plan, Warning, warnings};
use crate::model::{ChargeType, Instance, Renewal, billing_day};

/// A managed machine that has data disks.
pub struct Owner<'a> {
    pub case: Case<'a>,
    pub wanted: Wanted<'a>,
    pub address: String,
}

/// An instance once the plan is applied.
struct Fate {
    charge_type: ChargeType,
    renewal: Option<Renewal>,
    expires: Option<Timestamp>,
    converts_disks: bool,
}

impl Fate {
    fn of(instance: &Instance, change: Option<&Change>) -> Self {
        let conversion = change.and_then(|it| it.conversion);
        Self {
            charge_type: change.map_or(instance.charge_type, |it| it.after.charge_type),
            renewal: change.map_or(instance.renewal, |it| it.after.renewal),
            expires: change.map_or(instance.expires, Change::expires_after),
            converts_disks: conversion.is_some_and(|it| it.data_disks),
        }
    }
}

/// One for each disk whose fate is at odds with its machine's.
pub fn mismatches(plan: &Plan, owners: &[Owner]) -> Vec<Warning> {
    let changes = plan.changes.iter().map(|it| ((&*it.account, &it.id), it));
    let changes: HashMap<_, _> = changes.collect();
    let mut found = Vec::new();
    for owner @ Owner { case, .. } in owners {
        let fate = |it: &Instance| Fate::of(it, changes.get(&(case.account_id(), &it.id)).copied());
        let disks = case.instance.data_disks.iter();
        for disk in disks.filter_map(|id| case.resolver.instance(case.account, id)) {
            let problem = mismatch(owner, &fate(case.instance), &fate(disk));
            found.extend(problem.map(|it| warnings::about(disk, &owner.address, &it)));
        }
    }
    found
}

/// That a disk lapses before its machine as both are now, as the rest of a sentence.
pub fn disk_lapse(machine: &Instance, disk: &Instance) -> Option<String> {
    let fate = |instance| Fate::of(instance, None);
    lapse(&machine.id, &fate(machine), &fate(disk), true)
}

/// With `is_paid_ahead`, a machine that merely expires later runs on too.
fn lapse(id: &str, machine: &Fate, disk: &Fate, is_paid_ahead: bool) -> Option<String> {
    let runs_on = machine.renewal == Some(Renewal::Auto)
        || (machine.charge_type == ChargeType::Postpaid && !machine.converts_disks)
        || (is_paid_ahead && machine.expires.map(billing_day) > disk.expires.map(billing_day));
    let when = disk.expires.map(|it| format!(" on {}", billing_day(it)));
    (runs_on && disk.charge_type.has_term() && disk.renewal != Some(Renewal::Auto)).then(|| {
        format!(
            "would lapse{} while its machine {id} runs on; set `include_disks = true` for the machine, or the disk's own `renewal`",
            when.unwrap_or_default()
        )
    })
}

fn mismatch(owner: &Owner, machine: &Fate, disk: &Fate) -> Option<String> {
    let id = &owner.case.instance.id;
    if let Some(lapse) = lapse(id, machine, disk, owner.wanted.paid_through.is_some()) {
        Some(lapse)
    } else if machine.renewal == Some(Renewal::Expire) && disk.renewal == Some(Renewal::Auto) {
        Some(format!(
            "goes on renewing while its machine {id} is left to expire"
        ))
    } else {
        let is_left_behind = owner.wanted.converts_disks()
            && machine.charge_type == ChargeType::Prepaid
            && !machine.converts_disks
            && disk.charge_type == ChargeType::Postpaid;
        is_left_behind.then(|| format!("is pay-as-you-go while its machine {id} is prepaid; `convert_data_disks` acts only when the machine is converted"))
    }
}
