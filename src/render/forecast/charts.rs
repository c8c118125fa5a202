//! Where the marks of the page's charts go.
//!
//! Positions are percentages from the top left, so that a chart stretches and its text does not.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde_json::{Value, json};

use super::words::{Words, holds, month_name};
use crate::model::Money;

/// The most month names that fit under a chart.
const LABELS: usize = 13;
/// The share of a month's slot that its bar fills.
const BAR_SHARE: f64 = 0.7;

pub fn costs(words: &Words) -> Option<Value> {
    let account = words.account;
    let mut series: Vec<_> = (words.series().into_iter().enumerate())
        .map(|(place, (name, costs))| (place.to_string(), name, costs))
        .collect();
    if words.has_usage() {
        let costs = (account.months.iter()).map(|it| Some(it.usage.as_ref()?.amount));
        series.push(("use".into(), "pay-as-you-go".into(), costs.collect()));
    }
    let totals = (account.months.iter()).map(|it| it.cost.iter().chain(&it.usage).map(float).sum());
    let axis = Axis::spanning(totals)?;
    let slot = slot(words);
    let mut bars = Vec::new();
    for (index, month) in account.months.iter().enumerate() {
        let mut stacked = 0.0;
        for (colour, name, costs) in &series {
            let Some(cost) = &costs[index].map(|it| Money::new(it, &account.total.currency)) else {
                continue;
            };
            let base = axis.y(stacked);
            stacked += float(cost);
            bars.push(json!({
                "x": rounded((index as f64 + (1.0 - BAR_SHARE) / 2.0) * slot),
                "y": axis.y(stacked),
                "width": rounded(slot * BAR_SHARE),
                "height": rounded(base - axis.y(stacked)),
                "series": colour,
                "title": format!("{}, {name}: {}", month_name(month), words.money(cost)),
            }));
        }
    }
    let legend = Vec::from_iter(series.iter().map(|(colour, name, _)| (colour, name)));
    let marks = json!({ "legend": legend, "bars": bars, "line": null });
    Some(chart("Cost by month", words, &axis, marks))
}

pub fn balance(words: &Words) -> Option<Value> {
    let account = words.account;
    let is_spent = !account.total.amount.is_zero() || words.has_usage();
    let opening = account.balance.as_ref().filter(|_| is_spent)?;
    let closing = (account.months.iter()).filter_map(|it| it.balance_after.as_ref());
    let balances: Vec<f64> = [opening].into_iter().chain(closing).map(float).collect();
    let axis = Axis::spanning(balances.iter().copied())?;
    let (slot, zero) = (slot(words), axis.y(0.0));
    // The line while the balance lasts, and after.
    let mut funded: Vec<_> = (balances.iter().enumerate())
        .map(|(index, balance)| (rounded(index as f64 * slot), axis.y(*balance)))
        .collect();
    let (mut short, mut runs_out) = (Vec::new(), None);
    let mut months = account.months.iter().enumerate();
    if let Some(day) = account.balance_runs_out
        && let Some((index, month)) = months.find(|(_, month)| holds(month, Some(day)))
    {
        let days = f64::from(month.last_day.day() - month.first_day.day() + 1);
        let share = (f64::from(day.day() - month.first_day.day()) + 0.5) / days;
        let x = rounded((index as f64 + share) * slot);
        short = funded.split_off((index + 1).min(funded.len()));
        if opening.amount < Decimal::ZERO {
            short.splice(..0, funded.drain(..));
        } else {
            funded.push((x, zero));
            short.insert(0, (x, zero));
        }
        runs_out = words.runs_out().map(|day| (x, day));
    }
    let line = json!({ "funded": funded, "short": short, "zero": zero, "runs_out": runs_out });
    let marks = json!({ "legend": [], "bars": [], "line": line });
    Some(chart("Balance without a top-up", words, &axis, marks))
}

fn chart(title: &str, words: &Words, axis: &Axis, marks: Value) -> Value {
    let months = &words.account.months;
    let labelled = (months.iter().enumerate()).step_by(months.len().div_ceil(LABELS).max(1));
    let labels = Value::from_iter(labelled.map(|(index, month)| {
        let [month, year] = ["%b", "’%y"].map(|it| month.first_day.strftime(it).to_string());
        json!({ "x": rounded((index as f64 + 0.5) * slot(words)), "month": month, "year": year })
    }));
    let values = (axis.lowest..=axis.highest).map(|steps| f64::from(steps) * axis.step);
    let ticks = Value::from_iter(values.map(|it| json!({ "y": axis.y(it), "text": compact(it) })));
    json!({ "title": title, "ticks": ticks, "labels": labels, "marks": marks })
}

fn slot(words: &Words) -> f64 {
    100.0 / words.account.months.len().max(1) as f64
}

/// A few round steps that take in zero and every value.
struct Axis {
    step: f64,
    lowest: i32,
    highest: i32,
}

impl Axis {
    /// `None` when every value is zero.
    fn spanning(values: impl Iterator<Item = f64>) -> Option<Self> {
        let (low, high) = values.fold((0.0, 0.0), |(low, high), it| (it.min(low), it.max(high)));
        let rough = Some((high - low) / 5.0).filter(|rough| *rough > 0.0)?;
        let magnitude = 10_f64.powf(rough.log10().floor());
        let steps = [1.0, 2.0, 2.5, 5.0, 10.0].map(|factor| factor * magnitude);
        let step = steps.into_iter().find(|step| *step >= rough)?;
        Some(Self {
            step,
            lowest: (low / step).floor() as i32,
            highest: (high / step).ceil() as i32,
        })
    }

    fn y(&self, value: f64) -> f64 {
        let (lowest, highest) = (f64::from(self.lowest), f64::from(self.highest));
        rounded(100.0 * (highest - value / self.step) / (highest - lowest))
    }
}

/// `250`, `2.5k`, `1.25M`
fn compact(value: f64) -> String {
    let units = [(1e9, "B"), (1e6, "M"), (1e3, "k")];
    let unit = units.into_iter().find(|(size, _)| value.abs() >= *size);
    let (size, suffix) = unit.unwrap_or((1.0, ""));
    format!("{}{suffix}", rounded(value / size))
}

fn float(money: &Money) -> f64 {
    money.amount.to_f64().unwrap_or_default()
}

fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_has_round_steps_on_both_sides_of_zero() {
        let axis = Axis::spanning([9500.0, -2100.0].into_iter()).unwrap();
        assert_eq!((axis.lowest, axis.highest, axis.step), (-1, 4, 2500.0));
        assert_eq!([axis.y(10_000.0), axis.y(0.0)], [0.0, 80.0]);
        assert_eq!(compact(-axis.step), "-2.5k");
        assert!(Axis::spanning([0.0].into_iter()).is_none());
    }
}
