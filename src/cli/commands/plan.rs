use std::path::PathBuf;

use crate::cli::format::PlanFormat;
use crate::cli::request::Request;
use crate::cli::{Exit, console};
use crate::config::has_extension;
use crate::workflow::{Planned, Session, base, checkout, forecasting, plan_file, workspace};

/// Show how the account differs from the config, and what the changes cost
///
/// It only reads. It exits 1 if a resource is blocked or a limit is exceeded; the plan is still
/// printed and saved.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl plan
  renewctl plan --out plan.json --target policy.production
  renewctl plan --base origin/main --forecast --format markdown
  renewctl plan --detailed-exitcode --fail-on-warning")]
pub struct Arguments {
    /// Save the plan, for `apply`, `show` and `comment`. If planning fails, an earlier one there is removed
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// How to print the plan
    #[arg(long, default_value = "text", ignore_case = true)]
    format: PlanFormat,

    /// Exit 2 when there are changes
    #[arg(long)]
    detailed_exitcode: bool,

    /// Exit 1 when there is a warning
    #[arg(long)]
    fail_on_warning: bool,

    /// Tell the changes that the config at this commit would make too from those of the edit
    #[arg(long, value_name = "GIT_REF")]
    base: Option<String>,

    /// Add what the plan does to the next twelve months' cost; the digest stays the same
    #[arg(long)]
    forecast: bool,

    #[command(flatten)]
    request: Request,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    if let Some(path) = &arguments.out {
        anyhow::ensure!(
            path.as_os_str() != "-",
            "--out takes a file; --format json prints the same document"
        );
        anyhow::ensure!(
            !has_extension(path, "hcl"),
            "--out {} would be read as part of the config; give it a name such as plan.json",
            path.display()
        );
    }
    let planning = async {
        let inputs = arguments.request.variables.inputs()?;
        let selection = arguments.request.selection();
        let mut planned = match &arguments.base {
            Some(reference) => base::plan_against(reference, session, &inputs, &selection).await?,
            None => {
                Planned::make(session, workspace::config(session, &inputs)?, &selection).await?
            }
        };
        planned.plan.checkout = checkout::current();
        if arguments.forecast {
            forecasting::add_outlook(&mut planned).await?;
        }
        arguments.format.print(&planned.plan)?;
        Ok((planned.plan, planned.config))
    };
    let (plan, config) = match &arguments.out {
        Some(path) => plan_file::replace(path, planning).await.inspect(|_| {
            console::note(&format!("saved the plan to {}", path.display()));
        })?,
        None => planning.await?,
    };
    let has_warnings = !plan.warnings.is_empty() || !config.warnings.is_empty();
    if plan.has_errors() || (arguments.fail_on_warning && has_warnings) {
        Ok(Exit::Failure)
    } else if arguments.detailed_exitcode && !plan.changes.is_empty() {
        Ok(Exit::Changes)
    } else {
        Ok(Exit::Success)
    }
}
