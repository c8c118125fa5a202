//! A forecast as one page that needs nothing else.

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use serde_json::{Value, json};

use super::charts;
use super::sections::{Section, remarks, risks};
use super::words::Words;
use crate::forecast::{Breakdown, Forecast, Report};
use crate::render::pieces::or_dash;
use crate::render::table::Fit;
use crate::text::{count, inert};

const TEMPLATE: &str = include_str!("page.html");
/// Further rows are folded away, so that a large account's page stays short, in print too.
const ROWS_SHOWN: usize = 15;

pub fn html(report: &Report) -> anyhow::Result<String> {
    let (first, last) = report.first_and_last_day();
    let mut page = json!({
        "sandbox": report.sandbox,
        "span": count(report.months.into(), "month"),
        "first": first.strftime("%-d %B %Y").to_string(),
        "last": last.strftime("%-d %B %Y").to_string(),
        "by": report.by.to_string(),
        "notes": report.notes,
        "version": env!("CARGO_PKG_VERSION"),
        "warnings": report.warnings,
        "accounts": Value::from_iter(report.accounts.iter().map(|it| account(it, &report.by))),
    });
    make_inert(&mut page);
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    Ok(environment.render_str(TEMPLATE, Serde(page))? + "\n")
}

/// Escaping for HTML leaves the characters that reorder text, or that a terminal obeys.
fn make_inert(value: &mut Value) {
    match value {
        Value::String(text) => *text = inert(text).into_owned(),
        Value::Array(items) => items.iter_mut().for_each(make_inert),
        Value::Object(fields) => fields.values_mut().for_each(make_inert),
        _ => {}
    }
}

fn account(account: &Forecast, by: &Breakdown) -> Value {
    let words = Words {
        account,
        by,
        is_for_reading: true,
    };
    let (tone, verdict) = words.verdict();
    let series = words.series();
    let months = account.months.iter().enumerate().map(|(index, month)| {
        let costs = series.iter().map(|(_, costs)| costs[index]);
        let parts = Vec::from_iter(costs.map(|cost| or_dash(cost.map(|it| words.number(it)))));
        json!([words.month_row(month), parts, words.is_short(month)])
    });
    let sections = risks(&words).into_iter().chain(remarks(&words));
    let risks = &account.risks;
    let otherwise = if account.balance.is_some() && account.complete && account.usage.is_some() {
        "Not in this period"
    } else {
        "Unknown"
    };
    let charts = [charts::costs(&words), charts::balance(&words)];
    json!({
        "id": account.id,
        "site": account.site,
        "currency": account.total.currency,
        "total": words.total(),
        "total_basis": words.total_basis(),
        "balance": account.balance.as_ref().map_or("Unknown".to_owned(), |it| words.money(it)),
        "shortfall": account.shortfall.as_ref().map(|it| words.at_least().to_owned() + &words.money(it)),
        "runs_out": words.runs_out().unwrap_or(otherwise.to_owned()),
        "uncovered": words.count(risks.uncovered.len(), "instance"),
        "expiring": words.number(risks.expiring.len().into()),
        "isolated": (!risks.isolated.is_empty()).then(|| words.number(risks.isolated.len().into())),
        "tone": tone,
        "verdict": verdict,
        "plan": words.plan(),
        "charts": charts.into_iter().flatten().collect::<Vec<_>>(),
        "months": Value::from_iter(months),
        "groups": words.group_rows(),
        "series": Value::from_iter(series.iter().map(|(name, _)| name.as_str())),
        "usage": words.usage(),
        "has_usage": words.has_usage(),
        "sections": Value::from_iter(sections.map(|it| section(&it, &words))),
    })
}

fn section(section: &Section, words: &Words) -> Value {
    let columns = section.columns.iter().map(|column| {
        let class = match column.fit {
            Fit::Id => "id",
            Fit::Number => "number",
            _ if column.is_optional() => "detail",
            _ => "text",
        };
        json!({ "title": column.title, "class": class })
    });
    let (shown, folded) = section.split(ROWS_SHOWN);
    json!({
        "title": section.title,
        "tone": section.tone,
        "note": section.note,
        "size": words.number(section.rows.len().into()),
        "more": words.number(folded.len().into()),
        "ends_in_sentence": section.ends_in_sentence,
        "columns": Value::from_iter(columns),
        "parts": [shown, folded],
    })
}
