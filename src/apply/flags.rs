//! The free writes: renewal flags and periods.

use std::collections::BTreeMap;

use futures_util::future::{join, join_all};

use super::job::Job;
use super::report::Trouble;
use super::run::Applier;
use crate::model::{Kind, Period, Renewal};
use crate::tencent::{ApiError, Client, ErrorKind, Write, billing, cvm, postgres};

/// A product's own call makes the period monthly, so any other has to go through billing.
fn goes_through_billing(job: &Job) -> bool {
    job.change.kind == Kind::Subscription
        || job.change.after.renewal_period.is_some()
        || job
            .current
            .period()
            .is_some_and(|period| period != Period::MONTH)
}

/// Whether the job's instance has to be read from billing as well as from its own service.
pub fn needs_listing(job: &Job) -> bool {
    job.change.kind == Kind::Database || goes_through_billing(job)
}

/// Sends the flag of each job that is due. The jobs share a region.
pub async fn send(applier: &Applier<'_>, client: &Client, jobs: &mut [Job<'_>]) {
    let mut singles = Vec::new();
    let mut batches: BTreeMap<(Renewal, Option<usize>), Vec<&mut Job>> = BTreeMap::new();
    for job in jobs
        .iter_mut()
        .filter(|job| job.is_due() && !job.needs_conversion())
    {
        let change = job.change;
        let Some(renewal) = change.after.renewal else {
            job.wait(Trouble::new(
                "it shows its old charge type again",
                "plan again",
            ));
            continue;
        };
        match (goes_through_billing(job), &job.current.listing) {
            (true, Some(listing)) => {
                let period = change.after.renewal_period.or(listing.period);
                singles.push((
                    billing::set_renewal(&change.id, listing, renewal, period),
                    job,
                ));
            }
            (true, None) => job.wait(Trouble::new(
                "billing does not list it yet",
                "apply again later",
            )),
            (false, _) if change.kind == Kind::Database => {
                singles.push((
                    postgres::set_flag(
                        change.region.as_deref().unwrap_or_default(),
                        &change.id,
                        renewal,
                    ),
                    job,
                ));
            }
            (false, _) => batches
                .entry((renewal, job.goes_alone.then_some(job.index)))
                .or_default()
                .push(job),
        }
    }
    let singles = singles.into_iter().map(async |(write, job)| {
        if let Some(answer) = attempt(applier, client, &write).await {
            deliver(&answer, &mut [job]);
        }
    });
    let batches = batches.into_iter().map(async |((renewal, _), mut jobs)| {
        set_machines(applier, client, renewal, &mut jobs).await
    });
    join(join_all(singles), join_all(batches)).await;
}

/// One machine can fail the whole batch without being named, so a refused batch is halved.
async fn set_machines(
    applier: &Applier<'_>,
    client: &Client,
    renewal: Renewal,
    jobs: &mut [&mut Job<'_>],
) {
    let region = jobs
        .first()
        .and_then(|job| job.change.region.as_deref())
        .unwrap_or_default();
    let ids: Vec<&str> = jobs.iter().map(|job| job.change.id.as_str()).collect();
    match attempt(applier, client, &cvm::set_flag(region, &ids, renewal)).await {
        Some(Answer::Sent(Err(error)))
            if jobs.len() > 1
                && matches!(
                    error.kind,
                    ErrorKind::Refused | ErrorKind::Busy | ErrorKind::Money
                ) =>
        {
            let (left, right) = jobs.split_at_mut(ids.len() / 2);
            Box::pin(join(
                set_machines(applier, client, renewal, left),
                set_machines(applier, client, renewal, right),
            ))
            .await;
        }
        Some(answer) => deliver(&answer, jobs),
        None => {}
    }
}

enum Answer {
    Sent(Result<String, ApiError>),
    /// There was no key to sign it with.
    Unsent(ApiError),
}

/// `None` when the run was stopped first.
async fn attempt(applier: &Applier<'_>, client: &Client, write: &Write) -> Option<Answer> {
    Some(match applier.unless_stopped(client.admit(write)).await? {
        Ok(admitted) => Answer::Sent(admitted.send().await),
        Err(error) => Answer::Unsent(error),
    })
}

fn deliver(answer: &Answer, jobs: &mut [&mut Job<'_>]) {
    for job in jobs {
        match answer {
            Answer::Sent(answer) => job.flag_answered(answer.as_deref()),
            Answer::Unsent(error) => job.turned_down(error),
        }
    }
}
