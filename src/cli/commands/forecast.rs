use crate::cli::variables::Variables;
use crate::cli::{Exit, console};
use crate::forecast::Breakdown;
use crate::render;
use crate::workflow::{Session, forecasting};

/// Show what automatic renewals will cost, and when the balance runs out
///
/// It needs no config. If the directory has one, its provider blocks choose the accounts and
/// regions, and the forecast also says how its plan would change the total. Pay-as-you-go use is
/// taken from the recent bills, and shown apart.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl forecast
  renewctl forecast --months 3 --format json
  renewctl forecast --by tag:team --format csv > renewals.csv
  renewctl forecast --by project --format html > forecast.html")]
pub struct Arguments {
    /// How many months to cover, from today; at most 60
    #[arg(long, default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=60))]
    months: u16,

    /// Tell the costs apart by this
    #[arg(
        long,
        default_value = "product",
        value_name = "product|project|tag:KEY"
    )]
    by: Breakdown,

    /// How to print the forecast. CSV has a row for each renewal, and so needs a quote for each instance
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
    Csv,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let inputs = arguments.variables.inputs()?;
    let detail = forecasting::Detail {
        by: arguments.by.clone(),
        is_itemised: matches!(arguments.format, Format::Csv),
        with_savings: !matches!(arguments.format, Format::Csv),
    };
    let report = forecasting::report(session, &inputs, arguments.months, detail).await?;
    match arguments.format {
        Format::Text => console::print(&render::forecast::text(&report, console::room()))?,
        Format::Json => console::print_json(&report)?,
        Format::Html => console::print(&render::forecast::html(&report)?)?,
        Format::Csv => console::print(&render::forecast::csv(&report)?)?,
    }
    console::sign_off(session.sandbox, &report.warnings, &report.notes);
    Ok(Exit::Success)
}
