use crate::cli::variables::Variables;
use crate::cli::{Exit, console};
use crate::render;
use crate::workflow::{Session, forecasting};

/// Show what automatic renewals will cost, and when the balance runs out
///
/// It needs no config. If the directory has one, its provider blocks choose the accounts and
/// regions, and the forecast also says how its plan would change the total. Pay-as-you-go use is not
/// counted.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl forecast
  renewctl forecast --months 3 --format json
  renewctl forecast --format html > forecast.html")]
pub struct Arguments {
    /// How many months to cover, from today; at most 60
    #[arg(long, default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=60))]
    months: u16,

    /// How to print the forecast
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    variables: Variables,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Html,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let inputs = arguments.variables.inputs()?;
    let report = forecasting::report(session, &inputs, arguments.months).await?;
    match arguments.format {
        Format::Text => console::print(&render::forecast::text(&report, console::room()))?,
        Format::Json => console::print_json(&report)?,
        Format::Html => console::print(&render::forecast::html(&report)?)?,
    }
    console::sign_off(session.sandbox, &report.warnings, &[]);
    Ok(Exit::Success)
}
