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
        deliver(&attempt(applier, client, &write).await, &mut [job]);
    });
    let batches = batches.into_iter().map(async |((renewal, _), mut jobs)| {
        let answer = set_machines(applier, client, renewal, &jobs).await;
        settle(applier, client, renewal, &mut jobs, answer).await;
    });
    join(join_all(singles), join_all(batches)).await;
}

async fn set_machines(
    applier: &Applier<'_>,
    client: &Client,
    renewal: Renewal,
    jobs: &[&mut Job<'_>],
) -> Option<Answer> {
    let region = jobs
        .first()
        .and_then(|job| job.change.region.as_deref())
        .unwrap_or_default();
    let ids: Vec<&str> = jobs.iter().map(|job| job.change.id.as_str()).collect();
    attempt(applier, client, &cvm::set_flag(region, &ids, renewal)).await
}

/// One machine can fail the whole batch without being named, so a refused batch is halved.
async fn settle(
    applier: &Applier<'_>,
    client: &Client,
    renewal: Renewal,
    jobs: &mut [&mut Job<'_>],
    answer: Option<Answer>,
) {
    let may_be_one = refusal(&answer).is_some_and(|error| {
        matches!(
            error.kind,
            ErrorKind::Refused | ErrorKind::Busy | ErrorKind::Money
        ) || error.is_denial()
    });
    if jobs.len() < 2 || !may_be_one {
        return deliver(&answer, jobs);
    }
    let (left, right) = jobs.split_at_mut(jobs.len() / 2);
    let (first, second) = join(
        set_machines(applier, client, renewal, left),
        set_machines(applier, client, renewal, right),
    )
    .await;
    // Most likely the key may not make the call at all, and asking for each machine would take minutes.
    if [&first, &second]
        .into_iter()
        .all(|answer| refusal(answer).is_some_and(ApiError::is_denial))
    {
        deliver(&first, left);
        return deliver(&second, right);
    }
    Box::pin(join(
        settle(applier, client, renewal, left, first),
        settle(applier, client, renewal, right, second),
    ))
    .await;
}

enum Answer {
    Sent(Result<String, ApiError>),
    /// There was no key to sign it with.
    Unsent(ApiError),
}

fn refusal(answer: &Option<Answer>) -> Option<&ApiError> {
    match answer {
        Some(Answer::Sent(Err(error))) => Some(error),
        _ => None,
    }
}

/// `None` when the run was stopped first.
async fn attempt(applier: &Applier<'_>, client: &Client, write: &Write) -> Option<Answer> {
    Some(match applier.unless_stopped(client.admit(write)).await? {
        Ok(admitted) => Answer::Sent(admitted.send().await),
        Err(error) => Answer::Unsent(error),
    })
}

fn deliver(answer: &Option<Answer>, jobs: &mut [&mut Job<'_>]) {
    for job in jobs {
        match answer {
            Some(Answer::Sent(answer)) => job.flag_answered(answer.as_deref()),
            Some(Answer::Unsent(error)) => job.turned_down(error),
            None => {}
        }
    }
}
