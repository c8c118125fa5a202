//! Holds each run against the sandbox's own ledger. It relies on nothing that the client concluded.

use std::collections::{BTreeMap, HashSet};

use anyhow::ensure;

use super::world::{Run, World};
use crate::apply::Report;
use crate::model::{ChargeType, Deadline, Period, Renewal};
use crate::plan::Change;
use crate::sandbox::{Cause, Instance, Ledger, Outcome, Told, Write};

#[derive(Default)]
pub struct Judge {
    at_first: Vec<Instance>,
    writes_judged: usize,
    edited_ever: HashSet<String>,
    /// Renewed by a run that may not have got to restore their period.
    left_halfway: HashSet<String>,
    /// The most months of renewal that any plan has shown, by instance.
    months_shown: BTreeMap<String, u16>,
    /// How often each notable thing happened, to show that the stories reach them.
    pub seen: BTreeMap<String, usize>,
}

fn settings(it: &Instance) -> (ChargeType, Option<Renewal>, Option<Period>) {
    (it.charge_type, it.renewal, it.renewal_period)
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

/// A report with a message may fall short of the date.
fn is_true(report: &Report, change: &Change, actual: &Instance) -> bool {
    let after = &change.after;
    let date = change.extension.as_ref().map(|it| it.paid_through);
    holds(
        actual,
        Some(after.charge_type),
        after.renewal,
        after.renewal_period,
    ) && (report.message.is_some() || actual.expires >= date)
}

fn was_told_no(write: &Write) -> bool {
    let is_internal = (write.code.as_ref()).is_some_and(|it| it.starts_with("InternalError"));
    write.told == Told::FailureInside || (write.told == Told::Error && !is_internal)
}

impl Judge {
    pub fn new(world: &World) -> Self {
        Self {
            at_first: world.cloud.instances(),
            ..Self::default()
        }
    }

    fn saw(&mut self, what: &str) {
        *self.seen.entry(what.to_owned()).or_default() += 1;
    }

    pub fn after_round(
        &mut self,
        world: &World,
        runs: &[Run],
        results: &[Option<Vec<Report>>],
        edited: Vec<String>,
    ) -> anyhow::Result<()> {
        self.edited_ever.extend(edited.iter().cloned());
        let changes = || runs.iter().flat_map(|run| &run.plan.changes);
        for (id, extension) in changes().filter_map(|it| Some((&it.id, it.extension.as_ref()?))) {
            let most = self.months_shown.entry(id.clone()).or_default();
            *most = extension.months.max(*most);
        }
        let ledger = world.cloud.ledger();
        let retry_unknown = runs.iter().any(|run| run.retry_unknown);
        for (index, write) in ledger.writes.iter().enumerate().skip(self.writes_judged) {
            self.saw("writes");
            for id in &write.ids {
                let askers =
                    Vec::from_iter(changes().filter(|it| it.id == *id && is_asked_for(write, it)));
                ensure!(!askers.is_empty(), "a write outside the plans: {write:?}");
                if write.purchase {
                    self.judge_purchase(&ledger, index, &askers, retry_unknown)?;
                }
            }
        }
        self.writes_judged = ledger.writes.len();
        for (run, reports) in runs.iter().zip(results) {
            self.saw(match reports {
                Some(_) => "runs ended",
                None => "runs cut short or refused",
            });
            for (index, change) in run.plan.changes.iter().enumerate() {
                let report = reports.as_ref().map(|it| &it[index]);
                let is_success = report.is_some_and(|it| it.outcome.is_success());
                if change.extension.is_some() && !is_success {
                    self.left_halfway.insert(change.id.clone());
                }
                let Some(report) = report else { continue };
                self.saw(&format!("{:?}", report.outcome));
                ensure!(
                    is_success || !report.hints.is_empty(),
                    "no advice in {report:?}"
                );
                // Another runner's plan can be newer, or older, and ask for something else.
                let is_contested =
                    changes().any(|it| it.id == change.id && it.after != change.after);
                let is_ours = is_success && !is_contested && !edited.contains(&change.id);
                let actual = world.cloud.instance(&change.id);
                if let Some(actual) = actual.filter(|it| is_ours && it.attached_to.is_none()) {
                    ensure!(
                        is_true(report, change, &actual),
                        "{report:?} is not true of {actual:?}"
                    );
                }
            }
        }
        Ok(())
    }

    fn judge_purchase(
        &mut self,
        ledger: &Ledger,
        index: usize,
        askers: &[&Change],
        retry_unknown: bool,
    ) -> anyhow::Result<()> {
        let (write, id) = (&ledger.writes[index], &askers[0].id);
        self.saw("purchases");
        if write.told != Told::Success && !was_told_no(write) {
            self.saw("unclear purchases");
        }
        let earlier = ledger.writes[..index]
            .iter()
            .enumerate()
            .rfind(|(_, earlier)| earlier.purchase && earlier.ids.contains(id));
        if let Some((earlier_index, earlier)) = earlier {
            let had_ended = earlier.outcome != Outcome::Pending
                && earlier.settled.is_some_and(|it| it <= write.arrived);
            let is_forced = retry_unknown && earlier_index < self.writes_judged;
            // An automatic renewal, or the console, can look like the order and leave the next one to be sent.
            let is_next = self.edited_ever.contains(id) && earlier.parameters != write.parameters;
            ensure!(
                was_told_no(earlier) || had_ended || is_forced || is_next,
                "a purchase of {id} was sent again while this was unclear: {earlier:?}"
            );
        }
        let charges = |cause| {
            (ledger.charges.iter())
                .filter(move |it| it.cause == cause && it.id == *id && it.request_id.is_some())
        };
        let naming = || ledger.writes.iter().filter(|it| it.ids.contains(id));
        let own = charges(Cause::Purchase)
            .filter(|charge| naming().any(|it| Some(&it.request_id) == charge.request_id.as_ref()));
        ensure!(
            own.count() <= 1,
            "{id} was paid for twice: {:?}",
            Vec::from_iter(charges(Cause::Purchase))
        );
        let months: u16 = charges(Cause::Extension).map(|it| it.months).sum();
        ensure!(
            months <= self.months_shown.get(id).copied().unwrap_or(0),
            "{id} was renewed for more months than any plan showed: {:?}",
            Vec::from_iter(charges(Cause::Extension))
        );
        let Some(paid) =
            (ledger.charges.iter()).find(|it| it.request_id.as_ref() == Some(&write.request_id))
        else {
            return Ok(());
        };
        if paid.cause == Cause::Extension {
            self.saw("renewals");
        }
        let is_approved = |it: &&Change| {
            it.estimate || (it.cost.as_ref()).is_none_or(|cost| paid.amount <= cost.amount)
        };
        ensure!(
            askers.iter().any(is_approved),
            "{id} cost more than was approved: {paid:?}"
        );
        Ok(())
    }

    /// Holds the account against the config itself, and not against a plan.
    pub async fn at_the_end(&self, world: &World) -> anyhow::Result<()> {
        let plan = world.plan(0).await?.plan;
        ensure!(
            plan.changes.is_empty(),
            "the runs did not converge: {:?} {:?}",
            plan.changes,
            plan.warnings
        );
        let wishes = &world.wishes;
        for before in &self.at_first {
            let Some(after) = world.cloud.instance(&before.id) else {
                continue;
            };
            let wish = wishes.named.get(&before.id);
            if let Some(wish) = wish.filter(|_| plan.blocked.iter().all(|it| it.id != before.id)) {
                ensure!(
                    holds(&after, wish.charge_type, wish.renewal, wish.period)
                        && after.expires >= wish.paid_through.map(Deadline::start),
                    "{wish:?} is not met by {after:?}"
                );
            }
            if !(wishes.teams_with_policy).contains(&before.tags["team"].as_str())
                && !self.edited_ever.contains(&before.id)
                && before.attached_to.is_none()
            {
                ensure!(
                    wish.is_some() || settings(before) == settings(&after),
                    "unmanaged, and yet changed: {after:?}"
                );
                let keeps_period = wish.is_some_and(|wish| wish.period.is_none())
                    && before.charge_type == after.charge_type
                    && !self.left_halfway.contains(&before.id);
                ensure!(
                    !keeps_period || before.renewal_period == after.renewal_period,
                    "its period was lost: {after:?}"
                );
            }
        }
        Ok(())
    }
}

fn is_asked_for(write: &Write, change: &Change) -> bool {
    let given = &write.parameters;
    let periods = [
        &given["Period"],
        &given["InstanceChargePrepaid"]["Period"],
        &given["DiskChargePrepaid"]["Period"],
        &given["TimeSpan"],
    ];
    let months = periods.into_iter().find_map(serde_json::Value::as_u64);
    let flags = [Renewal::Manual, Renewal::Auto, Renewal::Expire].map(Some);
    let is_converting = write.action.contains("ChargeType") || given["ModifyPayType"].is_string();
    if is_converting {
        change.conversion.is_some_and(|it| {
            it.term.map(|term| term.months.into()) == months
                && it.data_disks == (given["ModifyPortableDataDisk"] == true)
        })
    } else if write.purchase {
        (change.extension.as_ref()).is_some_and(|it| months <= Some(it.months.into()))
    } else if let Some(number) = given["AutoRenewFlag"].as_u64() {
        flags[number as usize] == change.after.renewal
    } else {
        change.after.renewal.map(Renewal::flag) == given["RenewFlag"].as_str()
    }
}
