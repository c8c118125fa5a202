use crate::cli::format::Format;
use crate::cli::variables::Variables;
use crate::cli::{Exit, console};
use crate::doctor::{self, Needs};
use crate::render;
use crate::workflow::{Session, examining, workspace};

/// Test the key, its permissions and what renewctl assumes about the account
///
/// It only reads, so it names the permissions to write without testing them. It exits 1 if a plan
/// would fail or mislead. Its output holds ids and prices, but no key.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl doctor
  renewctl doctor --format json
  renewctl doctor --policy apply > policy.json")]
pub struct Arguments {
    /// How to print the findings
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,

    /// Instead, print the least CAM policy for this command and this config; needs no key
    #[arg(long, value_name = "COMMAND", ignore_case = true)]
    policy: Option<Job>,

    #[command(flatten)]
    variables: Variables,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Job {
    Plan,
    Apply,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let config =
        workspace::optional_config(session, &arguments.variables.inputs()?)?.unwrap_or_default();
    if let Some(job) = arguments.policy {
        console::print_json(&doctor::policy(&Needs::of(&config), job == Job::Apply))?;
        if Needs::are_general(&config) {
            console::note("no config here manages anything, so this covers any config");
        }
        console::note("attach the preset policy QcloudFinanceRenewManageFullAccess beside it");
        return Ok(Exit::Success);
    }
    let report = examining::report(session, config).await;
    arguments.format.print(&report, render::doctor::text)?;
    console::sign_off(session.sandbox, &[], &[]);
    Ok(Exit::success_if(report.ok))
}
