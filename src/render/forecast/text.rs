//! A forecast for a terminal. The figures come last, where the eye lands.

use anstyle::Style;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::sections::{Section, remarks, risks};
use super::words::{Tone, Words, holds};
use crate::forecast::Report;
use crate::render::pieces::only_if;
use crate::render::screen::{BOLD, DIM, GREEN, PLAIN, RED, Screen, YELLOW};
use crate::render::table::{Column, Fit, Table};
use crate::text::count;

const ROWS_SHOWN: usize = 10;
const INDENT: &str = "  ";
const LONGEST_BAR: usize = 40;
const RUNS_OUT: &str = " < runs out";
const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/// `room` is the terminal's width, if there is one.
pub fn text(report: &Report, room: Option<usize>) -> String {
    let mut screen = Screen::within(room);
    let (first, last) = report.first_and_last_day();
    let place = only_if(report.sandbox, " in the sandbox");
    for account in &report.accounts {
        let words = Words {
            account,
            by: &report.by,
            is_for_reading: false,
        };
        let title = format!("Account {} ({}){place}", account.id, account.site);
        screen.gap().paragraph(BOLD, "", &title);
        let span = format!("From {first} to {last}. Days are billing's, in UTC+8.");
        screen.paragraph(DIM, "", &span);
        for it in remarks(&words).iter().chain(risks(&words).iter().rev()) {
            section(&mut screen, it);
        }
        if !account.products.is_empty() {
            groups(&mut screen, &words);
        }
        if !account.products.is_empty() || words.has_usage() {
            months(&mut screen, &words);
        }
        conclusion(&mut screen, &words, report.months);
    }
    screen.finish()
}

/// Fits the columns to the rows, and shows their header.
fn start_table<'a>(screen: &mut Screen, columns: &'a [Column], rows: &[Vec<String>]) -> Table<'a> {
    let table = Table::new(columns, rows, screen.room_after(INDENT));
    screen.line(DIM, format!("{INDENT}{}", table.header().to_uppercase()));
    table
}

fn section(screen: &mut Screen, section: &Section) {
    screen.heading(style(section.tone), section.title, section.rows.len());
    screen.paragraph(PLAIN, INDENT, &section.note);
    let (shown, rest) = section.split(ROWS_SHOWN);
    let columns = match section.columns.split_last() {
        Some((_, rest)) if section.ends_in_sentence => rest,
        _ => &section.columns,
    };
    let table = start_table(screen, columns, shown);
    for group in shown.chunk_by(|a, b| a.last() == b.last()) {
        screen.lines(PLAIN, INDENT, group.iter().flat_map(|row| table.lines(row)));
        if let Some(sentence) = group.first().and_then(|row| row.get(columns.len())) {
            screen.paragraph(DIM, &INDENT.repeat(2), &format!("why: {sentence}"));
        }
    }
    if let more @ 1.. = rest.len() {
        let advice = format!("and {more} more; --format html or json lists them all");
        screen.paragraph(DIM, INDENT, &advice);
    }
}

fn groups(screen: &mut Screen, words: &Words) {
    let columns = [
        Column::new(words.by.to_string(), Fit::Cut(12)),
        Column::new("Instances", Fit::Number).optional(0),
        Column::new("Renewals", Fit::Number),
        Column::new("Unpriced", Fit::Number).optional(1),
        Column::new(&words.account.total.currency, Fit::Number),
    ];
    let rows = words.group_rows();
    screen.gap().line(BOLD, format!("By {}", words.by));
    let table = start_table(screen, &columns, &rows);
    screen.lines(PLAIN, INDENT, rows.iter().flat_map(|row| table.lines(row)));
}

fn months(screen: &mut Screen, words: &Words) {
    let account = words.account;
    let columns = [
        Column::new("Month", Fit::Number),
        Column::new("Renewals", Fit::Number),
        Column::new("Use", Fit::Number).optional(1),
        Column::new("Balance", Fit::Number).optional(0),
    ];
    let rows = Vec::from_iter(account.months.iter().map(|month| words.month_row(month)));
    let title = format!("By month, in {}", account.total.currency);
    screen.gap().line(BOLD, title);
    let table = start_table(screen, &columns, &rows);
    let taken = table.width() + INDENT.len() + RUNS_OUT.len();
    let spare = screen.room_after(INDENT).map(|it| it.saturating_sub(taken));
    let longest = spare.unwrap_or(LONGEST_BAR).min(LONGEST_BAR);
    let costs = || (account.months.iter()).map(|it| it.cost.as_ref().map(|cost| cost.amount));
    let dearest = costs().flatten().max().unwrap_or_default();
    for ((month, row), cost) in account.months.iter().zip(&rows).zip(costs()) {
        let bar = bar(cost.unwrap_or_default(), dearest, longest);
        let mark = only_if(holds(month, account.balance_runs_out), RUNS_OUT);
        let line = format!("{INDENT}{}{INDENT}{bar}{mark}", table.lines(row).concat());
        let style = if words.is_short(month) { RED } else { PLAIN };
        screen.line(style, line.trim_end());
    }
}

fn conclusion(screen: &mut Screen, words: &Words, months: u16) {
    let (months, total) = (count(months.into(), "month"), words.total());
    let total = format!("Total for {months}: {total} ({}).", words.total_basis());
    screen.gap().paragraph(BOLD, "", &total);
    if let Some(plan) = words.plan() {
        screen.paragraph(PLAIN, "", &plan);
    }
    screen.paragraph(PLAIN, "", &words.usage());
    let (tone, verdict) = words.verdict();
    screen.paragraph(style(tone).bold(), "", &verdict);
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
