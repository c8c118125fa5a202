//! The bills of an account that has always been as it is now.

use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{Action, Call, Reply, text};
use super::billing::BILLING;
use crate::model::{BILLING_OFFSET, Deadline, Period, add_months, billing_day};
use crate::sandbox::account::Instance;
use crate::sandbox::calendar::local_text;
use crate::sandbox::gateway::parameters::Shape::{Text, Unsigned};
use crate::sandbox::gateway::parameters::{optional, required};
use crate::sandbox::gateway::{Refusal, bad_value};

pub const ACTIONS: &[Action] = &[
    Action::read(BILLING, "DescribeBillSummaryByPayMode", 20, summary)
        .taking(&[required("BeginTime", Text), required("EndTime", Text)]),
    Action::read(BILLING, "DescribeBillDetail", 5, details).taking(&[
        required("Offset", Unsigned),
        required("Limit", Unsigned),
        optional("Month", Text),
        optional("PayMode", Text),
        optional("BusinessCode", Text),
        optional("Context", Text),
    ]),
];

fn month(given: &Value) -> Result<Date, Refusal> {
    (format!("{}-01", text(given)).parse()).or_else(|_| bad_value("A month is written as yyyy-mm."))
}

fn summary(call: &mut Call) -> Reply {
    let given = call.parameters;
    if given["BeginTime"] != given["EndTime"] {
        return bad_value("A summary is of one month.");
    }
    let start = Deadline::Day(month(&given["BeginTime"])?).start();
    let end = add_months(start, 1).min(call.now);
    let costs = call.account.fleet.all().iter().map(|instance| {
        let seconds = end.duration_since(start.max(instance.created)).as_secs();
        instance.daily_use() * Decimal::from(seconds.max(0)) / Decimal::from(86_400)
    });
    let cost = costs.sum::<Decimal>().round_dp(8).to_string();
    Ok(json!({"Ready": 1, "SummaryOverview": [{"PayMode": "postPay", "RealTotalCost": cost}]}))
}

fn details(call: &mut Call) -> Reply {
    let given = call.parameters;
    if given["PayMode"] != "prePay" {
        return bad_value("The sandbox details only prePay.");
    }
    let (month, page) = (month(&given["Month"])?, call.page(300, 1..=300)?);
    let code = given["BusinessCode"].as_str();
    let paid = (call.account.fleet.all().iter())
        .filter(|instance| code.is_none_or(|code| code == instance.product))
        .filter_map(|instance| Some((instance, payment(instance, month, call.now)?)));
    let rows = page.of(paid).map(|(instance, (start, months, cost))| {
        json!({
            "BillId": format!("{month}-{}", instance.id),
            "ResourceId": instance.id,
            "BusinessCode": instance.product,
            "ActionType": "prepay_renew",
            "FeeBeginTime": local_text(Some(start)),
            "FeeEndTime": local_text(Some(add_months(start, months))),
            "ComponentSet": [{"RealCost": cost.to_string()}],
        })
    });
    Ok(json!({"DetailSet": Value::from_iter(rows)}))
}

/// When it was paid for in `month`, if that is a whole number of periods before its expiry.
fn payment(instance: &Instance, month: Date, now: Timestamp) -> Option<(Timestamp, u16, Decimal)> {
    let months = instance.renewal_period.unwrap_or(Period::MONTH).months();
    let count = |day: Date| i32::from(day.year()) * 12 + i32::from(day.month());
    let back = count(billing_day(instance.expires?)) - count(month);
    (back > 0 && back % i32::from(months) == 0).then_some(())?;
    let start = (BILLING_OFFSET.to_datetime(instance.expires?)).checked_sub(back.months());
    let start = BILLING_OFFSET.to_timestamp(start.ok()?).ok()?;
    let monthly = (instance.billed_price).unwrap_or(instance.cost(1, instance.disks_prepaid));
    (start <= now && !monthly.is_zero()).then(|| (start, months, monthly * Decimal::from(months)))
}
