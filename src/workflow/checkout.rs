//! Which directory and commit of a repository the working directory is.

use std::ffi::OsStr;

use crate::git;
use crate::plan::Checkout;
use crate::review::Job;

/// Asks git, and else the CI: a job's image may lack git, or git may distrust the checkout's owner.
pub fn current() -> Option<Checkout> {
    from_git().or_else(|| from_job(Job::detect()?))
}

fn from_git() -> Option<Checkout> {
    let directory = git::directory().ok()?;
    let commit = git::head();
    Some(Checkout {
        directory,
        merges: commit.as_deref().and_then(git::merged_by),
        commit,
    })
}

fn from_job(job: Job) -> Option<Checkout> {
    let here = std::fs::canonicalize(".").ok()?;
    let root = job.workspace.and_then(|root| root.canonicalize().ok());
    let below = root.and_then(|root| here.strip_prefix(root).ok());
    let parts = Vec::from_iter(below.into_iter().flatten().map(OsStr::to_string_lossy));
    let directory = Some(parts.join("/")).filter(|path| !path.is_empty());
    Some(Checkout {
        directory: directory.unwrap_or_else(|| ".".to_owned()),
        merges: (job.request_head).filter(|head| job.commit.as_ref() != Some(head)),
        commit: job.commit,
    })
}
