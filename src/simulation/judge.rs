//! Holds each run against the sandbox's own ledger. It relies on nothing that the client concluded.

use std::collections::{BTreeMap, HashSet};

use super::world::World;
use crate::apply::Report;
use crate::model::{ChargeType, Kind, Period, Renewal};
use crate::plan::{Change, Plan};
use crate::sandbox::{Cause, Instance, Ledger, Outcome, Told, Write};

macro_rules! require {
    ($condition:expr, $($breach:tt)+) => {
        if !$condition {
            return Err(format!($($breach)+));
        }
    };
}

pub struct Judge {
    at_first: Vec<Instance>,
    writes_judged: usize,
    edited_ever: HashSet<String>,
    edited_in_run: HashSet<String>,
    /// How often each notable thing happened, to show that the stories reach them.
    pub seen: BTreeMap<String, usize>,
}

fn settings(instance: &Instance) -> (ChargeType, Option<Renewal>, Option<Period>) {
    (
        instance.charge_type,
        instance.renewal,
        instance.renewal_period,
    )
}

fn holds(
    instance: &Instance,
    charge_type: Option<ChargeType>,
    renewal: Option<Renewal>,
    period: Option<Period>,
) -> bool {
    charge_type.is_none_or(|wanted| wanted == instance.charge_type)
        && renewal.is_none_or(|wanted| Some(wanted) == instance.renewal)
        && period.is_none_or(|wanted| Some(wanted) == instance.renewal_period)
}

fn was_told_no(write: &Write) -> bool {
    write.told == Told::Error && write.code.as_deref() != Some("InternalError")
}

impl Judge {
    pub fn new(world: &World) -> Self {
        let at_first = world.cloud.instances();
        Self {
            at_first,
            writes_judged: 0,
            edited_ever: HashSet::new(),
            edited_in_run: HashSet::new(),
            seen: BTreeMap::new(),
        }
    }

