//! Drives jobs that share a region and a kind: write what is due, pause, read, and again.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout_at};

use super::job::Job;
use super::order::Till;
use super::report::Trouble;
use super::run::Applier;
use super::{flags, order};
use crate::fetch;
use crate::retry::Backoff;
use crate::tencent::{ApiError, Client};

const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// However short the timeout, a write gets a fair chance to be read back.
const SHORTEST_READ: Duration = Duration::from_secs(10);

pub async fn drive(applier: &Applier<'_>, client: &Client, till: &Till, mut jobs: Vec<Job<'_>>) {
    let mut backoff = Backoff::new(FIRST_PAUSE, LONGEST_PAUSE);
    loop {
        for job in jobs
            .iter_mut()
            .filter(|job| job.is_due() && job.needs_conversion())
        {
            order::place(applier, client, till, job).await;
        }
        flags::send(applier, client, &mut jobs).await;
        jobs.iter_mut()
            .filter(|job| job.is_waiting())
            .for_each(Job::expire);
        if applier.is_stopping() {
            let idle = jobs
                .iter_mut()
                .filter(|job| !job.is_finished() && !job.is_in_flight());
            idle.for_each(|job| job.give_up(Trouble::interrupted()));
        }
        if !sweep(&mut jobs, till) {
            return;
        }
        sleep(backoff.next_pause()).await;
        refresh(client, &mut jobs.iter_mut().collect::<Vec<_>>()).await;
        jobs.iter_mut().for_each(Job::expire);
    }
}

/// Drops the finished jobs, and says whether any are left.
fn sweep(jobs: &mut Vec<Job>, till: &Till) -> bool {
    jobs.iter()
        .filter(|job| job.is_finished())
        .for_each(|job| till.release(job));
    jobs.retain(|job| !job.is_finished());
    !jobs.is_empty()
}

/// Reads the jobs' instances. When that fails, none of them is due, so no write follows from it.
pub async fn refresh(client: &Client, jobs: &mut [&mut Job<'_>]) {
    let Some(first) = jobs.first().map(|job| job.change) else {
        return;
    };
    let ids: Vec<&str> = jobs.iter().map(|job| job.change.id.as_str()).collect();
    let with_listing = jobs.iter().any(|job| flags::needs_listing(job));
    let latest = jobs.iter().filter_map(|job| job.deadline()).max();
    let shortest = Instant::now() + SHORTEST_READ;
    let read = fetch::reread(
        client,
        first.kind,
        first.region.as_deref(),
        &ids,
        with_listing,
    );
    let result = match latest {
        Some(deadline) => timeout_at(deadline.max(shortest), read)
            .await
            .unwrap_or_else(|_| Err(anyhow::anyhow!("no reply in time"))),
        None => read.await,
    };
    match result {
        Ok(mut found) => jobs
            .iter_mut()
            .for_each(|job| job.observe(found.remove(&job.change.id))),
        Err(error) => {
            let hints = error
                .downcast_ref::<ApiError>()
                .map_or_else(|| vec!["apply again".to_owned()], ApiError::advice);
            let trouble = Trouble {
                message: format!("it cannot be read: {error:#}"),
                hints,
                ..Trouble::default()
            };
            jobs.iter_mut().for_each(|job| job.wait(trouble.clone()));
        }
    }
}
