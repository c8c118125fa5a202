use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;

use crate::apply::{self, Applier, Journal, Outcome, Report};
use crate::cli::format::Format;
use crate::cli::request::Request;
use crate::cli::{Exit, applying, console, duration, signals};
use crate::hint::hinted;
use crate::model::Instance;
use crate::plan::Plan;
use crate::render;
use crate::review::Merge;
use crate::workflow::applying::{check_accounts, check_limits, check_place, open_journal, recheck};
use crate::workflow::approval::{self, Left};
use crate::workflow::{Cloud, Session, commenting, merging, plan_file};

const NO_REVIEW: &str = "cannot look up the merged request, so nothing was written";

/// Make the changes, and read each one back
///
/// Without FILE it plans first and asks. It exits 0 only when every change is confirmed and
/// nothing is blocked. Ctrl-C starts nothing new and settles what is in flight.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl apply
  renewctl apply plan.json
  renewctl apply --allow-routine
  renewctl apply --reviewed --allow-routine --report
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

    /// Without asking, make the changes that are no purchase, move to postpaid, lapse risk or
    /// commitment; with --reviewed, also the others that were reviewed, at no higher price
    #[arg(long, conflicts_with_all = ["file", "expect", "auto_approve"])]
    allow_routine: bool,

    /// The label that `comment` was given, for --reviewed and --report
    #[arg(long, value_name = "NAME", value_parser = commenting::parse_label)]
    label: Option<String>,

    /// Post the results on the merged pull request; for CI
    #[arg(long)]
    report: bool,

    /// How long to wait for a busy instance, or for a write to show
    #[arg(long, value_name = "DURATION", default_value = "10m", value_parser = duration::parse)]
    timeout: Duration,

    /// Send an order again whose outcome is unknown, or drop it if the config no longer asks for it
    #[arg(long)]
    retry_unknown: bool,

    /// How to print the results
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    request: Request,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let session = &Session {
        patience: Some(arguments.timeout),
        ..session.clone()
    };
    // Before the account is read, so that a slow host cannot outdate the reading.
    let merge = if arguments.reviewed || arguments.report {
        let found = merging::find_merge(arguments.label.as_deref(), arguments.timeout).await;
        Some(found.context(NO_REVIEW)?)
    } else {
        None
    };
    let applied = match &arguments.file {
        Some(file) => apply_saved(arguments, session, file).await,
        None => apply_fresh(arguments, session, merge.as_ref()).await,
    };
    let printed = applied
        .as_ref()
        .map_or(Ok(()), |(plan, reports)| match arguments.format {
            Format::Text => console::print(&render::apply::text(plan, reports)),
            Format::Json => console::print_json(&render::apply::document(plan, reports)),
        });
    if let Some(merge) = merge.filter(|_| arguments.report) {
        let outcome = applied.as_ref().map(|(plan, reports)| (plan, &reports[..]));
        merging::report(&merge, outcome, session).await;
    }
    let (plan, reports) = printed.and(applied)?;
    Ok(Exit::success_if(apply::is_complete(&plan, &reports)))
}

/// A plan, and a report for each of its changes. An error means that nothing was written.
type Applied = anyhow::Result<(Plan, Vec<Report>)>;

async fn apply_saved(arguments: &Arguments, session: &Session, file: &Path) -> Applied {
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
    let instances = instances.await;
    (arguments.carry_out(plan, Left::default(), &cloud, &journal, instances)).await
}

async fn apply_fresh(arguments: &Arguments, session: &Session, merge: Option<&Merge>) -> Applied {
    let reviews = match merge.filter(|_| arguments.reviewed) {
        Some(merge) => Some(merge.reviews(session.sandbox).await.context(NO_REVIEW)?),
        None => None,
    };
    let newer = if arguments.reviewed || arguments.allow_routine || arguments.expect.is_some() {
        merging::newer_commit(session).await?
    } else {
        None
    };
    let Request { variables, .. } = &arguments.request;
    let (inputs, selection) = (variables.inputs()?, arguments.request.selection());
    let ((_lock, journal), planned, mut left) =
        merging::plan_before(newer.as_deref(), session, &inputs, &selection).await?;
    let plan = &planned.plan;
    arguments.show(plan)?;
    let instances = async {
        check_limits(plan)?;
        if arguments.allow_routine {
            left.add_unapproved(plan, reviews.as_ref(), &journal);
            return planned.instances();
        }
        left.check_empty()?;
        if let Some(digest) = &arguments.expect {
            approval::check_digest(plan, digest)?;
        } else if let Some(reviews) = &reviews {
            approval::check_review(plan, reviews, &journal, session.observer)?;
        } else if arguments.auto_approve {
            apply::check_unattended(plan, planned.config.limits.max_spend.is_some())?;
        } else if !plan.changes.is_empty() {
            applying::ask(plan).await?;
            // The answer may have been long in coming.
            return recheck(plan, &planned.cloud, &journal).await;
        }
        planned.instances()
    };
    let instances = instances.await;
    (arguments.carry_out(planned.plan, left, &planned.cloud, &journal, instances)).await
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
        plan: Plan,
        left: Left,
        cloud: &Cloud,
        journal: &Journal,
        instances: anyhow::Result<Vec<Option<Instance>>>,
    ) -> Applied {
        let instances = match instances {
            Ok(instances) => instances,
            Err(refusal) => {
                if self.format == Format::Json {
                    let report = |change| Report {
                        message: Some(format!("{refusal:#}")),
                        ..Report::new(change, Outcome::NotAttempted)
                    };
                    let reports: Vec<Report> = plan.changes.iter().map(report).collect();
                    console::print_json(&render::apply::document(&plan, &reports))?;
                }
                return Err(refusal);
            }
        };
        let (rest, instances) = left.rest(&plan, instances);
        let narrator = applying::Narrator::new(rest.changes.len());
        let applier = Applier {
            plan: &rest,
            clients: &cloud.clients,
            journal,
            timeout: self.timeout,
            retry_unknown: self.retry_unknown,
            stop: signals::stop_on_signal()?,
            on_event: &|event| narrator.tell(&event),
        };
        let reports = apply::run(&applier, instances).await;
        drop(narrator);
        if let Some(fault) = journal.fault() {
            console::warning(&fault);
        }
        Ok((plan, left.among(reports)))
    }
}
