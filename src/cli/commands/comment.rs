use std::path::PathBuf;

use crate::cli::{Exit, console};
use crate::hint::hinted;
use crate::plan::{Checkout, Plan};
use crate::render;
use crate::review::{self, Draft, Host, Job, Platform, Published, Stamp, short};
use crate::workflow::{checkout, plan_file};

/// Post a saved plan to its pull request, on GitHub or GitLab
///
/// It keeps one comment for each config directory current, and does not reach the cloud. The
/// repository, request and API URL come from the CI's variables, and the token from GITHUB_TOKEN
/// or GITLAB_TOKEN.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl plan --base origin/main --out plan.json
  renewctl comment plan.json
  renewctl comment plan.json --dry-run")]
pub struct Arguments {
    /// A file from `plan --out`
    file: PathBuf,

    /// The request to comment on, if not the job's own
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pull_request: Option<u64>,

    /// Print the comment and send nothing; needs no token
    #[arg(long)]
    dry_run: bool,
}

pub(super) async fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    let plan = plan_file::load(&arguments.file)?;
    // A plan that does not say where it was made is taken to be from here.
    let checkout = plan.checkout.clone().or_else(checkout::current);
    let commits = commits(checkout.as_ref());
    let draft = Draft {
        directory: checkout::directory(checkout.as_ref()),
        commits: &commits,
        is_news: !plan.changes.is_empty() || plan.has_errors(),
    };
    if arguments.dry_run {
        let job = Job::detect();
        let head = job.and_then(Job::request_head);
        let commit = head.filter(|head| commits.contains(head));
        let commit = commit.as_ref().or(commits.first()).map(String::as_str);
        let platform = job.map(|job| job.platform).unwrap_or_default();
        console::print(&(body(&plan, draft.directory, commit, platform)? + "\n"))?;
        return Ok(Exit::Success);
    }

    let job = Job::require()?;
    if job.is_merge_train() {
        console::note(
            "not posted: the request is in a merge train, and its comment records what was approved",
        );
        return Ok(Exit::Success);
    }
    let number = (arguments.pull_request.or_else(|| job.request())).ok_or_else(|| {
        hinted(
            "this job does not run for a pull or merge request",
            "name one with --pull-request N",
        )
    })?;
    let body = |commit: Option<&str>| body(&plan, draft.directory, commit, job.platform);
    let published = review::publish(&Host::of(job)?, number, &draft, &body).await?;
    report(&published, &job.platform.request_name(number), &commits);
    Ok(Exit::Success)
}

/// CI checks a request out as a trial merge, which stands for the commit that it merges.
fn commits(checkout: Option<&Checkout>) -> Vec<String> {
    let ids = checkout.into_iter().flat_map(|at| [&at.commit, &at.merges]);
    ids.flatten().cloned().collect()
}

fn body(
    plan: &Plan,
    directory: &str,
    commit: Option<&str>,
    platform: Platform,
) -> anyhow::Result<String> {
    let stamp = Stamp {
        commit: commit.map(str::to_owned),
        digest: plan.digest.clone(),
        sandbox: plan.sandbox,
        over_limit: !plan.exceeded_limits.is_empty(),
    };
    // One byte is kept for the line break that --dry-run adds.
    stamp.comment(directory, platform.max_comment_bytes() - 1, |room| {
        render::plan::comment(plan, commit, room)
    })
}

fn report(published: &Published, request: &str, commits: &[String]) {
    match published {
        Published::Created => console::note(&format!("posted the plan to {request}")),
        Published::Updated => console::note(&format!("updated the plan on {request}")),
        Published::Unchanged => console::note(&format!("the plan on {request} is up to date")),
        Published::NothingToSay => {
            console::note(&format!("no changes, so no comment on {request}"));
        }
        Published::Merged => console::warning(&format!(
            "not posted: {request} is merged, and its comment records what was approved"
        )),
        Published::Outdated { head } => {
            let planned: Vec<&str> = commits.iter().map(|commit| short(commit)).collect();
            console::warning(&format!(
                "not posted: the plan is for commit {}, but {request} is now at {}",
                planned.join(", which merges "),
                short(head)
            ));
        }
    }
}
