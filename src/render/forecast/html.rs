//! A forecast as one page that needs nothing else.

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use serde_json::{Value, json};

use super::charts;
use super::words::{Section, Words, month_name};
use crate::forecast::{Breakdown, Forecast, Group, Report};
use crate::render::cells::or_dash;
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
        let balance = month.balance_after.as_ref().filter(|_| !words.is_unknown());
        let parts = series
            .iter()
            .map(|(_, costs)| or_dash(costs[index].map(|it| words.number(it))));
        json!({
            "name": month_name(month),
            "parts": Value::from_iter(parts),
            "cost": words.cost(month.cost.as_ref()),
            "usage": or_dash(month.usage.as_ref().map(|usage| words.number(usage.amount))),
            "balance": or_dash(balance.map(|balance| words.number(balance.amount))),
            "is_short": account.balance_runs_out.is_some_and(|day| day <= month.last_day),
        })
    });
    let groups = account.groups.iter().map(|Group { name, tally }| {
        json!({
            "name": words.group(name),
            "instances": words.number(tally.instances.into()),
            "renewals": words.number(tally.renewals.into()),
            "unpriced": or_dash(Some(tally.unpriced_renewals).filter(|number| *number > 0)),
            "cost": words.cost(tally.cost.as_ref()),
        })
    });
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
        "groups": Value::from_iter(groups),
        "series": Value::from_iter(series.iter().map(|(name, _)| name.as_str())),
        "usage": words.usage(),
        "has_usage": words.has_usage(),
        "sections": Value::from_iter(words.risks().iter().chain(&words.remarks()).map(|it| section(it, &words))),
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
