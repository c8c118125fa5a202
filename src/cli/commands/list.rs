use std::collections::BTreeSet;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::cli::survey::{self, Survey};
use crate::cli::variables::Variables;
use crate::cli::{Exit, Options, console, duration};
use crate::diagnostic::Diagnostics;
use crate::model::{Instance, Kind, Renewal, Scope, in_regions, is_region};
use crate::plan::Resolver;
use crate::render::{self, ListDocument, ListLayout, ListRow};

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
    filters: Filters,

    /// How to print the list
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,

    #[command(flatten)]
    variables: Variables,
}

#[derive(clap::Args)]
struct Filters {
    /// Only what expires within this time, such as 30d or 12h, or has expired
    #[arg(long, value_name = "TIME", value_parser = parse_expiring)]
    expiring: Option<Duration>,

    /// Only these products, such as cvm, postgres or redis
    #[arg(long, value_delimiter = ',')]
    product: Vec<String>,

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

pub(super) async fn run(arguments: &Arguments, options: &Options) -> anyhow::Result<Exit> {
    let filters = &arguments.filters;
    let survey = Survey::take(options, &arguments.variables, |scope| filters.adjust(scope)).await?;
    let now = survey.cloud.now();
    let resolver =
        Resolver::new(&survey.config, &survey.readings, now).map_err(Diagnostics::from)?;
    let has_all_tags = survey.scopes.iter().all(|scope| scope.subscription_tags);
    let mut rows = Vec::new();
    for ((account, _), instance) in resolver.instances() {
        if !filters.pass(instance, now) {
            continue;
        }
        let blocks = (resolver.blocks(account, instance)).map_err(Diagnostics::from)?;
        if blocks.is_empty() || !filters.unmanaged {
            let row = ListRow::new(instance, &survey.readings[account].account_id, now);
            rows.push(ListRow {
                managed_by: blocks.first().map(|block| block.name()),
                tags: (row.tags).filter(|_| has_all_tags || instance.kind != Kind::Subscription),
                ..row
            });
        }
    }
    let mut warnings = survey.blind_spots();
    warnings.extend(filters.fruitless(&survey));
    let list = ListDocument::new(rows, now, survey.cloud.is_sandbox(), &warnings);
    match arguments.format {
        Format::Json => console::print_json(&list)?,
        Format::Csv => console::print(&render::list_csv(&list)?)?,
        Format::Text => {
            let layout = ListLayout {
                zone: TimeZone::system(),
                room: survey::room(),
                has_config: survey.has_config,
                has_several_accounts: (0..survey.readings.len())
                    .any(|provider| resolver.account_of(provider) > 0),
            };
            console::print(&render::list_text(&list, &layout))?;
        }
    }
    survey.sign_off(&warnings);
    Ok(Exit::Success)
}

impl Filters {
    /// Reads the tags that are filtered on, and no region that is filtered out.
    fn adjust(&self, scope: &mut Scope) {
        scope.subscription_tags |= !self.tag.is_empty();
        if !self.region.is_empty() {
            let mut regions = self.region.clone();
            regions.retain(|region| in_regions(scope.regions.as_deref(), Some(region)));
            scope.regions = Some(regions);
            // The rest of what the config names is either in those regions or not wanted.
            (scope.named).retain(|named| {
                named
                    .region
                    .as_ref()
                    .is_some_and(|it| self.region.contains(it))
            });
        }
    }

    fn pass(&self, instance: &Instance, now: Timestamp) -> bool {
        fn any<T>(values: &[T], test: impl Fn(&T) -> bool) -> bool {
            values.is_empty() || values.iter().any(test)
        }
        let expires_within = |limit| {
            let deadline = now.checked_add(limit).unwrap_or(Timestamp::MAX);
            instance.expires.is_some_and(|expires| expires <= deadline)
        };
        let has_tag = |key: &String| {
            let mut wanted = self.tag.iter().filter(|(other, _)| other == key);
            (instance.tags.get(key)).is_some_and(|actual| {
                wanted.any(|(_, value)| value.as_ref().is_none_or(|value| value == actual))
            })
        };
        self.expiring.is_none_or(expires_within)
            && any(&self.product, |product| instance.is_product(product))
            && any(&self.region, |it| instance.region.as_ref() == Some(it))
            && any(&self.renewal, |it| {
                instance.renewal == *it && instance.charge_type.has_term()
            })
            && self.tag.iter().all(|(key, _)| has_tag(key))
    }

    /// Values that cannot match, lest an empty list be taken for good news.
    fn fruitless(&self, survey: &Survey) -> Vec<String> {
        let instances = || (survey.readings.iter()).flat_map(|it| it.inventory.instances.values());
        let is_read = |region: &str| {
            (survey.scopes.iter()).any(|scope| in_regions(scope.regions.as_deref(), Some(region)))
        };
        let regions = (self.region.iter().filter(|region| !is_read(region)))
            .map(|region| format!("{region} was not read: it is not in any provider's `regions`"));
        let present: BTreeSet<&str> = instances().map(Instance::product).collect();
        let present = Vec::from_iter(present).join(", ");
        let products = (self.product.iter())
            .filter(|product| !present.is_empty() && !instances().any(|it| it.is_product(product)))
            .map(|product| format!("no instance is of the product {product}; there are {present}"));
        let tags = self.tag.iter().filter_map(|(key, value)| {
            let mut values = instances().filter_map(|it| it.tags.get(key)).peekable();
            if values.peek().is_none() {
                return Some(format!("no instance has a tag with the key {key}"));
            }
            let value = value
                .as_ref()
                .filter(|value| values.all(|it| it != *value))?;
            Some(format!(
                "no instance has the tag {key} with the value {value}"
            ))
        });
        regions.chain(products).chain(tags).collect()
    }
}

/// In a renewal period `3m` is months, and taking it for minutes would hide what is about to expire.
fn parse_expiring(text: &str) -> Result<Duration, &'static str> {
    let number = text.trim().strip_suffix(['m', 'M']).map(str::parse::<u8>);
    if matches!(number, Some(Ok(1..=12))) {
        return Err("that could be minutes or months; write days, such as 30d, or 5min");
    }
    duration::parse(text)
}

fn parse_region(text: &str) -> Result<String, &'static str> {
    Some(text.trim().to_ascii_lowercase())
        .filter(|region| is_region(region))
        .ok_or("expected a region such as ap-singapore")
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
    match text
        .split_once('=')
        .map_or((text, None), |(key, value)| (key, Some(value)))
    {
        ("", _) => Err("expected KEY or KEY=VALUE"),
        (key, value) => Ok((key.to_owned(), value.map(str::to_owned))),
    }
}
