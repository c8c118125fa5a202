use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::cli::format::Format;
use crate::cli::variables::Variables;
use crate::cli::{Exit, console, failure};
use crate::notify::{Chat, Webhook};
use crate::render;
use crate::workflow::{Session, checking};

/// Say what is at risk in the coming days, and tell a chat
///
/// It finds what is isolated, overdue or about to lapse, a balance that will not last, open orders
/// and, if the directory has a config, drift. It only reads. It exits 0 when nothing is at risk, 2
/// when something is, and 1 on an error.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl check
  renewctl check --days 30 --format json
  renewctl check --notify wecom")]
pub struct Arguments {
    /// How many days to look ahead; at most 366
    #[arg(long, default_value_t = 14, value_parser = clap::value_parser!(u16).range(1..=366))]
    days: u16,

    /// How to print the findings
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,

    /// Post findings or a failure to RENEWCTL_WEBHOOK_URL, signed with RENEWCTL_WEBHOOK_SECRET if that is set
    #[arg(
        long,
        value_name = "CHAT",
        ignore_case = true,
        value_parser = PossibleValuesParser::new(Chat::ALL.map(Chat::name)).try_map(Chat::named)
    )]
    notify: Option<Chat>,

    #[command(flatten)]
    variables: Variables,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    // First, or a broken set-up would show only on the night that it is needed.
    let webhook = arguments
        .notify
        .map(Webhook::from_environment)
        .transpose()?;
    let (exit, message) = check(arguments, session).await.unwrap_or_else(|error| {
        let lines = [
            "renewctl check failed, so nothing was checked.".to_owned(),
            format!("{error:#}"),
        ];
        (failure::report(&error), lines.into())
    });
    if let Some(webhook) = webhook.filter(|_| exit != Exit::Success) {
        webhook.send(&message).await?;
        console::note("the message was delivered");
    }
    Ok(exit)
}

/// Also gives the lines for a chat.
async fn check(arguments: &Arguments, session: &Session) -> anyhow::Result<(Exit, Vec<String>)> {
    let inputs = arguments.variables.inputs()?;
    let report = checking::report(session, &inputs, arguments.days).await?;
    (arguments.format).print(&report, |it| render::check::text(it, console::room()))?;
    console::sign_off(report.sandbox, &report.warnings, &report.notes);
    report.errors.iter().for_each(|error| console::error(error));
    let exit = match (report.errors.is_empty(), report.findings.is_empty()) {
        (false, _) => Exit::Failure,
        (true, false) => Exit::Changes,
        (true, true) => Exit::Success,
    };
    Ok((exit, render::check::message(&report)))
}
