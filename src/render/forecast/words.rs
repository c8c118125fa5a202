//! What the text and the page both say of an account. It holds foreign text, unescaped.

use jiff::civil::Date;
use rust_decimal::Decimal;
use serde::Serialize;

use crate::forecast::{Breakdown, Forecast, Group, Month};
use crate::model::Money;
use crate::render::pieces::{more_or_less, only_if, or_dash, product_name, shown_or};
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

    fn day(&self, day: Date) -> String {
        if self.is_for_reading {
            day.strftime("%-d %b %Y").to_string()
        } else {
            day.strftime("%F").to_string()
        }
    }

    pub fn money(&self, money: &Money) -> String {
        format!("{} {}", self.number(money.amount), money.currency)
    }

    fn cost(&self, cost: Option<&Money>) -> String {
        shown_or(cost.map(|cost| self.number(cost.amount)), "unpriced")
    }

    /// Something renews, and nothing that does has a price.
    fn is_unknown(&self) -> bool {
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
        only_if(!self.account.complete, "at least ")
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
        let account = self.account;
        match account.usage.as_ref().zip(account.usage_per_month.as_ref()) {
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

    fn group(&self, name: &str) -> String {
        match self.by {
            Breakdown::Product => product_name(name),
            _ if name.is_empty() => "(none)".to_owned(),
            _ => name.to_owned(),
        }
    }

    /// Each group's name, instances, renewals, unpriced renewals and cost.
    pub fn group_rows(&self) -> Vec<Vec<String>> {
        let rows = self.account.groups.iter().map(|Group { name, tally }| {
            vec![
                self.group(name),
                self.number(tally.instances.into()),
                self.number(tally.renewals.into()),
                or_dash(Some(tally.unpriced_renewals).filter(|number| *number > 0)),
                self.cost(tally.cost.as_ref()),
            ]
        });
        rows.collect()
    }

    /// Its name, its renewals' cost, its use and the balance after it.
    pub fn month_row(&self, month: &Month) -> Vec<String> {
        let balance = month.balance_after.as_ref().filter(|_| !self.is_unknown());
        let [usage, balance] = [month.usage.as_ref(), balance]
            .map(|money| or_dash(money.map(|it| self.number(it.amount))));
        let cost = self.cost(month.cost.as_ref());
        vec![month_name(month), cost, usage, balance]
    }

    /// The balance has run out by its end.
    pub fn is_short(&self, month: &Month) -> bool {
        (self.account.balance_runs_out).is_some_and(|day| day <= month.last_day)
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
        let unpriced = self.count(self.account.unpriced.len(), "unpriced instance");
        match self.account.unpriced.len() {
            0 => priced,
            _ if self.is_unknown() => unpriced,
            _ => format!("{priced}, without {unpriced}"),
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
            let usage = only_if(self.has_usage(), " and the pay-as-you-go use");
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
        let difference = more_or_less(&plan.difference, |money| self.money(money));
        let about = only_if(!plan.estimated.is_empty(), "about ");
        let effect = if plan.difference.amount.is_zero() {
            "what has a price costs the same".to_owned()
        } else if self.is_unknown() {
            format!("what has a price costs {about}{difference}")
        } else {
            let is_whole = self.account.complete && plan.unpriced.is_empty();
            let doubt = if is_whole { about } else { "at least " };
            let total = self.money(&plan.total);
            format!("the total is {doubt}{total}, which is {difference}")
        };
        let changes = count(plan.changes, "change");
        let are = if plan.changes == 1 { "is" } else { "are" };
        let mut text = format!("Once the plan's {changes} {are} applied, {effect}.");
        let Money { amount, currency } = &plan.purchases;
        if !amount.is_zero() {
            let paid = self.money(&Money::new(amount.abs(), currency));
            text += &format!(
                " That includes {paid} paid at once; any hourly charges that this ends are not taken off."
            );
        }
        if !plan.unpriced.is_empty() {
            let unpriced = self.count(plan.unpriced.len(), "unpriced change");
            text += &format!(" That leaves out {unpriced}.");
        }
        if plan.made_postpaid > 0 {
            let moved = self.count(plan.made_postpaid, "instance");
            text += &format!(" The hourly charges of {moved} made pay-as-you-go are not counted.");
        }
        Some(text)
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
