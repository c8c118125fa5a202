use std::path::PathBuf;

use crate::cli::{Exit, console};
use crate::hint::hinted;
use crate::review::{Host, Job, Published, short};
use crate::workflow::commenting::{self, Comment};

/// Post a saved plan to its pull request, on GitHub, GitLab, Gitea or Forgejo
///
/// It keeps one comment for each config directory and label current, and does not reach the cloud.
/// If the plan failed, it posts the error. The repository, request and API URL come from the CI's
/// variables, and the token from GITHUB_TOKEN or GITLAB_TOKEN.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl plan --base origin/main --out plan.json
  renewctl comment plan.json
  renewctl comment plan.json --label production
  renewctl comment plan.json --dry-run")]
pub struct Arguments {
    /// A file from `plan --out`
    file: PathBuf,

    /// Keep this plan apart from others of its directory; give `apply` the same
    #[arg(long, value_name = "NAME", value_parser = commenting::parse_label)]
    label: Option<String>,

    /// The request to comment on, if not the job's own
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pull_request: Option<u64>,

    /// Print the comment and send nothing; needs no token
    #[arg(long)]
    dry_run: bool,
}

pub(super) async fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    let comment = Comment::load(&arguments.file, arguments.label.as_deref())?;
    if arguments.dry_run {
        console::print(&(comment.preview() + "\n"))?;
        return Ok(Exit::Success);
    }
    let job = Job::require()?;
    if job.is_queued {
        console::note(
            "not posted: the request is in a merge train or queue, and its comment records what was approved",
        );
        return Ok(Exit::Success);
    }
    let number = (arguments.pull_request.or(job.request)).ok_or_else(|| {
        hinted(
            "this job does not run for a pull or merge request",
            "name one with --pull-request N",
        )
    })?;
    let request = job.platform.request_name(number);
    let published = comment.publish(&Host::of(job)?, number).await?;
    report(&published, &request, &comment);
    Ok(Exit::Success)
}

fn report(published: &Published, request: &str, comment: &Comment) {
    match published {
        Published::Created | Published::Updated if comment.is_error() => {
            console::note(&format!("posted the plan's error to {request}"));
        }
        Published::Unchanged | Published::NothingToSay if comment.is_error() => {
            console::note(&format!(
                "the plan failed, and {request} shows no outdated one"
            ));
        }
        Published::Created => console::note(&format!("posted the plan to {request}")),
        Published::Updated => console::note(&format!("updated the plan on {request}")),
        Published::Raised => console::warning(&format!(
            "updated the plan on {request}; it got dearer or riskier, so a new comment asks for a new approval"
        )),
        Published::Unchanged => console::note(&format!("the plan on {request} is up to date")),
        Published::NothingToSay => {
            console::note(&format!("no changes, so no comment on {request}"));
        }
        Published::Merged => console::warning(&format!(
            "not posted: {request} is merged, and its comment records what was approved"
        )),
        Published::Outdated { head } => {
            let planned: Vec<&str> = comment.commits.iter().map(|commit| short(commit)).collect();
            console::warning(&format!(
                "not posted: the plan is for commit {}, but {request} is now at {}",
                planned.join(", which merges "),
                short(head)
            ));
        }
    }
}
