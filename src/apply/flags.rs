//! The free writes: renewal flags and periods.

use std::collections::BTreeMap;

use futures_util::future::{join, join_all};

use super::applier::Applier;
use super::job::Job;
use super::report::Trouble;
use crate::fetch::Sources;
use crate::model::{Period, Renewal};
use crate::products;
use crate::tencent::{ApiError, Client, ErrorKind, Receipt, Write, billing};

/// A product's own call makes the period monthly, so any other has to go through billing.
fn goes_through_billing(job: &Job) -> bool {
    !job.current.is(|product| product.sizes.flags.is_some())
        || job.change.after.renewal_period.is_some()
        || job.current.period().is_some_and(|it| it != Period::MONTH)
}

/// Whom the job's instance has to be read from.
pub fn sources(job: &Job) -> Sources {
    if job.change.kind.is_subscription() && !job.change.has_orders() {
        Sources::Billing
    } else if goes_through_billing(job) || job.current.is(|product| product.blurs_expire) {
        Sources::Both
    } else {
        Sources::Own
    }
}

/// Sends the flag of each job that is due. The jobs share a product and a region.
pub async fn send(applier: &Applier<'_>, client: &Client, jobs: &mut [Job<'_>]) {
    let mut singles = Vec::new();
    let mut batches: BTreeMap<(Renewal, Option<usize>), Vec<&mut Job>> = BTreeMap::new();
    for job in jobs.iter_mut().filter(|job| job.is_due()) {
        let change = job.change;
        let Some(renewal) = change.after.renewal else {
            job.wait(Trouble::replan("it shows its old charge type again"));
            continue;
        };
        match (goes_through_billing(job), &job.current.listing) {
            (true, Some(listing)) => {
                let period = change.after.renewal_period.or(listing.period);
                let write = billing::set_renewal(&change.id, listing, renewal, period);
                singles.push((write, job));
            }
            (true, None) => job.wait(Trouble::unsure("billing does not list it yet")),
            (false, _) => {
                let batch = (renewal, job.goes_alone.then_some(job.index));
                batches.entry(batch).or_default().push(job);
            }
        }
    }
    let singles = singles.into_iter().map(async |(write, job)| {
        deliver(&attempt(applier, client, &write).await, &mut [job]);
    });
    let batches = batches.iter_mut().flat_map(|((renewal, _), jobs)| {
        let size = (jobs.first()).and_then(|job| job.current.known_as?.sizes.flags);
        jobs.chunks_mut(size.unwrap_or(1)).map(async |jobs| {
            let answer = set_own(applier, client, *renewal, jobs).await;
            settle(applier, client, *renewal, jobs, answer).await;
        })
    });
    join(join_all(singles), join_all(batches)).await;
}

async fn set_own(
    applier: &Applier<'_>,
    client: &Client,
    renewal: Renewal,
    jobs: &[&mut Job<'_>],
) -> Option<Answer> {
    let first = jobs.first()?;
    let api = products::api(first.current.known_as)?;
    let region = first.change.region.as_deref()?;
    let ids: Vec<&str> = jobs.iter().map(|job| job.change.id.as_str()).collect();
    attempt(applier, client, &api.set_flag(region, &ids, renewal)?).await
}

/// One instance can fail the whole batch without being named, so a refused batch is halved.
async fn settle(
    applier: &Applier<'_>,
    client: &Client,
    renewal: Renewal,
    jobs: &mut [&mut Job<'_>],
    answer: Option<Answer>,
) {
    let may_be_one = refusal(&answer).is_some_and(|error| {
        [ErrorKind::Refused, ErrorKind::Busy, ErrorKind::Money].contains(&error.kind)
            || error.is_denial()
    });
    if jobs.len() < 2 || !may_be_one {
        return deliver(&answer, jobs);
    }
    let (left, right) = jobs.split_at_mut(jobs.len() / 2);
    let set = |half| set_own(applier, client, renewal, half);
    let (first, second) = join(set(left), set(right)).await;
    // Most likely the key may not make the call at all, and asking for each instance would take minutes.
    let is_denied = |answer| refusal(answer).is_some_and(ApiError::is_denial);
    if is_denied(&first) && is_denied(&second) {
        deliver(&first, left);
        return deliver(&second, right);
    }
    let left = settle(applier, client, renewal, left, first);
    let right = settle(applier, client, renewal, right, second);
    Box::pin(join(left, right)).await;
}

enum Answer {
    Sent(Result<Receipt, ApiError>),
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
            Some(Answer::Sent(answer)) => job.answered(answer.as_ref()),
            Some(Answer::Unsent(error)) => job.turned_down(error),
            None => {}
        }
    }
}
