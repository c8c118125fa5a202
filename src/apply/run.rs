//! Sets a plan's changes going, side by side.

use std::collections::{BTreeMap, HashMap};

use futures_util::future::join_all;

use super::applier::{Applier, Event};
use super::job::Job;
use super::progress::next_order;
use super::purchase::{self, Desk};
use super::report::{Outcome, Report, Trouble};
use super::till::PLAN_AGAIN;
use super::{batch, flags, recheck};
use crate::model::Instance;
use crate::tencent::{Client, PAGE_SIZE};

type Results = Vec<(usize, Report)>;

/// `instances` holds a recent read for each change, in order, or `None` where that is still to be
/// made. The results are in that order too.
pub async fn run(applier: &Applier<'_>, instances: Vec<Option<Instance>>) -> Vec<Report> {
    let plan = applier.plan;
    let mut desks = HashMap::new();
    for (account, client) in plan.accounts.iter().zip(applier.clients) {
        client.gateway().set_patience(applier.timeout);
        desks
            .entry(account.id.as_str())
            .or_insert_with(|| Desk::new(applier, account, client));
    }
    let runner = Runner { applier, desks };
    let unread =
        (0..plan.changes.len()).filter(|index| instances.get(*index).is_none_or(Option::is_none));
    let late = recheck::by_region(plan, unread)
        .into_values()
        .map(|indexes| runner.read_and_make(indexes));
    let read = instances.into_iter().enumerate();
    let tidying = join_all(runner.desks.values().map(Desk::tidy));
    let (prompt, late, _) = tokio::join!(
        runner.make(
            read.filter_map(|(index, instance)| Some((index, instance?)))
                .collect()
        ),
        join_all(late),
        applier.unless_stopped(tidying),
    );
    let mut reports: HashMap<_, _> = prompt
        .into_iter()
        .chain(late.into_iter().flatten())
        .collect();
    let report = |(index, change)| {
        (reports.remove(&index)).unwrap_or_else(|| Report::new(change, Outcome::NotAttempted))
    };
    plan.changes.iter().enumerate().map(report).collect()
}

struct Runner<'a> {
    applier: &'a Applier<'a>,
    /// By account.
    desks: HashMap<&'a str, Desk<'a>>,
}

impl<'a> Runner<'a> {
    fn client(&self, index: usize) -> Option<&'a Client> {
        let plan = self.applier.plan;
        self.applier
            .clients
            .get(plan.provider_of(plan.changes.get(index)?)?)
    }

    async fn make(&self, instances: Vec<(usize, Instance)>) -> Results {
        let applier = self.applier;
        let (mut orders, mut groups) = (Vec::new(), BTreeMap::<_, Vec<Job>>::new());
        for (index, instance) in instances {
            let change = &applier.plan.changes[index];
            if change.has_orders() {
                let cost =
                    (change.cost.as_ref()).filter(|_| next_order(change, &instance).is_some());
                if let Some((desk, cost)) = self.desks.get(change.account.as_str()).zip(cost) {
                    desk.till.expect(index, cost.amount);
                }
                orders.push(self.order(index, instance));
                continue;
            }
            let job = Job::new(
                applier,
                index,
                instance,
                Report::new(change, Outcome::NotAttempted),
            );
            // Like flags go together, to fill batches.
            let likeness = (
                &change.provider,
                job.current.known_as,
                &change.region,
                flags::sources(&job),
                change.after.renewal,
            );
            groups.entry(likeness).or_default().push(job);
        }
        let mut batches = Vec::new();
        for mut jobs in groups.into_values().map(Vec::into_iter) {
            while let Some(client) = jobs
                .as_slice()
                .first()
                .and_then(|job| self.client(job.index))
            {
                batches.push(batch::drive(
                    applier,
                    client,
                    jobs.by_ref().take(PAGE_SIZE).collect(),
                ));
            }
        }
        let (orders, batches) = tokio::join!(join_all(orders), join_all(batches));
        orders.into_iter().chain(batches).flatten().collect()
    }

    /// A change's orders, and then whatever renewal settings they could not carry.
    async fn order(&self, index: usize, instance: Instance) -> Results {
        let account = self.applier.plan.changes[index].account.as_str();
        let Some((desk, client)) = self.desks.get(account).zip(self.client(index)) else {
            return Vec::new();
        };
        match Box::pin(purchase::make(desk, client, index, instance)).await {
            Ok((instance, report)) => {
                let job = Job::new(self.applier, index, instance, report);
                batch::drive(self.applier, client, vec![job]).await
            }
            Err(report) => vec![(index, *report)],
        }
    }

    /// For a region that was slow to answer before the run. By now others have been written to, so
    /// a stale change stops only itself.
    async fn read_and_make(&self, indexes: Vec<usize>) -> Results {
        let Applier {
            plan,
            journal,
            on_event,
            ..
        } = self.applier;
        let Some(client) = indexes.first().and_then(|index| self.client(*index)) else {
            return Vec::new();
        };
        let all = |trouble: Trouble| {
            indexes
                .iter()
                .map(|index| (*index, Err(trouble.clone())))
                .collect()
        };
        let read = self
            .applier
            .unless_stopped(recheck::read_region(plan, client, journal, &indexes));
        let verdicts: Vec<_> = match read.await {
            Some(Ok(read)) => (read.into_iter())
                .map(|(index, it)| (index, it.map_err(|why| Trouble::new(why, PLAN_AGAIN))))
                .collect(),
            Some(Err(error)) => all(Trouble::unreadable(&error)),
            None => all(Trouble::interrupted()),
        };
        let (mut fresh, mut results) = (Vec::new(), Vec::new());
        for (index, verdict) in verdicts {
            match verdict {
                Ok(instance) => fresh.push((index, instance)),
                Err(trouble) => {
                    on_event(Event::Finished);
                    let report = Report::new(&plan.changes[index], Outcome::NotAttempted);
                    results.push((index, report.troubled(Outcome::NotAttempted, trouble)));
                }
            }
        }
        results.extend(self.make(fresh).await);
        results
    }
}
