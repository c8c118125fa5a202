//! Holds a fresh plan against one that was approved: `apply --expect` and `apply --reviewed`.

use anyhow::Context;

use super::{Observer, checkout};
use crate::apply::{self, Journal};
use crate::hint::Hinted;
use crate::plan::Plan;
use crate::review::{self, Approval, Host, Job, Review};

/// The review of the commit that this job runs for.
pub async fn find_review() -> anyhow::Result<Review> {
    let host = Host::of(Job::require()?)?;
    let checkout = checkout::current();
    let commit = (host.job.commit())
        .or_else(|| checkout.as_ref()?.commit.clone())
        .context("neither the CI's variables nor git say which commit this is")?;
    review::find_review(&host, &commit, checkout::directory(checkout.as_ref()))
        .await
        .context("cannot look up the reviewed plan, so nothing was written")
}

pub fn check_review(
    plan: &Plan,
    review: &Review,
    journal: &Journal,
    observer: Observer,
) -> anyhow::Result<()> {
    // Such a plan gets no comment, and it is also what a second run of the job finds.
    if plan.changes.is_empty() {
        return Ok(());
    }
    let why = match review {
        Review::Approved(Approval {
            request,
            stamp,
            merged_at,
        }) if stamp.sandbox == plan.sandbox => {
            compare(plan, &stamp.digest, &format!("reviewed in {request}"))?;
            apply::check_unspent(plan, journal, merged_at.unwrap_or_default())?;
            (observer.note)(&format!("this is the plan that was reviewed in {request}"));
            return Ok(());
        }
        Review::Approved(Approval { request, stamp, .. }) => {
            let place = if stamp.sandbox { "in" } else { "outside" };
            format!("the plan on {request} was made {place} the sandbox")
        }
        Review::Missing(why) => why.clone(),
    };
    let message = format!("there is no reviewed plan, so nothing was written: {why}");
    Err(refusal(plan, message, Vec::new()))
}

pub fn check_digest(plan: &Plan, expected: &str) -> anyhow::Result<()> {
    compare(plan, expected, "approved")
}

fn compare(plan: &Plan, expected: &str, approved_how: &str) -> anyhow::Result<()> {
    if plan.digest == expected {
        return Ok(());
    }
    Err(refusal(
        plan,
        format!("the plan is not the one that was {approved_how}, so nothing was written"),
        vec![
            format!("approved: {expected}"),
            format!("now:      {}", plan.digest),
        ],
    ))
}

fn refusal(plan: &Plan, message: String, details: Vec<String>) -> anyhow::Error {
    let hint = format!(
        "review the plan above; to approve it, run `renewctl apply --expect {}` with the same config and options",
        plan.digest
    );
    Hinted {
        message,
        details,
        hints: vec![hint],
    }
    .into()
}

pub fn parse_digest(text: &str) -> Result<String, &'static str> {
    let digest = text.trim().to_ascii_lowercase();
    (digest.len() == 64 && review::is_hash(&digest))
        .then_some(digest)
        .ok_or("a digest is the 64 hexadecimal digits that `plan` prints")
}
