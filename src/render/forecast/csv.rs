//! Every renewal of a forecast, for a pivot table.

use crate::forecast::{Breakdown, Report};
use crate::render::pieces::or_blank;
use crate::render::sheet::{foreign, label, sheet};

const HEADER: [&str; 13] = [
    "date", "month", "account", "id", "name", "product", "region", "project", "months", "amount",
    "currency", "basis", "reason",
];

pub fn csv(report: &Report) -> anyhow::Result<String> {
    let has_tag = matches!(report.by, Breakdown::Tag(_));
    let tag = has_tag.then(|| foreign(&report.by.to_string()));
    let header = HEADER.map(str::to_owned).into_iter().chain(tag);
    let rows = report.accounts.iter().flat_map(|account| {
        account.lines.iter().map(move |line| {
            let entry = &line.entry;
            let basis = match &line.cost {
                None => "unpriced",
                Some(_) if entry.reason.is_empty() => "quote",
                Some(_) => "estimate",
            };
            let cells = [
                or_blank(entry.date),
                or_blank(entry.date.map(|day| day.strftime("%Y-%m"))),
                label(&account.id),
                label(&entry.id),
                label(&entry.name),
                foreign(&entry.product),
                foreign(entry.region.as_deref().unwrap_or_default()),
                label(line.project.as_deref().unwrap_or_default()),
                line.months.to_string(),
                or_blank(line.cost.as_ref().map(|cost| cost.amount)),
                foreign(&account.total.currency),
                basis.to_owned(),
                foreign(&entry.reason),
            ];
            cells.into_iter().chain(has_tag.then(|| label(&line.group)))
        })
    });
    sheet(header, rows)
}
