//! An apply job's place in its branch: the requests that brought its commit, and any commit since.

use std::time::Duration;

use anyhow::Context;

use super::applying::open_journal;
use super::approval::Left;
use super::commenting::{origin, subject};
use super::{Planned, Session, base, checkout, workspace};
use crate::apply::{Journal, Lock, Report};
use crate::config::Inputs;
use crate::hint::{error_lines, hinted};
use crate::plan::{Cause, Plan, Selection};
use crate::review::{Host, Job, Merge, short};
use crate::{git, render};

/// How long a host may take to link a commit to its request.
const LINK_LAG: Duration = Duration::from_secs(45);
/// Each costs a request to the host.
const MOST_COMMITS: usize = 100;

/// What the push that started this job merged.
pub async fn find_merge(label: Option<&str>, timeout: Duration) -> anyhow::Result<Merge> {
    let host = Host::of(Job::require()?)?;
    let (job, checkout) = (&host.job, checkout::current());
    let commit = (job.commit.clone())
        .or_else(|| checkout.as_ref()?.commit.clone())
        .context("neither the CI's variables nor git say which commit this is")?;
    let from_git =
        (job.pushed_onto.as_ref()).and_then(|before| git::commits_between(before, &commit));
    let mut commits = from_git.unwrap_or_else(|| job.pushed.clone());
    commits.retain(|other| *other != commit);
    commits.insert(0, commit);
    commits.truncate(MOST_COMMITS);
    let subject = subject(checkout.as_ref(), label);
    Merge::find(host, subject, &commits, LINK_LAG.min(timeout)).await
}

/// The commit that this job's branch has moved on to, if it has. Git has it afterwards.
pub async fn newer_commit(session: &Session) -> anyhow::Result<Option<String>> {
    let Some(job) = Job::detect() else {
        return Ok(None);
    };
    let (Some(branch), Some(commit)) = (&job.branch, &job.commit) else {
        return Ok(None);
    };
    // A job that checks out something else is not applying that branch's commit.
    if git::head().is_some_and(|head| head != *commit) {
        return Ok(None);
    }
    let unsure = |error: anyhow::Error| {
        format!("cannot tell whether {branch} has a newer commit ({error:#})")
    };
    let tip = match async { Host::of(job.clone())?.tip(branch).await }.await {
        Ok(tip) => tip,
        Err(error) if job.is_repeated() => {
            return Err(hinted(
                format!("{}, so nothing was written", unsure(error)),
                "start a new run, or give the job a token that may read the repository",
            ));
        }
        Err(error) => {
            (session.observer.warning)(&unsure(error));
            return Ok(None);
        }
    };
    if tip == *commit {
        Ok(None)
    } else if git::obtain(&tip) {
        Ok(Some(tip))
    } else if job.attempt == Some(1) {
        // The newer commit's own job comes after this one.
        Ok(None)
    } else {
        Err(hinted(
            format!(
                "{branch} has moved on to commit {}, whose config cannot be fetched, so nothing was written",
                short(&tip)
            ),
            "run the job of the newest commit, or check out all history: `fetch-depth: 0`",
        ))
    }
}

/// The journal under its lock, the plan, and those of its changes that the config at `newer` would not make.
pub async fn plan_before(
    newer: Option<&str>,
    session: &Session,
    inputs: &Inputs,
    selection: &Selection,
) -> anyhow::Result<((Lock, Journal), Planned, Left)> {
    let mut left = Left::default();
    let Some(newer) = newer else {
        let config = workspace::config(session, inputs)?;
        let journal = open_journal(session)?;
        let planned = Planned::make(session, config, selection).await?;
        return Ok((journal, planned, left));
    };
    let journal = open_journal(session)?;
    let mut planned = base::plan_against(newer, session, inputs, selection).await?;
    let newer = short(newer);
    let why = match planned.plan.base.take().and_then(|base| base.problem) {
        None => format!("the newer commit {newer} does not ask for it"),
        Some(_) => format!("the config of the newer commit {newer} cannot be evaluated"),
    };
    for (index, change) in planned.plan.changes.iter_mut().enumerate() {
        if change.cause.take() != Some(Cause::Drift) {
            left.add(index, change, why.clone(), None);
        }
    }
    Ok((journal, planned, left))
}

/// Tells the merged requests how an apply came out. A failure to do so undoes nothing.
pub async fn report(
    merge: &Merge,
    outcome: Result<(&Plan, &[Report]), &anyhow::Error>,
    session: &Session,
) {
    let (job, subject) = (&merge.host.job, &merge.subject);
    let (origin, max_bytes) = (origin(subject, Some(job)), job.platform.max_comment_bytes);
    let outline = match outcome {
        Ok((plan, [])) if plan.blocked.is_empty() => return,
        Ok((plan, results)) => render::apply::markdown(&origin, plan, results),
        Err(error) => render::comment::no_apply(&origin, &error_lines(error)),
    };
    let body = outline.within(max_bytes, |text, _| subject.notice(text));
    match merge.tell(&body).await {
        Ok(told) => (session.observer.note)(&format!("reported on {}", told.join(" and "))),
        Err(error) => {
            (session.observer.warning)(&format!("the results were not posted: {error:#}"))
        }
    }
}
