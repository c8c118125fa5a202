//! What the text and the page both say of an account. It holds foreign text, unescaped.

use jiff::civil::Date;
use rust_decimal::Decimal;
use serde::Serialize;

use crate::forecast::{Breakdown, Entry, Forecast, HOURS_A_MONTH, Month};
use crate::model::Money;
use crate::render::cells::{or_dash, product_name};
use crate::render::table::{Column, Fit};
use crate::text::{count, with_separators};

/// The most groups that a chart tells apart.
const SERIES: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Tone {
    Bad,
    Caution,
    Good,
    Neutral,
}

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

pub struct Words<'a> {
    pub account: &'a Forecast,
    pub by: &'a Breakdown,
    /// `1,200.00` and `3 May 2027`, for readers who will not paste them anywhere.
    pub is_for_reading: bool,
}

impl Words<'_> {
    pub fn number(&self, amount: Decimal) -> String {
        let text = amount.to_string();
        if self.is_for_reading {
            with_separators(&text)
        } else {
            text
        }
    }

    pub fn count(&self, number: usize, noun: &str) -> String {
        count(number, noun).replacen(&number.to_string(), &self.number(number.into()), 1)
    }

    pub fn day(&self, day: Date) -> String {
        let format = if self.is_for_reading {
            "%-d %b %Y"
        } else {
            "%F"
        };
        day.strftime(format).to_string()
    }

    pub fn money(&self, money: &Money) -> String {
        format!("{} {}", self.number(money.amount), money.currency)
    }

    pub fn cost(&self, cost: Option<&Money>) -> String {
        cost.map_or_else(|| "unpriced".to_owned(), |cost| self.number(cost.amount))
    }

    /// Something renews, and nothing that does has a price.
    pub fn is_unknown(&self) -> bool {
        let Forecast { products, .. } = self.account;
        !products.is_empty() && products.iter().all(|product| product.tally.cost.is_none())
    }

    pub fn total(&self) -> String {
        if self.is_unknown() {
            "unknown".to_owned()
        } else {
            format!("{}{}", self.at_least(), self.money(&self.account.total))
        }
    }

    pub fn at_least(&self) -> &'static str {
        if self.account.complete {
            ""
        } else {
            "at least "
        }
    }

    /// The day on which the balance runs out, as surely as it is known.
    pub fn runs_out(&self) -> Option<String> {
        let account = self.account;
        let is_whole = account.complete && account.usage.is_some();
        let doubt = match (account.balance_runs_out_is_earliest, is_whole) {
            (false, true) => "",
            (false, false) => " or sooner",
            (true, true) => " or later that month",
            (true, false) => " or later that month, or sooner",
        };
        Some(self.day(account.balance_runs_out?) + doubt)
    }

    pub fn usage(&self) -> String {
        let Forecast {
            usage,
            usage_per_month,
            ..
        } = self.account;
        match usage.as_ref().zip(usage_per_month.as_ref()) {
            None => "Pay-as-you-go use is not counted, so the money may run out sooner.".to_owned(),
            Some(_) if !self.has_usage() => {
                "The recent bills show no pay-as-you-go use.".to_owned()
            }
            Some((all, monthly)) => format!(
                "Pay-as-you-go use adds about {}, at the recent bills' {} a month.",
                self.money(all),
                self.money(monthly)
            ),
        }
    }

    pub fn has_usage(&self) -> bool {
        (self.account.usage.as_ref()).is_some_and(|usage| !usage.amount.is_zero())
    }

    pub fn group(&self, name: &str) -> String {
        match self.by {
            Breakdown::Product => product_name(name),
            _ if name.is_empty() => "(none)".to_owned(),
            _ => name.to_owned(),
        }
    }

    /// The dearest groups and then the rest as one, each with its cost in each month.
    pub fn series(&self) -> Vec<(String, Vec<Option<Decimal>>)> {
        let Forecast { groups, months, .. } = self.account;
        let priced = Vec::from_iter(groups.iter().filter(|it| it.tally.cost.is_some()));
        let named = if priced.len() > SERIES {
            SERIES - 1
        } else {
            priced.len()
        };
        let (own, rest) = priced.split_at(named);
        let parts = own.chunks(1).chain(Some(rest).filter(|it| !it.is_empty()));
        let series = parts.map(|groups| {
            let cost = |month: &Month| {
                let costs = groups.iter().filter_map(|it| month.groups.get(&it.name));
                costs.map(|it| it.amount).reduce(Decimal::saturating_add)
            };
            let name = match groups {
                [only] => self.group(&only.name),
                _ => format!("{} others", groups.len()),
            };
            (name, months.iter().map(cost).collect())
        });
        series.collect()
    }

    /// What the total is made of.
    pub fn total_basis(&self) -> String {
        let products = self.account.products.iter().map(|it| &it.tally);
        let priced: usize = products.map(|it| it.renewals - it.unpriced_renewals).sum();
        let mut priced = self.count(priced, "automatic renewal");
        if !self.account.estimated.is_empty() {
            let estimated = self.count(self.account.estimated.len(), "instance");
            priced += &format!(", estimated for {estimated}");
        }
        match self.account.unpriced.len() {
            0 => priced,
            number if self.is_unknown() => self.count(number, "unpriced instance"),
            number => format!(
                "{priced}, without {}",
                self.count(number, "unpriced instance")
            ),
        }
    }

    pub fn verdict(&self) -> (Tone, String) {
        let account = self.account;
        let Some(balance) = account.balance.as_ref().map(|it| self.money(it)) else {
            let problem = account.balance_problem.as_deref().unwrap_or_default();
            let text =
                format!("The balance is not known, so when it runs out is unknown: {problem}");
            return (Tone::Caution, text);
        };
        let subject = format!("The balance of {balance}");
        if let Some((day, shortfall)) = self.runs_out().zip(account.shortfall.as_ref()) {
            let (least, shortfall) = (self.at_least(), self.money(shortfall));
            let text = format!("{subject} runs out on {day}, and is {least}{shortfall} short.");
            (Tone::Bad, text)
        } else if self.is_unknown() {
            let text = format!("{subject} may or may not last: no renewal has a price.");
            (Tone::Caution, text)
        } else if account.products.is_empty() {
            let text = format!("{subject} has no automatic renewal to pay for.");
            (Tone::Neutral, text)
        } else if account.complete {
            let tone = account.usage.as_ref().map_or(Tone::Caution, |_| Tone::Good);
            let usage = if self.has_usage() {
                " and the pay-as-you-go use"
            } else {
                ""
            };
            (tone, format!("{subject} covers every renewal{usage}."))
        } else {
            let text =
                format!("{subject} covers the renewals that have a price, but may not last.");
            (Tone::Caution, text)
        }
    }

    pub fn plan(&self) -> Option<String> {
        let plan = self.account.plan.as_ref()?;
        if plan.changes == 0 {
            return Some("The config's plan changes nothing here.".to_owned());
        }
        let size = |money: &Money| self.money(&Money::new(money.amount.abs(), &money.currency));
        let direction = |money: &Money| match money.amount {
            amount if amount < Decimal::ZERO => format!("{} less", size(money)),
            _ => format!("{} more", size(money)),
        };
        let about = if plan.estimated.is_empty() {
            ""
        } else {
            "about "
        };
        let is_whole = self.account.complete && plan.unpriced.is_empty();
        let mut text = format!(
            "Once the plan's {} applied, ",
            match plan.changes {
                1 => "1 change is".to_owned(),
                number => format!("{number} changes are"),
            }
        );
        text += &match (self.is_unknown(), plan.difference.amount.is_zero()) {
            (_, true) => "what has a price costs the same.".to_owned(),
            (true, _) => format!(
                "what has a price costs {about}{}.",
                direction(&plan.difference)
            ),
            (false, _) => format!(
                "the total is {}{}, which is {}.",
                if is_whole { about } else { "at least " },
                self.money(&plan.total),
                direction(&plan.difference)
            ),
        };
        if !plan.purchases.amount.is_zero() {
            text += &format!(
                " That includes {} paid at once; any hourly charges that this ends are not taken off.",
                size(&plan.purchases)
            );
        }
        if !plan.unpriced.is_empty() {
            text += &format!(
                " That leaves out {}.",
                self.count(plan.unpriced.len(), "unpriced change")
            );
        }
        if plan.made_postpaid > 0 {
            let moved = self.count(plan.made_postpaid, "instance");
            text += &format!(" The hourly charges of {moved} made pay-as-you-go are not counted.");
        }
        Some(text)
    }

    /// Those that have rows, the gravest first.
    pub fn risks(&self) -> Vec<Section> {
        let risks = &self.account.risks;
        with_rows([
            dated(
                "Isolated",
                Tone::Bad,
                "Cut off, and destroyed within days unless paid for in the console.",
                &risks.isolated,
                "Expiry",
            ),
            dated(
                "Past expiry",
                Tone::Bad,
                "On automatic renewal but not renewed, often for want of money. Counted as due today.",
                &risks.overdue,
                "Expiry",
            ),
            with_reasons(
                dated(
                    "Expiring without renewal",
                    Tone::Caution,
                    "Not in the total. Each stops unless someone renews it.",
                    &risks.expiring,
                    "Expiry",
                ),
                Column::new("Why", Fit::Whole).optional(2),
                &risks.expiring,
            ),
            dated(
                "Not covered by the balance",
                Tone::Caution,
                "Due for automatic renewal on or after the day on which the money runs out.",
                &risks.uncovered,
                "Due",
            ),
        ])
    }

    /// Savings, and what qualifies the figures.
    pub fn remarks(&self) -> Vec<Section> {
        let account = self.account;
        let unknown = &account.savings.unknown;
        with_rows([
            self.savings(),
            explained(
                "Unpriced",
                "These renew automatically, at a cost that is not in the total.",
                &account.unpriced,
            ),
            explained(
                "Estimated",
                "In the total, but not as an exact quote.",
                &account.estimated,
            ),
            explained(
                "Not compared with prepaid",
                "Pay-as-you-go machines for which the vendor did not give both prices.",
                unknown,
            ),
        ])
    }

    fn savings(&self) -> Section {
        let savings = &self.account.savings;
        let rows = savings.machines.iter().map(|machine| {
            let prices = [&machine.postpaid, &machine.prepaid, &machine.saving];
            let region = or_dash(machine.region.as_ref());
            [
                machine.id.clone(),
                or_dash(Some(&machine.name)),
                region,
                machine.model.clone(),
            ]
            .into_iter()
            .chain(prices.map(|price| self.number(price.amount)))
            .collect()
        });
        Section {
            title: "Cheaper prepaid",
            tone: Tone::Good,
            note: format!(
                "Prepaying these pay-as-you-go machines would save {} a month. Prices are for a month of {HOURS_A_MONTH} hours, without disks or network.",
                self.money(&savings.monthly)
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
}

/// `Jan 2027`, or `1-21 Dec 2027` for a part of one.
pub fn month_name(month: &Month) -> String {
    let (first, last) = (month.first_day, month.last_day);
    let name = first.strftime("%b %Y");
    match (first.day(), last.day()) {
        (1, _) if last == last.last_of_month() => name.to_string(),
        (first, last) if first == last => format!("{first} {name}"),
        (first, last) => format!("{first}-{last} {name}"),
    }
}

pub fn holds(month: &Month, day: Option<Date>) -> bool {
    day.is_some_and(|day| (month.first_day..=month.last_day).contains(&day))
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
