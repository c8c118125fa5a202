//! `forecast`.

mod accounts;
mod bills;
mod config;
mod ledger;
mod prices;
mod views;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use crate::support::hcl::column;
use crate::support::{Cloud, Project};

fn forecast(project: &Project, months: u16) -> Value {
    let months = format!("--months={months}");
    let run = project.run(&["forecast", "--format=json", &months]);
    run.exits(0).json()
}

/// Of a sum of money, or of a charge in the ledger.
#[track_caller]
fn amount(money: &Value) -> Decimal {
    money["amount"].as_str().unwrap().parse().unwrap()
}

#[track_caller]
fn ids(entries: &Value) -> Vec<&str> {
    column(entries, "id")
}

/// Renews once within a month.
fn due(price: u32) -> Value {
    json!({"renewal": "auto", "expires": 10, "price": price})
}

/// The same, with no bill to price it from.
fn unbilled(price: u32) -> Value {
    let mut fields = due(price);
    fields["billed_price"] = 0.into();
    fields
}

/// Runs the clock forward, and gives all that has been charged.
fn charged_after(cloud: &Cloud, months: u16) -> Decimal {
    cloud.advance(json!({"months": months}));
    cloud.charges().iter().map(amount).sum()
}
