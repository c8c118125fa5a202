//! Which directory and commit of a repository the working directory is.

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
    let parts = below.into_iter().flatten();
    let parts: Vec<_> = parts.map(|part| part.to_string_lossy()).collect();
    let commit = job.commit;
    Some(Checkout {
        directory: if parts.is_empty() {
            ".".to_owned()
        } else {
            parts.join("/")
        },
        merges: (job.request_head).filter(|head| commit.as_ref() != Some(head)),
        commit,
    })
}
