//! The list for a terminal.

use std::collections::BTreeSet;

use anstyle::Style;
use jiff::tz::{Offset, TimeZone};

use super::{ListDocument, ListRow};
use crate::model::Renewal;
use crate::render::pieces::{led_by, or_dash, product_name};
use crate::render::screen::{BOLD, DIM, PLAIN, RED, Screen, YELLOW};
use crate::render::table::{Column, Fit, Table};
use crate::text::count;

const SOON_DAYS: i64 = 14;

pub struct ListLayout {
    pub zone: TimeZone,
    /// The terminal's width, if there is one.
    pub room: Option<usize>,
    /// Without a config, nothing is managed and there is no need to say so on each line.
    pub has_config: bool,
    pub has_several_accounts: bool,
}

pub fn text(list: &ListDocument, layout: &ListLayout) -> String {
    let mut screen = Screen::within(layout.room);
    if list.instances.is_empty() {
        screen.line(PLAIN, "No instances.");
        return screen.finish();
    }
    // The header names the offset, unless daylight saving makes it differ between rows.
    let offsets: BTreeSet<Offset> = (list.instances.iter())
        .filter_map(|row| Some(layout.zone.to_offset(row.expires?)))
        .collect();
    let shared = offsets.first().filter(|_| offsets.len() == 1);
    let columns = columns(layout, shared.copied());
    let rows: Vec<_> = (list.instances.iter())
        .map(|row| cells(row, layout, shared.is_none()))
        .collect();
    let table = Table::new(&columns, &rows, layout.room);
    screen.line(BOLD, table.header());
    for (row, cells) in list.instances.iter().zip(&rows) {
        screen.lines(style(row, layout), "", table.lines(cells));
    }
    screen.gap().paragraph(PLAIN, "", &summary(list, layout));
    if !table.hidden().is_empty() {
        let hidden = table.hidden().join(", ");
        let advice = format!("No room for {hidden}; widen the window, or use --format csv.");
        screen.paragraph(DIM, "", &advice);
    }
    screen.finish()
}

fn columns(layout: &ListLayout, offset: Option<Offset>) -> Vec<Column> {
    let expires = offset.map_or("EXPIRES".to_owned(), |offset| {
        format!("EXPIRES ({})", offset_name(offset))
    });
    let mut columns = vec![
        Column::new("ID", Fit::Id),
        Column::new("NAME", Fit::Cut(10)).optional(6),
        Column::new("PRODUCT", Fit::Whole).optional(1),
        Column::new("REGION", Fit::Whole).optional(3),
        Column::new("CHARGE", Fit::Whole).optional(0),
        Column::new("RENEWAL", Fit::Whole),
        Column::new("PERIOD", Fit::Whole).optional(2),
        Column::new(expires, Fit::Whole).optional(5),
        Column::new("DAYS", Fit::Number),
    ];
    if layout.has_several_accounts {
        columns.push(Column::new("ACCOUNT", Fit::Whole).optional(4));
    }
    if layout.has_config {
        columns.push(Column::new("MANAGED BY", Fit::Cut(16)).optional(7));
    }
    columns
}

fn cells(row: &ListRow, layout: &ListLayout, with_offset: bool) -> Vec<String> {
    let expires = row.expires.map(|time| {
        let offset = layout.zone.to_offset(time);
        let local = offset.to_datetime(time).strftime("%Y-%m-%d %H:%M");
        local.to_string() + &led_by(" ", with_offset.then(|| offset_name(offset)))
    });
    let renewal = match row.renewal {
        _ if row.isolated => Some("isolated"),
        None if row.charge_type.has_term() => Some("unset"),
        renewal => renewal.map(Renewal::name),
    };
    let mut cells = vec![
        row.id.to_owned(),
        or_dash(Some(row.name)),
        product_name(row.product),
        or_dash(row.region),
        row.charge_type.to_string(),
        or_dash(renewal),
        or_dash(row.renewal_period),
        or_dash(expires),
        or_dash(row.days_left),
    ];
    if layout.has_several_accounts {
        cells.push(row.account.to_owned());
    }
    if layout.has_config {
        cells.push(row.managed_by.as_deref().unwrap_or("UNMANAGED").to_owned());
    }
    cells
}

/// `UTC`, `UTC+8`, `UTC-3:30`. Abbreviations are ambiguous: CST is China's and Chicago's.
fn offset_name(offset: Offset) -> String {
    let sign = if offset.is_negative() { '-' } else { '+' };
    let minutes = offset.seconds().abs() / 60;
    match (minutes / 60, minutes % 60) {
        (0, 0) => "UTC".to_owned(),
        (hours, 0) => format!("UTC{sign}{hours}"),
        (hours, minutes) => format!("UTC{sign}{hours}:{minutes:02}"),
    }
}

fn lapses_soon(row: &ListRow) -> bool {
    !row.isolated
        && row.renewal != Some(Renewal::Auto)
        && row.days_left.is_some_and(|days| days < SOON_DAYS)
}

fn style(row: &ListRow, layout: &ListLayout) -> Style {
    let style = if row.isolated || row.days_left.is_some_and(|days| days < 0) {
        RED
    } else if lapses_soon(row) {
        YELLOW
    } else {
        PLAIN
    };
    if layout.has_config && row.managed_by.is_none() {
        style.bold()
    } else {
        style
    }
}

fn summary(list: &ListDocument, layout: &ListLayout) -> String {
    let rows = || list.instances.iter();
    let unmanaged = rows().filter(|row| layout.has_config && row.managed_by.is_none());
    let lapsing = format!("expiring within {SOON_DAYS} days without auto-renewal");
    let counted = [
        (rows().filter(|row| row.isolated).count(), "isolated"),
        (rows().filter(|row| lapses_soon(row)).count(), &lapsing),
        (unmanaged.count(), "unmanaged"),
    ];
    let mut summary = count(list.instances.len(), "instance");
    for (number, what) in counted.into_iter().filter(|(number, _)| *number > 0) {
        summary.push_str(&format!(", {number} {what}"));
    }
    summary + "."
}