    pub fn before_run<'a>(&mut self, edited: impl IntoIterator<Item = &'a String>) {
        self.edited_in_run = edited.into_iter().cloned().collect();
        self.edited_ever.extend(self.edited_in_run.iter().cloned());
    }

    fn saw(&mut self, what: &str) {
        *self.seen.entry(what.to_owned()).or_default() += 1;
    }

    pub fn after_run(
        &mut self,
        world: &World,
        plan: &Plan,
        reports: Option<&[Report]>,
        retry_unknown: bool,
    ) -> Result<(), String> {
        let ledger = world.cloud.ledger();
        for (index, write) in ledger.writes.iter().enumerate().skip(self.writes_judged) {
            self.saw("writes");
            for id in &write.ids {
                let change = plan.changes.iter().find(|change| change.id == *id);
                require!(
                    change.is_some_and(|change| is_asked_for(write, change)),
                    "a write outside the plan: {write:?}"
                );
                if let Some(change) = change.filter(|_| write.purchase) {
                    self.judge_purchase(&ledger, index, change, retry_unknown)?;
                }
            }
        }
        self.writes_judged = ledger.writes.len();

        self.saw(if reports.is_some() {
            "runs ended"
        } else {
            "runs cut short or refused"
        });
        for (report, Change { id, after, .. }) in
            reports.unwrap_or_default().iter().zip(&plan.changes)
        {
            self.saw(&format!("{:?}", report.outcome));
            if report.outcome.is_success() && !self.edited_in_run.contains(id) {
                let actual = world.cloud.instance(id);
                let is_true = actual.as_ref().is_some_and(|actual| {
                    holds(
                        actual,
                        Some(after.charge_type),
                        after.renewal,
                        after.renewal_period,
                    )
                });
                require!(is_true, "{report:?} is not true of {actual:?}");
            }
            require!(
                report.outcome.is_success() || !report.hints.is_empty(),
                "no advice in {report:?}"
            );
        }
        Ok(())
    }

    fn judge_purchase(
        &mut self,
        ledger: &Ledger,
        index: usize,
        change: &Change,
        retry_unknown: bool,
    ) -> Result<(), String> {
        let (write, id) = (&ledger.writes[index], &change.id);
        self.saw("purchases");
        if write.told != Told::Success && !was_told_no(write) {
            self.saw("unclear purchases");
        }
        let earlier = ledger.writes[..index]
            .iter()
            .enumerate()
            .rfind(|(_, earlier)| earlier.purchase && earlier.ids.contains(id));
        if let Some((earlier_index, earlier)) = earlier {
            let had_failed = earlier.outcome == Outcome::Failed
                && earlier
                    .settled
                    .is_some_and(|settled| settled <= write.arrived);
            let is_forced = retry_unknown && earlier_index < self.writes_judged;
            require!(
                was_told_no(earlier) || had_failed || is_forced,
                "a purchase of {id} was sent again while this was unclear: {earlier:?}"
            );
        }
        let charges: Vec<_> = ledger
            .charges
            .iter()
            .filter(|charge| charge.cause == Cause::Purchase && charge.id == *id)
            .collect();
        require!(charges.len() <= 1, "{id} was paid for twice: {charges:?}");
        let approved = change
            .cost
            .as_ref()
            .filter(|_| change.kind != Kind::Database);
        let paid = charges
            .iter()
            .find(|charge| charge.request_id.as_ref() == Some(&write.request_id));
        if let Some((approved, paid)) = approved.zip(paid) {
            require!(
                paid.amount <= approved.amount,
                "{id} was approved at {approved}, but: {paid:?}"
            );
        }
        Ok(())
    }

    /// Holds the account against the config itself, and not against a plan.
    pub async fn at_the_end(&self, world: &World) -> Result<(), String> {
        let plan = world
            .plan()
            .await
            .map_err(|error| format!("{error:#}"))?
            .plan;
        require!(
            plan.changes.is_empty(),
            "the runs did not converge: {:?}",
            plan.changes
        );
        let wishes = &world.wishes;
        for before in &self.at_first {
            let Some(after) = world.cloud.instance(&before.id) else {
                continue;
            };
            let wish = wishes
                .named
                .iter()
                .find(|(id, _)| *id == before.id)
                .map(|(_, wish)| wish);
            if let Some(wish) =
                wish.filter(|_| plan.blocked.iter().all(|blocked| blocked.id != before.id))
            {
                require!(
                    holds(&after, wish.charge_type, wish.renewal, wish.period),
                    "{wish:?} is not met by {after:?}"
                );
            }
            if !wishes
                .teams_with_policy
                .contains(&before.tags["team"].as_str())
                && !self.edited_ever.contains(&before.id)
            {
                require!(
                    wish.is_some() || settings(before) == settings(&after),
                    "unmanaged, and yet changed: {after:?}"
                );
                let keeps_period = wish.is_some_and(|wish| wish.period.is_none())
                    && before.charge_type == after.charge_type;
                require!(
                    !keeps_period || before.renewal_period == after.renewal_period,
                    "its period was lost: {after:?}"
                );
            }
        }
        Ok(())
    }
}

fn is_asked_for(write: &Write, change: &Change) -> bool {
    let parameters = &write.parameters;
    let term = change.conversion.and_then(|conversion| conversion.term);
    let months = term.map(|term| u64::from(term.months));
    match write.action.as_str() {
        "ModifyInstancesChargeType" => {
            change.conversion.map(|conversion| conversion.data_disks)
                == parameters["ModifyPortableDataDisk"].as_bool()
                && months == parameters["InstanceChargePrepaid"]["Period"].as_u64()
        }
        "ModifyDBInstanceChargeType" => term.is_some() && months == parameters["Period"].as_u64(),
        "SetAutoRenewFlag" => {
            let flags = [Renewal::Manual, Renewal::Auto, Renewal::Expire].map(Some);
            flags
                .iter()
                .position(|flag| *flag == change.after.renewal)
                .is_some_and(|flag| parameters["AutoRenewFlag"] == flag)
        }
        _ => change.after.renewal.map(Renewal::flag) == parameters["RenewFlag"].as_str(),
    }
}
