use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::apply::{self, Journal, Outcome, Report};
use crate::cli::applying::{self, Patience};
use crate::cli::format::Format;
use crate::cli::request::Request;
use crate::cli::{Exit, console, duration};
use crate::hint::hinted;
use crate::model::Instance;
use crate::plan::Plan;
use crate::render;
use crate::workflow::Cloud;
use crate::workflow::Planned;
use crate::workflow::applying::{check_accounts, check_limits, check_place, open_journal, recheck};
use crate::workflow::approval;
use crate::workflow::{Session, plan_file, workspace};

/// Make the changes, and read each one back
///
/// Without FILE it plans first and asks. It exits 0 only when every change is confirmed and
/// nothing is blocked. Ctrl-C starts nothing new and settles what is in flight.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl apply
  renewctl apply plan.json
  renewctl apply --reviewed
  renewctl apply --auto-approve --format json")]
pub struct Arguments {
    /// A saved plan to apply without asking; what it has done already is passed over
    file: Option<PathBuf>,

    /// Do not ask. It buys only under a max_spend, and never moves an instance to postpaid
    #[arg(long)]
    auto_approve: bool,

    /// Plan afresh, and apply without asking only if the plan has this digest
    #[arg(long, value_name = "DIGEST", conflicts_with = "file", value_parser = approval::parse_digest)]
    expect: Option<String>,

    /// Like --expect, with the digest from the comment on the merged pull request; for CI
    #[arg(long, conflicts_with_all = ["file", "expect"])]
    reviewed: bool,

    /// How long to wait for a busy instance, or for a write to show
    #[arg(long, value_name = "DURATION", default_value = "10m", value_parser = duration::parse)]
    timeout: Duration,

    /// Send a conversion again although an earlier order for it has an unknown outcome
    #[arg(long)]
    retry_unknown: bool,

    /// How to print the results
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    request: Request,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    match &arguments.file {
        Some(file) => apply_saved(arguments, session, file).await,
        None => apply_fresh(arguments, session).await,
    }
}

async fn apply_saved(
    arguments: &Arguments,
    session: &Session,
    file: &Path,
) -> anyhow::Result<Exit> {
    if !arguments.request.variables.is_empty() || !arguments.request.selection().is_everything() {
        return Err(hinted(
            "a saved plan is applied as it is",
            "give --var, --var-file, --target and --exclude to `plan` instead",
        ));
    }
    let plan = plan_file::load(file)?;
    check_place(&plan, session)?;
    let (_lock, journal) = open_journal(session)?;
    let cloud = Cloud::connect(session, plan.accounts.iter().map(|account| &account.login))?;
    arguments.show(&plan)?;
    let instances = async {
        check_limits(&plan)?;
        check_accounts(&plan, &cloud).await?;
        recheck(&plan, &cloud, &journal).await
    };
    arguments
        .carry_out(&plan, &cloud, &journal, instances.await)
        .await
}

async fn apply_fresh(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let config = workspace::config(session, &arguments.request.variables.inputs()?)?;
    // Before the account is read, so that a slow host cannot outdate the reading.
    let review = if arguments.reviewed {
        Some(approval::find_review().await?)
    } else {
        None
    };
    let (_lock, journal) = open_journal(session)?;
    let planned = Planned::make(session, config, &arguments.request.selection()).await?;
    let Planned {
        plan,
        cloud,
        config,
        ..
    } = &planned;
    arguments.show(plan)?;
    let instances = async {
        check_limits(plan)?;
        if let Some(digest) = &arguments.expect {
            approval::check_digest(plan, digest)?;
        } else if let Some(review) = &review {
            approval::check_review(plan, review, &journal, session.observer)?;
        } else if arguments.auto_approve {
            apply::check_unattended(plan, config.limits.max_spend.is_some())?;
        } else if !plan.changes.is_empty() {
            applying::ask(plan).await?;
            // The answer may have been long in coming.
            return recheck(plan, cloud, &journal).await;
        }
        planned.instances()
    };
    arguments
        .carry_out(plan, cloud, &journal, instances.await)
        .await
}

impl Arguments {
    fn show(&self, plan: &Plan) -> anyhow::Result<()> {
        let text = render::plan::text(plan) + "\n";
        if self.format == Format::Json {
            console::say(&text);
            return Ok(());
        }
        console::print(&text)
    }

    /// `instances` is the fresh read of an approved plan, or why nothing may be written.
    async fn carry_out(
        &self,
        plan: &Plan,
        cloud: &Cloud,
        journal: &Journal,
        instances: anyhow::Result<Vec<Instance>>,
    ) -> anyhow::Result<Exit> {
        let instances = match instances {
            Ok(instances) => instances,
            Err(refusal) => {
                if self.format == Format::Json {
                    let report = |change| Report {
                        message: Some(format!("{refusal:#}")),
                        ..Report::new(change, Outcome::NotAttempted)
                    };
                    let reports: Vec<Report> = plan.changes.iter().map(report).collect();
                    console::print_json(&render::apply::document(plan, &reports))?;
                }
                return Err(refusal);
            }
        };
        let patience = Patience {
            timeout: self.timeout,
            retry_unknown: self.retry_unknown,
        };
        let reports = applying::run(plan, cloud, journal, instances, patience).await?;
        match self.format {
            Format::Text => console::print(&render::apply::text(plan, &reports))?,
            Format::Json => console::print_json(&render::apply::document(plan, &reports))?,
        }
        let is_whole =
            plan.blocked.is_empty() && reports.iter().all(|report| report.outcome.is_success());
        Ok(if is_whole {
            Exit::Success
        } else {
            Exit::Failure
        })
    }
}
