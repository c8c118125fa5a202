//! Sets a plan's changes going, side by side.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;
use tokio::time::Instant;

use super::job::Job;
use super::journal::Stage;
use super::order::Till;
use super::{Journal, Outcome, Report, batch, flags};
use crate::fetch;
use crate::model::Instance;
use crate::plan::{Change, Plan};
use crate::tencent::{Client, PAGE_SIZE};

pub enum Event<'a> {
    /// A conversion is being sent.
    Ordering(&'a Change),
    Waiting(&'a Change, &'a str),
    Finished,
}

pub struct Applier<'a> {
    pub plan: &'a Plan,
    /// One for each of the plan's accounts.
    pub clients: &'a [Client],
    pub journal: &'a Journal,
    /// How long one instance is waited for, at each step.
    pub timeout: Duration,
    pub retry_unknown: bool,
    /// Once true, nothing new is sent, and what is in flight is settled.
    pub stop: watch::Receiver<bool>,
    pub on_event: &'a dyn Fn(Event),
    /// By the index of the change. Starts empty.
    pub reports: RefCell<HashMap<usize, Report>>,
}

impl Applier<'_> {
    /// `instances` holds a recent read for each change, in order. So does the result.
    pub async fn run(&self, instances: Vec<Instance>) -> Vec<Report> {
        self.close_settled_orders().await;
        let tills: HashMap<&str, Till> = self
            .plan
            .accounts
            .iter()
            .map(|account| (account.id.as_str(), Till::default()))
            .collect();
        let mut groups: BTreeMap<_, Vec<Job>> = BTreeMap::new();
        for (index, (change, instance)) in self.plan.changes.iter().zip(instances).enumerate() {
            let (Some(provider), Some(till)) = (
                self.plan.provider_of(change),
                tills.get(change.account.as_str()),
            ) else {
                continue;
            };
            let job = Job::new(self, index, change, instance);
            till.expect(&job);
            // A conversion goes by itself, in the plan's order. Like flags go together, to fill batches.
            let own_group = change.conversion.map(|_| index);
            let likeness = (
                change.kind,
                &change.region,
                flags::needs_listing(&job),
                change.after.renewal,
            );
            groups
                .entry((own_group, provider, likeness))
                .or_default()
                .push(job);
        }
        let mut batches = Vec::new();
        for ((_, provider, _), jobs) in groups {
            let (client, till) = (
                &self.clients[provider],
                &tills[self.plan.accounts[provider].id.as_str()],
            );
            let mut jobs = jobs.into_iter().peekable();
            while jobs.peek().is_some() {
                batches.push(batch::drive(
                    self,
                    client,
                    till,
                    jobs.by_ref().take(PAGE_SIZE).collect(),
                ));
            }
        }
        join_all(batches).await;

        let mut reports = self.reports.take();
        let report = |(index, change)| {
            reports
                .remove(&index)
                .unwrap_or_else(|| Report::new(change, Outcome::NotAttempted))
        };
        self.plan.changes.iter().enumerate().map(report).collect()
    }

    /// An order from an earlier run that has since taken effect is in no plan any more. Left open,
    /// it would hold up a conversion of that instance months from now.
    async fn close_settled_orders(&self) {
        let orders = self.journal.open_orders();
        let checks = orders.iter().map(async |order| {
            let provider = self
                .plan
                .accounts
                .iter()
                .position(|account| account.id == order.account)?;
            let is_planned = |change: &Change| {
                change.id == order.id
                    && change.conversion.is_some()
                    && change.after.charge_type == order.charge_type
            };
            if self.plan.changes.iter().any(is_planned) {
                return None;
            }
            // If it cannot be read now, it stays open for the next run.
            let found = fetch::reread(
                &self.clients[provider],
                order.kind,
                order.region.as_deref(),
                &[&order.id],
                false,
            )
            .await
            .ok()?;
            (found.get(&order.id)?.charge_type == order.charge_type)
                .then(|| self.journal.advance(order.clone(), Stage::Done, None))
        });
        self.unless_stopped(join_all(checks)).await;
    }

    pub(super) fn deadline(&self) -> Instant {
        Instant::now() + self.timeout
    }

    pub(super) fn is_stopping(&self) -> bool {
        *self.stop.borrow()
    }

    /// Abandons `work` if the run is stopped first, so it must not send a write.
    pub(super) async fn unless_stopped<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut stop = self.stop.clone();
        tokio::select! {
            biased;
            Ok(_) = stop.wait_for(|stop| *stop) => None,
            done = work => Some(done),
        }
    }
}
