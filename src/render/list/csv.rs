//! The list for a spreadsheet.

use super::ListDocument;
use crate::render::sheet::{foreign, label, optional, sheet};

const HEADER: [&str; 15] = [
    "id",
    "name",
    "type",
    "product",
    "region",
    "account",
    "charge_type",
    "renewal",
    "renewal_period",
    "expires",
    "days_left",
    "isolated",
    "managed_by",
    "project",
    "attached_to",
];

pub fn csv(list: &ListDocument) -> anyhow::Result<String> {
    let rows = list.instances.iter().map(|row| {
        [
            label(row.id),
            label(row.name),
            row.kind.to_string(),
            foreign(row.product),
            foreign(row.region.unwrap_or_default()),
            label(row.account),
            row.charge_type.to_string(),
            optional(row.renewal),
            optional(row.renewal_period),
            optional(row.expires),
            optional(row.days_left),
            row.isolated.to_string(),
            foreign(row.managed_by.as_deref().unwrap_or_default()),
            label(row.project.unwrap_or_default()),
            label(row.attached_to.unwrap_or_default()),
        ]
    });
    sheet(HEADER, rows)
}
