//! A forecast for a terminal. The figures come last, where the eye lands.

use anstyle::Style;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::words::{Section, Tone, Words, holds, month_name};
use crate::forecast::{Group, Report};
use crate::render::cells::or_dash;
use crate::render::screen::{BOLD, DIM, GREEN, PLAIN, RED, Screen, YELLOW};
use crate::render::table::{Column, Fit, Table, wrap};
use crate::text::count;

const ROWS_SHOWN: usize = 10;
const INDENT: &str = "  ";
const LONGEST_BAR: usize = 40;
const RUNS_OUT: &str = " < runs out";
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// `room` is the terminal's width, if there is one.
pub fn text(report: &Report, room: Option<usize>) -> String {
    let mut page = Page {
        screen: Screen::default(),
        room,
    };
    let (first, last) = report.first_and_last_day();
    let sandbox = if report.sandbox {
        " in the sandbox"
    } else {
        ""
    };
    for account in &report.accounts {
        let words = Words {
            account,
            by: &report.by,
            is_for_reading: false,
        };
        page.screen.gap();
        page.paragraph(
            BOLD,
            "",
            &format!("Account {} ({}){sandbox}", account.id, account.site),
        );
        page.paragraph(
            DIM,
            "",
            &format!("From {first} to {last}. Days are billing's, in UTC+8."),
        );
        for section in words.remarks().iter().chain(words.risks().iter().rev()) {
            page.section(section);
        }
        if !account.products.is_empty() {
            page.groups(&words);
        }
        if !account.products.is_empty() || words.has_usage() {
            page.months(&words);
        }
        page.conclusion(&words, report.months);
    }
    page.screen.finish()
}

struct Page {
    screen: Screen,
    room: Option<usize>,
}

impl Page {
    fn indented_room(&self) -> Option<usize> {
        self.room.map(|room| room.saturating_sub(INDENT.len()))
    }

    fn paragraph(&mut self, style: Style, indent: &str, text: &str) {
        let room = self.room.map(|room| room.saturating_sub(indent.len()));
        for line in wrap(text, room) {
            self.screen.line(style, &format!("{indent}{line}"));
        }
    }

    fn header(&mut self, table: &Table) {
        let header = table.header().to_uppercase();
        self.screen.line(DIM, &format!("{INDENT}{header}"));
    }

    fn row(&mut self, table: &Table, row: &[String]) {
        for line in table.lines(row) {
            self.screen.line(PLAIN, &format!("{INDENT}{line}"));
        }
    }

    fn section(&mut self, section: &Section) {
        let Section { rows, .. } = section;
        (self.screen).heading(style(section.tone), section.title, rows.len());
        self.paragraph(PLAIN, INDENT, &section.note);
        let (shown, rest) = section.split(ROWS_SHOWN);
        let columns = match section.columns.split_last() {
            Some((_, rest)) if section.ends_in_sentence => rest,
            _ => &section.columns,
        };
        let table = Table::new(columns, shown, self.indented_room());
        self.header(&table);
        for group in shown.chunk_by(|a, b| a.last() == b.last()) {
            group.iter().for_each(|row| self.row(&table, row));
            if let Some(sentence) = group.first().and_then(|row| row.get(columns.len())) {
                self.paragraph(DIM, &INDENT.repeat(2), &format!("why: {sentence}"));
            }
        }
        if !rest.is_empty() {
            let more = rest.len();
            let advice = format!("and {more} more; --format html or json lists them all");
            self.paragraph(DIM, INDENT, &advice);
        }
    }

    fn groups(&mut self, words: &Words) {
        let columns = [
            Column::new(words.by.to_string(), Fit::Cut(12)),
            Column::new("Instances", Fit::Number).optional(0),
            Column::new("Renewals", Fit::Number),
            Column::new("Unpriced", Fit::Number).optional(1),
            Column::new(&words.account.total.currency, Fit::Number),
        ];
        let rows = words.account.groups.iter().map(|Group { name, tally }| {
            vec![
                words.group(name),
                tally.instances.to_string(),
                tally.renewals.to_string(),
                or_dash(Some(tally.unpriced_renewals).filter(|number| *number > 0)),
                words.cost(tally.cost.as_ref()),
            ]
        });
        let rows: Vec<_> = rows.collect();
        let table = Table::new(&columns, &rows, self.indented_room());
        self.screen.gap();
        self.screen.line(BOLD, &format!("By {}", words.by));
        self.header(&table);
        rows.iter().for_each(|row| self.row(&table, row));
    }

    fn months(&mut self, words: &Words) {
        let account = words.account;
        let columns = [
            Column::new("Month", Fit::Number),
            Column::new("Renewals", Fit::Number),
            Column::new("Use", Fit::Number).optional(1),
            Column::new("Balance", Fit::Number).optional(0),
        ];
        let rows = account.months.iter().map(|month| {
            let balance = month.balance_after.as_ref().filter(|_| !words.is_unknown());
            vec![
                month_name(month),
                words.cost(month.cost.as_ref()),
                or_dash(month.usage.as_ref().map(|usage| words.number(usage.amount))),
                or_dash(balance.map(|balance| words.number(balance.amount))),
            ]
        });
        let rows: Vec<_> = rows.collect();
        let table = Table::new(&columns, &rows, self.indented_room());
        let taken = table.width() + INDENT.len() + RUNS_OUT.len();
        let spare = self.indented_room().map(|room| room.saturating_sub(taken));
        let longest = spare.unwrap_or(LONGEST_BAR).min(LONGEST_BAR);
        let costs = || (account.months.iter()).map(|it| it.cost.as_ref().map(|cost| cost.amount));
        let dearest = costs().flatten().max().unwrap_or_default();

        self.screen.gap();
        self.screen
            .line(BOLD, &format!("By month, in {}", account.total.currency));
        self.header(&table);
        for ((month, row), cost) in account.months.iter().zip(&rows).zip(costs()) {
            let bar = bar(cost.unwrap_or_default(), dearest, longest);
            let runs_out = account.balance_runs_out;
            let mark = if holds(month, runs_out) { RUNS_OUT } else { "" };
            let is_short = runs_out.is_some_and(|day| day <= month.last_day);
            let line = format!("{INDENT}{}{INDENT}{bar}{mark}", table.lines(row).concat());
            (self.screen).line(if is_short { RED } else { PLAIN }, line.trim_end());
        }
    }

    fn conclusion(&mut self, words: &Words, months: u16) {
        let (months, total) = (count(months.into(), "month"), words.total());
        self.screen.gap();
        let total = format!("Total for {months}: {total} ({}).", words.total_basis());
        self.paragraph(BOLD, "", &total);
        if let Some(plan) = words.plan() {
            self.paragraph(PLAIN, "", &plan);
        }
        self.paragraph(PLAIN, "", &words.usage());
        let (tone, verdict) = words.verdict();
        self.paragraph(style(tone).bold(), "", &verdict);
    }
}

fn style(tone: Tone) -> Style {
    match tone {
        Tone::Bad => RED,
        Tone::Caution => YELLOW,
        Tone::Good => GREEN,
        Tone::Neutral => PLAIN,
    }
}

/// Any cost at all shows.
fn bar(cost: Decimal, dearest: Decimal, longest: usize) -> String {
    let share = cost.checked_div(dearest).unwrap_or_default();
    let eighths = share.saturating_mul(Decimal::from(longest * 8)).ceil();
    let eighths = eighths.to_usize().unwrap_or(0);
    "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
}
