//! Billing's records of orders, drawn from the ledger.

use serde_json::{Value, json};

use super::action::{Action, Call, Reply, cents, text};
use super::billing::{BILLING, time};
use crate::sandbox::account::{Cause, Change};
use crate::sandbox::calendar::{self, local_text};
use crate::sandbox::gateway::parameters::Shape::{Integer, List, Text};
use crate::sandbox::gateway::parameters::{items, optional, required};

const DELIVERING: u8 = 3;
const DELIVERED: u8 = 4;

pub const ACTIONS: &[Action] = &[
    Action::read(BILLING, "DescribeDealsByCond", 20, list).taking(&[
        required("StartTime", Text),
        required("EndTime", Text),
        required("Limit", Integer),
        optional("Offset", Integer),
        optional("ResourceId", Text),
        optional("StatusSet", List(&Integer)),
    ]),
];

/// The number of the order that makes the ledger's charge at this position.
pub fn order_id(position: usize) -> String {
    format!("2026{position:012}")
}

fn list(call: &mut Call) -> Reply {
    let (given, account) = (call.parameters, &*call.account);
    let (start, end) = (time(&given["StartTime"])?, time(&given["EndTime"])?);
    let (limit, page) = (call.number("Limit", 20, 1..=1000)?, call.offset()?);
    let is_wanted = |id: &str, at| {
        given["ResourceId"].as_str().is_none_or(|it| it == id)
            && (start..=end).contains(&Some(at))
            && calendar::plus_ms(at, account.rules.record_lag_ms) <= call.now
    };
    let deal = |number: String, id: &str, at, (status, action), (months, amount): (u16, i64)| {
        json!({
            "OrderId": number,
            "BigDealId": format!("9{number}"),
            "Status": status,
            "Action": action,
            "ResourceId": (limit <= 200).then_some([id]),
            "CreateTime": local_text(Some(at)),
            "TimeSpan": f64::from(months),
            "TimeUnit": "m",
            "RealTotalCost": amount,
            "Currency": account.rules.site.currency(),
        })
    };
    let mut deals = Vec::new();
    let charges = account.ledger.charges.iter().enumerate();
    for (position, charge) in charges.filter(|(_, it)| is_wanted(&it.id, it.at)) {
        let is_pending = account.pending.iter().any(|operation| {
            let write = account.ledger.writes.get(operation.write);
            write.map(|it| &it.request_id) == charge.request_id.as_ref()
                && !matches!(operation.change, Change::Flag { .. })
        });
        let status = if is_pending { DELIVERING } else { DELIVERED };
        let action = match charge.cause {
            Cause::Purchase => "purchase",
            Cause::Renewal | Cause::Extension => "renew",
        };
        let (number, price) = (order_id(position), (charge.months, cents(charge.amount)));
        deals.push(deal(number, &charge.id, charge.at, (status, action), price));
    }
    for (position, write) in account.ledger.writes.iter().enumerate() {
        let ends_term = text(&write.parameters["InstanceChargeType"]).starts_with("POSTPAID")
            || write.parameters["DiskChargePostpaid"] == true;
        for id in (write.changed.iter()).filter(|id| ends_term && is_wanted(id, write.arrived)) {
            let (number, state) = (format!("2025{position:012}"), (DELIVERED, "preToPost"));
            deals.push(deal(number, id, write.arrived, state, (0, 0)));
        }
    }
    let statuses = items(&given["StatusSet"]);
    let is_listed = |deal: &Value| {
        statuses.contains(&deal["Status"]) || (statuses.is_empty() && deal["Status"] == DELIVERED)
    };
    deals.retain(is_listed);
    let shown = deals.iter().skip(page.saturating_mul(limit)).take(limit);
    Ok(json!({"TotalCount": deals.len(), "Deals": Vec::from_iter(shown)}))
}
