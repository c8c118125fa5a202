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
        let desk = desks.entry(account.id.as_str());
        desk.or_insert_with(|| Desk::new(applier, account, client));
    }
    let runner = Runner { applier, desks };
    let unread =
        (0..plan.changes.len()).filter(|index| instances.get(*index).is_none_or(Option::is_none));
    let late = recheck::by_region(plan, unread).into_values();
    let late = late.map(|indexes| runner.read_and_make(indexes));
    let read = instances.into_iter().enumerate();
    let read = read.filter_map(|(index, instance)| Some((index, instance?)));
    let tidying = join_all(runner.desks.values().map(Desk::tidy));
    let (prompt, late, _) = tokio::join!(
        runner.make(read.collect()),
        join_all(late),
        applier.unless_stopped(tidying),
    );
    let mut reports: HashMap<_, _> = [prompt].into_iter().chain(late).flatten().collect();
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
        let Applier { plan, clients, .. } = self.applier;
        clients.get(plan.provider_of(plan.changes.get(index)?)?)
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
            let report = Report::new(change, Outcome::NotAttempted);
            let job = Job::new(applier, index, instance, report);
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
            while let Some(client) = (jobs.as_slice().first()).and_then(|it| self.client(it.index))
            {
                let page = jobs.by_ref().take(PAGE_SIZE).collect();
                batches.push(batch::drive(applier, client, page));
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
        let (applier, plan) = (self.applier, self.applier.plan);
        let Some(client) = indexes.first().and_then(|index| self.client(*index)) else {
            return Vec::new();
        };
        let all = |why: Trouble| indexes.iter().map(|it| (*it, Err(why.clone()))).collect();
        let read = recheck::read_region(plan, client, applier.journal, &indexes);
        let verdicts: Vec<_> = match applier.unless_stopped(read).await {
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
                    (applier.on_event)(Event::Finished);
                    let mut report = Report::new(&plan.changes[index], Outcome::NotAttempted);
                    report.end(Outcome::NotAttempted, trouble);
                    results.push((index, report));
                }
            }
        }
        results.extend(self.make(fresh).await);
        results
    }
}
