//! Drives jobs that share a region and a product: write what is due, pause, read, and again.

use tokio::time::sleep;

use super::applier::{Applier, polling};
use super::flags;
use super::job::Job;
use super::report::{Report, Trouble};
use crate::fetch;
use crate::tencent::Client;

/// Gives each job's index and result.
pub async fn drive(
    applier: &Applier<'_>,
    client: &Client,
    mut jobs: Vec<Job<'_>>,
) -> Vec<(usize, Report)> {
    let (mut backoff, mut reports) = (polling(), Vec::new());
    loop {
        flags::send(applier, client, &mut jobs).await;
        let waiting = jobs.iter_mut().filter(|job| job.is_waiting());
        waiting.for_each(Job::expire);
        if applier.is_stopping() {
            let idle = (jobs.iter_mut()).filter(|job| !job.is_finished() && !job.is_in_flight());
            idle.for_each(|job| job.give_up(Trouble::interrupted()));
        }
        let finished = jobs.extract_if(.., |job| job.is_finished());
        reports.extend(finished.map(|job| (job.index, job.report)));
        if jobs.is_empty() {
            return reports;
        }
        sleep(backoff.next_pause()).await;
        refresh(client, &mut jobs).await;
        jobs.iter_mut().for_each(Job::expire);
    }
}

/// Reads the jobs' instances. When that fails, none of them is due, so no write follows from it.
async fn refresh(client: &Client, jobs: &mut [Job<'_>]) {
    let (Some(first), Some(sources)) = (jobs.first(), jobs.iter().map(flags::sources).max()) else {
        return;
    };
    let ids: Vec<&str> = jobs.iter().map(|job| job.change.id.as_str()).collect();
    let (product, region) = (first.current.known_as, first.change.region.as_deref());
    match fetch::reread(client, product, region, &ids, sources).await {
        Ok(mut found) => (jobs.iter_mut()).for_each(|it| it.observe(found.remove(&it.change.id))),
        Err(error) => (jobs.iter_mut()).for_each(|job| job.wait(Trouble::unreadable(&error))),
    }
}
