//! The bills, a month at a time.

use jiff::Timestamp;
use jiff::civil::Date;
use rust_decimal::Decimal;
use serde_json::json;

use super::action::{Action, Purpose, Table};
use super::billing::SERVICE;
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client, Paged};

const SUMMARY: Action = SERVICE.action("DescribeBillSummaryByPayMode", 20);
const DETAIL: Action = SERVICE.action("DescribeBillDetail", 5);
pub(super) const ACTIONS: Table = &[(&SUMMARY, Purpose::Forecast), (&DETAIL, Purpose::Forecast)];
pub const PAGE_SIZE: usize = 300;
/// How far back the details go.
pub const MONTHS_KEPT: usize = 18;

reply! {
    struct Summary { ready: Scalar, summary_overview: List<Mode> }
    struct Mode { pay_mode: Scalar, real_total_cost: Scalar }
    struct Details { detail_set: List<Detail>, context: Scalar }
    struct Detail {
        bill_id: Scalar,
        resource_id: Scalar,
        action_type: Scalar,
        fee_begin_time: Scalar,
        fee_end_time: Scalar,
        component_set: List<Component>,
    }
    struct Component { real_cost: Scalar, currency: Scalar }
}

/// One transaction of a prepaid instance.
#[derive(PartialEq, Eq, Hash)]
pub struct Row {
    number: String,
    pub id: String,
    /// What a purchase or a renewal paid for. `None` for a refund, a resize and the like.
    pub term: Option<(Timestamp, Timestamp)>,
    /// `None` unless all of it is given, in the site's currency.
    pub cost: Option<Decimal>,
}

/// What pay-as-you-go use cost in the month of `day`. `None` while that bill is being prepared.
pub async fn usage(client: &Client, day: Date) -> Result<Option<Decimal>, ApiError> {
    let month = day.strftime("%Y-%m").to_string();
    let parameters = json!({ "BeginTime": month, "EndTime": month });
    let reply: Summary = client.read(SUMMARY.request(None, parameters)).await?;
    let modes = reply.summary_overview.iter();
    let used = modes.filter(|mode| mode.pay_mode.is("postPay"));
    let cost = sum(used.map(|mode| mode.real_total_cost.decimal()));
    Ok(cost.filter(|_| reply.ready.integer() == Some(1_u8)))
}

/// A page of the month of `day`, of one product or all, and the context to send with the next.
pub async fn prepaid(
    client: &Client,
    day: Date,
    product_code: Option<&str>,
    offset: usize,
    context: Option<String>,
) -> Paged<Row> {
    let parameters = json!({
        "Month": day.strftime("%Y-%m").to_string(),
        "PayMode": "prePay",
        "BusinessCode": product_code,
        "Offset": offset,
        "Limit": PAGE_SIZE,
        "Context": context,
    });
    let reply: Details = client.read(DETAIL.request(None, parameters)).await?;
    let rows = reply.detail_set.into_iter().map(|detail| {
        // The code has several spellings, such as `prepay_renew` and `preRenew`.
        let action = detail.action_type.as_str().to_ascii_lowercase();
        let buys_time = action.ends_with("renew") || action.ends_with("purchase");
        let (start, end) = (detail.fee_begin_time.time(), detail.fee_end_time.time());
        let costs = detail.component_set.iter().map(|part| {
            let cost = client.money(part.real_cost.decimal()?, part.currency.as_str());
            (cost.currency == client.gateway().site().currency()).then_some(cost.amount)
        });
        Row {
            term: start.zip(end).filter(|_| buys_time),
            cost: sum(costs),
            number: detail.bill_id.into_string(),
            id: detail.resource_id.into_string(),
        }
    });
    Ok((rows.collect(), reply.context.text()))
}

fn sum(mut amounts: impl Iterator<Item = Option<Decimal>>) -> Option<Decimal> {
    amounts.try_fold(Decimal::ZERO, |sum, amount| sum.checked_add(amount?))
}
