//! A forecast as one page that needs nothing else.

use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};
use serde_json::{Value, json};

use super::charts;
use super::words::{CAVEAT, Section, Words, month_name};
use crate::forecast::{Forecast, Report};
use crate::render::cells::{or_dash, product_name};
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
        "caveat": CAVEAT,
        "version": env!("CARGO_PKG_VERSION"),
        "warnings": report.warnings,
        "accounts": Value::from_iter(report.accounts.iter().map(account)),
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

fn account(account: &Forecast) -> Value {
    let words = Words {
        account,
        is_for_reading: true,
    };
    let (tone, verdict) = words.verdict();
    let priced = || account.products.iter().filter(|it| it.cost.is_some());
    let months = account.months.iter().map(|month| {
        let balance = month.balance_after.as_ref().filter(|_| !words.is_unknown());
        let parts = priced().map(|product| month.products.get(&product.product));
        let parts = parts.map(|cost| or_dash(cost.map(|cost| words.number(cost.amount))));
        json!({
            "name": month_name(month),
            "parts": Value::from_iter(parts),
            "cost": words.cost(month.cost.as_ref()),
            "balance": or_dash(balance.map(|balance| words.number(balance.amount))),
            "is_short": account.balance_runs_out.is_some_and(|day| day <= month.last_day),
        })
    });
    let products = account.products.iter().map(|product| {
        json!({
            "name": product_name(&product.product),
            "instances": words.number(product.instances.into()),
            "renewals": words.number(product.renewals.into()),
            "cost": words.cost(product.cost.as_ref()),
            "is_priced": product.cost.is_some(),
        })
    });
    let risks = &account.risks;
    let runs_out = account.balance_runs_out;
    let is_known = account.balance.is_some() && !words.is_unknown();
    let otherwise = if is_known {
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
        "shortfall": account.shortfall.as_ref().map(|it| words.money(it)),
        "runs_out": runs_out.map_or(otherwise.to_owned(), |day| words.day(day)),
        "uncovered": words.count(risks.uncovered.len(), "instance"),
        "expiring": words.number(risks.expiring.len().into()),
        "isolated": (!risks.isolated.is_empty()).then(|| words.number(risks.isolated.len().into())),
        "tone": tone,
        "verdict": verdict,
        "plan": words.plan(),
        "charts": charts.into_iter().flatten().collect::<Vec<_>>(),
        "months": Value::from_iter(months),
        "products": Value::from_iter(products),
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
