//! The list as JSON. These keys are a promise; see `docs/forecast.md`.

use jiff::Timestamp;
use serde::Serialize;

use crate::model::{ChargeType, Instance, Kind, Period, Renewal, Tags};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
pub struct ListDocument<'a> {
    format_version: u32,
    pub sandbox: bool,
    pub created_at: Timestamp,
    pub instances: Vec<ListRow<'a>>,
    warnings: &'a [String],
    notes: &'a [String],
}

impl<'a> ListDocument<'a> {
    pub fn new(
        mut instances: Vec<ListRow<'a>>,
        now: Timestamp,
        sandbox: bool,
        warnings: &'a [String],
        notes: &'a [String],
    ) -> Self {
        instances.sort_by_key(|row| (row.expires.is_none(), row.expires, row.id, row.account));
        Self {
            format_version: FORMAT_VERSION,
            sandbox,
            created_at: Timestamp::from_second(now.as_second()).unwrap_or(now),
            instances,
            warnings,
            notes,
        }
    }
}

#[derive(Serialize)]
pub struct ListRow<'a> {
    pub id: &'a str,
    pub name: &'a str,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub product: &'a str,
    pub region: Option<&'a str>,
    pub project: Option<&'a str>,
    pub attached_to: Option<&'a str>,
    pub account: &'a str,
    pub charge_type: ChargeType,
    pub renewal: Option<Renewal>,
    pub renewal_period: Option<Period>,
    pub expires: Option<Timestamp>,
    pub days_left: Option<i64>,
    pub isolated: bool,
    /// The strongest block that names or matches it.
    pub managed_by: Option<String>,
    /// `None` when they were not read.
    pub tags: Option<&'a Tags>,
}

impl<'a> ListRow<'a> {
    pub fn new(instance: &'a Instance, account: &'a str, now: Timestamp) -> Self {
        Self {
            id: &instance.id,
            name: &instance.name,
            kind: instance.kind,
            product: instance.product(),
            region: instance.region.as_deref(),
            project: instance.project.as_deref(),
            attached_to: instance.attached_to.as_deref(),
            account,
            charge_type: instance.charge_type,
            renewal: instance.renewal,
            renewal_period: instance.period(),
            expires: instance.expires,
            days_left: instance.expires_in_days(now),
            isolated: instance.isolated,
            managed_by: None,
            tags: Some(&instance.tags),
        }
    }
}
