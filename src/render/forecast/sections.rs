//! The lists of instances in an account's forecast. They hold foreign text, unescaped.

use super::words::{Tone, Words};
use crate::forecast::{Entry, HOURS_A_MONTH};
use crate::render::pieces::{or_dash, product_name};
use crate::render::table::{Column, Fit};

/// A list of instances under a title.
pub struct Section {
    pub title: &'static str,
    pub tone: Tone,
    pub note: String,
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<String>>,
    /// The last cell of a row is a sentence, and rows that share one are together.
    pub ends_in_sentence: bool,
}

impl Section {
    /// The rows to show and the rest. A few more than `most` are not worth hiding.
    pub fn split(&self, most: usize) -> (&[Vec<String>], &[Vec<String>]) {
        let all = self.rows.len();
        self.rows
            .split_at(if all > most + most / 3 { most } else { all })
    }
}

/// Those that have rows, the gravest first.
pub fn risks(words: &Words) -> Vec<Section> {
    let risks = &words.account.risks;
    let note =
        "Cut off, and destroyed within days unless renewed, in the console or with paid_through.";
    let isolated = dated("Isolated", Tone::Bad, note, &risks.isolated, "Expiry");

    let note =
        "On automatic renewal but not renewed, often for want of money. Counted as due today.";
    let overdue = dated("Past expiry", Tone::Bad, note, &risks.overdue, "Expiry");

    let title = "Expiring without renewal";
    let note = "Not in the total. Each stops unless someone renews it.";
    let expiring = dated(title, Tone::Caution, note, &risks.expiring, "Expiry");
    let why = Column::new("Why", Fit::Whole).optional(2);
    let expiring = with_reasons(expiring, why, &risks.expiring);

    let title = "Not covered by the balance";
    let note = "Due for automatic renewal on or after the day on which the money runs out.";
    let uncovered = dated(title, Tone::Caution, note, &risks.uncovered, "Due");
    with_rows([isolated, overdue, expiring, uncovered])
}

/// Savings, and what qualifies the figures.
pub fn remarks(words: &Words) -> Vec<Section> {
    let account = words.account;
    let unpriced = "These renew automatically, at a cost that is not in the total.";
    let estimated = "In the total, but not as an exact quote.";
    let unknown = "Pay-as-you-go machines for which the vendor did not give both prices.";
    with_rows([
        savings(words),
        explained("Unpriced", unpriced, &account.unpriced),
        explained("Estimated", estimated, &account.estimated),
        explained(
            "Not compared with prepaid",
            unknown,
            &account.savings.unknown,
        ),
    ])
}

fn savings(words: &Words) -> Section {
    let savings = &words.account.savings;
    let rows = savings.machines.iter().map(|machine| {
        vec![
            machine.id.clone(),
            or_dash(Some(&machine.name)),
            or_dash(machine.region.as_ref()),
            machine.model.clone(),
            words.number(machine.postpaid.amount),
            words.number(machine.prepaid.amount),
            words.number(machine.saving.amount),
        ]
    });
    Section {
        title: "Cheaper prepaid",
        tone: Tone::Good,
        note: format!(
            "Prepaying these pay-as-you-go machines would save {} a month. Prices are for a month of {HOURS_A_MONTH} hours, without disks or network.",
            words.money(&savings.monthly)
        ),
        columns: vec![
            Column::new("ID", Fit::Id),
            Column::new("Name", Fit::Cut(10)),
            Column::new("Region", Fit::Whole).optional(1),
            Column::new("Model", Fit::Whole).optional(0),
            Column::new("Now", Fit::Number),
            Column::new("Prepaid", Fit::Number),
            Column::new("Saving", Fit::Number),
        ],
        rows: rows.collect(),
        ends_in_sentence: false,
    }
}

fn with_rows(sections: [Section; 4]) -> Vec<Section> {
    let sections = sections.into_iter();
    sections.filter(|it| !it.rows.is_empty()).collect()
}

fn dated(title: &'static str, tone: Tone, note: &str, entries: &[Entry], date: &str) -> Section {
    let rows = entries.iter().map(|entry| {
        vec![
            entry.id.clone(),
            or_dash(Some(&entry.name)),
            product_name(&entry.product),
            or_dash(entry.region.as_ref()),
            or_dash(entry.date),
        ]
    });
    Section {
        title,
        tone,
        note: note.to_owned(),
        columns: vec![
            Column::new("ID", Fit::Id),
            Column::new("Name", Fit::Cut(12)),
            Column::new("Product", Fit::Whole).optional(0),
            Column::new("Region", Fit::Whole).optional(1),
            Column::new(date, Fit::Whole),
        ],
        rows: rows.collect(),
        ends_in_sentence: false,
    }
}

fn with_reasons(mut section: Section, column: Column, entries: &[Entry]) -> Section {
    section.columns.push(column);
    for (row, entry) in section.rows.iter_mut().zip(entries) {
        row.push(entry.reason.clone());
    }
    section
}

fn explained(title: &'static str, note: &str, entries: &[Entry]) -> Section {
    let section = dated(title, Tone::Neutral, note, entries, "Expiry");
    let mut section = with_reasons(section, Column::new("Why", Fit::Whole), entries);
    section.rows.sort_by(|a, b| a.last().cmp(&b.last()));
    section.ends_in_sentence = true;
    section
}
