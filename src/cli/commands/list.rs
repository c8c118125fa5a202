use jiff::tz::TimeZone;

use crate::cli::variables::Variables;
use crate::cli::{Exit, console, duration};
use crate::model::{Deadline, Renewal, parse_project};
use crate::plan::Resolver;
use crate::render;
use crate::render::list::{ListDocument, ListLayout};
use crate::workflow::listing::{Expiring, Filters};
use crate::workflow::{Session, Survey};

/// List every instance, the soonest expiry first
///
/// It needs no config. If the directory has one, its provider blocks choose the accounts and
/// regions, and each line shows the block that manages the instance. An instance must pass every
/// filter, with any of the values given for it.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl list --expiring 30d --renewal manual,expire,unset
  renewctl list --tag env=prod --unmanaged
  renewctl list --format csv > instances.csv")]
pub struct Arguments {
    #[command(flatten)]
    filters: FilterOptions,

    /// How to print the list
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    variables: Variables,
}

#[derive(clap::Args)]
struct FilterOptions {
    /// Only what expires within this time, such as 30d or 12h, or by this date; or has expired
    #[arg(long, value_name = "TIME", value_parser = parse_expiring)]
    expiring: Option<Expiring>,

    /// Only these products, such as cvm, disk, mysql or redis
    #[arg(long, value_delimiter = ',')]
    product: Vec<String>,

    /// Only these projects, by name
    #[arg(long, value_delimiter = ',', value_parser = |text: &str| Ok::<_, String>(parse_project(text)))]
    project: Vec<String>,

    /// Only these regions
    #[arg(long, value_delimiter = ',', value_parser = parse_region)]
    region: Vec<String>,

    /// Only what has this tag; can be repeated, and each key must be there
    #[arg(long, value_name = "KEY[=VALUE]", value_parser = parse_tag)]
    tag: Vec<(String, Option<String>)>,

    /// Only these renewal settings: auto, manual, expire or unset
    #[arg(long, value_delimiter = ',', value_parser = parse_renewal)]
    renewal: Vec<Option<Renewal>>,

    /// Only what no resource names and no policy matches
    #[arg(long)]
    unmanaged: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Csv,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let filters = arguments.filters.read();
    let inputs = arguments.variables.inputs()?;
    let survey = Survey::take(session, &inputs, |scope| filters.adjust(scope)).await?;
    let now = survey.cloud.now();
    let resolver = Resolver::new(&survey.config, &survey.readings, now)?;

    let rows = filters.rows(&survey, &resolver, now)?;
    let mut warnings = survey.blind_spots();
    warnings.extend(filters.fruitless(&survey));
    let notes = survey.notes();
    let list = ListDocument::new(rows, now, survey.cloud.is_sandbox(), &warnings, &notes);
    match arguments.format {
        Format::Json => console::print_json(&list)?,
        Format::Csv => console::print(&render::list::csv(&list)?)?,
        Format::Text => {
            let layout = ListLayout {
                zone: TimeZone::system(),
                room: console::room(),
                has_config: survey.has_config,
                has_several_accounts: (0..survey.readings.len())
                    .any(|provider| resolver.account_of(provider) > 0),
            };
            console::print(&render::list::text(&list, &layout))?;
        }
    }
    console::sign_off(session.sandbox, &warnings, &notes);
    Ok(Exit::Success)
}

impl FilterOptions {
    fn read(&self) -> Filters {
        Filters {
            expiring: self.expiring,
            product: self.product.clone(),
            project: self.project.clone(),
            region: self.region.clone(),
            tag: self.tag.clone(),
            renewal: self.renewal.clone(),
            unmanaged: self.unmanaged,
        }
    }
}

/// In a renewal period `3m` is months, and taking it for minutes would hide what is about to expire.
fn parse_expiring(text: &str) -> Result<Expiring, &'static str> {
    let number = text.trim().strip_suffix(['m', 'M']).map(str::parse::<u8>);
    if matches!(number, Some(Ok(1..=12))) {
        return Err("that could be minutes or months; write days, such as 30d, or 5min");
    }
    match duration::parse(text) {
        Ok(span) => Ok(Expiring::Within(span)),
        Err(_) if text.trim_start_matches('-').contains(['-', '/', '.', '年']) => {
            Deadline::parse(text).map(Expiring::By)
        }
        Err(cause) => Err(cause),
    }
}

fn parse_region(text: &str) -> Result<String, &'static str> {
    crate::model::parse_region(text).ok_or("expected a region such as ap-singapore")
}

fn parse_renewal(text: &str) -> Result<Option<Renewal>, &'static str> {
    match Renewal::parse(text) {
        None if !text.trim().eq_ignore_ascii_case("unset") => {
            Err("expected auto, manual, expire or unset")
        }
        renewal => Ok(renewal),
    }
}

fn parse_tag(text: &str) -> Result<(String, Option<String>), &'static str> {
    let pair = text.split_once('=');
    match pair.map_or((text, None), |(key, value)| (key, Some(value))) {
        ("", _) => Err("expected KEY or KEY=VALUE"),
        (key, value) => Ok((key.to_owned(), value.map(str::to_owned))),
    }
}
