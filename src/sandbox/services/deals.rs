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

pub const ACTIONS: &[Action] = &[Action::new(
    BILLING,
    "DescribeDealsByCond",
    20,
    list,
    &[
        required("StartTime", Text),
        required("EndTime", Text),
        required("Limit", Integer),
        optional("Offset", Integer),
        optional("ResourceId", Text),
        optional("StatusSet", List(&Integer)),
    ],
)];

/// The number of the order that makes the ledger's charge at this position.
pub fn order_id(position: usize) -> String {
    format!("2026{position:012}")
}

fn list(call: &mut Call) -> Reply {
    let (given, account) = (call.parameters, &*call.account);
    let (start, end) = (time(&given["StartTime"])?, time(&given["EndTime"])?);
    let (limit, page) = (call.number("Limit", 20, 1..=1000)?, call.offset()?);
    let is_wanted = |id: &str, at| {
        given["ResourceId"]
            .as_str()
            .is_none_or(|wanted| wanted == id)
            && (start..=end).contains(&Some(at))
            && calendar::plus_ms(at, account.record_lag_ms) <= call.now
    };
    let deal = |number: String, id: &str, at, (status, action), months: u16, amount| {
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
            "Currency": account.site.currency(),
        })
    };
    let charges = account.ledger.charges.iter().enumerate();
    let paid = charges
        .filter(|(_, it)| is_wanted(&it.id, it.at))
        .map(|(position, charge)| {
            let is_pending = account.pending.iter().any(|operation| {
                let request = account
                    .ledger
                    .writes
                    .get(operation.write)
                    .map(|it| &it.request_id);
                request == charge.request_id.as_ref()
                    && !matches!(operation.change, Change::Flag { .. })
            });
            let status = if is_pending { DELIVERING } else { DELIVERED };
            let action = if charge.cause == Cause::Purchase {
                "purchase"
            } else {
                "renew"
            };
            deal(
                order_id(position),
                &charge.id,
                charge.at,
                (status, action),
                charge.months,
                cents(charge.amount),
            )
        });
    let writes = account.ledger.writes.iter().enumerate();
    let ended = writes
        .filter(|(_, it)| {
            text(&it.parameters["InstanceChargeType"]).starts_with("POSTPAID")
                || it.parameters["DiskChargePostpaid"] == true
        })
        .flat_map(|(position, write)| {
            let ids = write
                .changed
                .iter()
                .filter(|id| is_wanted(id, write.arrived));
            ids.map(move |id| {
                deal(
                    format!("2025{position:012}"),
                    id,
                    write.arrived,
                    (DELIVERED, "preToPost"),
                    0,
                    0,
                )
            })
        });
    let statuses = items(&given["StatusSet"]);
    let is_listed = |deal: &Value| {
        statuses.contains(&deal["Status"]) || (statuses.is_empty() && deal["Status"] == DELIVERED)
    };
    let deals = Vec::from_iter(paid.chain(ended).filter(is_listed));
    let shown = deals.iter().skip(page.saturating_mul(limit)).take(limit);
    Ok(json!({"TotalCount": deals.len(), "Deals": Vec::from_iter(shown)}))
}
