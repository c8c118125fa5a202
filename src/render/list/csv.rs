//! The list for a spreadsheet.

use super::{ListDocument, ListRow};
use crate::render::pieces::or_blank;
use crate::render::sheet::{foreign, label, sheet};

type Cell = fn(&ListRow) -> String;

const COLUMNS: [(&str, Cell); 15] = [
    ("id", |it| label(it.id)),
    ("name", |it| label(it.name)),
    ("type", |it| it.kind.to_string()),
    ("product", |it| foreign(it.product)),
    ("region", |it| foreign(&or_blank(it.region))),
    ("account", |it| label(it.account)),
    ("charge_type", |it| it.charge_type.to_string()),
    ("renewal", |it| or_blank(it.renewal)),
    ("renewal_period", |it| or_blank(it.renewal_period)),
    ("expires", |it| or_blank(it.expires)),
    ("days_left", |it| or_blank(it.days_left)),
    ("isolated", |it| it.isolated.to_string()),
    ("managed_by", |it| {
        foreign(&or_blank(it.managed_by.as_ref()))
    }),
    ("project", |it| label(&or_blank(it.project))),
    ("attached_to", |it| label(&or_blank(it.attached_to))),
];

pub fn csv(list: &ListDocument) -> anyhow::Result<String> {
    let rows = (list.instances.iter()).map(|row| COLUMNS.map(|(_, cell)| cell(row)));
    sheet(COLUMNS.map(|(title, _)| title), rows)
}
