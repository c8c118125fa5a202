//! Billing's records of orders.

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::action::{Action, Purpose, Table};
use super::billing::SERVICE;
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client};
use crate::model::{BILLING_OFFSET, Deal, DealKind};

const DESCRIBE: Action = SERVICE.action("DescribeDealsByCond", 20);
pub(super) const ACTIONS: Table = &[(&DESCRIBE, Purpose::Orders)];
/// In a longer page, records do not name their instances.
const PAGE_SIZE: usize = 200;
/// The vendor advises at most three months.
pub const LONGEST_SPAN: SignedDuration = SignedDuration::from_hours(85 * 24);
/// Paid, being delivered, delivered, and delivery failed.
const PAID: [i64; 4] = [2, 3, DELIVERED, 5];
const DELIVERED: i64 = 4;
const BEING_PAID: i64 = 12;

reply! {
    struct Described { deals: List<Listed> }
    struct Listed {
        order_id: Scalar,
        big_deal_id: Scalar,
        status: Scalar,
        action: Scalar,
        resource_id: List<Scalar>,
        create_time: Scalar,
        time_span: Scalar,
        time_unit: Scalar,
        real_total_cost: Scalar,
        currency: Scalar,
    }
}

/// The paid orders and those under way from `start` on, oldest first: of one instance, or a page of any.
pub async fn since(
    client: &Client,
    id: Option<&str>,
    start: Timestamp,
) -> Result<Vec<Deal>, ApiError> {
    let mut listed = page(client, id, start).await?;
    listed.retain(|it| id.is_none_or(|id| it.resource_id.iter().any(|named| named.as_str() == id)));
    let mut deals = Vec::from_iter(listed.into_iter().filter_map(|it| it.into_deal(client)));
    deals.sort_by_key(|deal| deal.created);
    Ok(deals)
}

/// For a page of the orders from `start` on, the first instance that each names.
pub async fn subjects(client: &Client, start: Timestamp) -> Result<Vec<Option<String>>, ApiError> {
    let subject = |it: Listed| it.resource_id.into_iter().find_map(Scalar::text);
    let listed = page(client, None, start).await?;
    Ok(listed.into_iter().map(subject).collect())
}

async fn page(
    client: &Client,
    id: Option<&str>,
    start: Timestamp,
) -> Result<Vec<Listed>, ApiError> {
    let text = |time| BILLING_OFFSET.to_datetime(time).strftime("%F %T");
    let later = |time: Timestamp, span| time.checked_add(span).unwrap_or(time);
    let end = client.gateway().now().min(later(start, LONGEST_SPAN));
    // An hour ahead, as the two clocks need not agree.
    let end = later(end, SignedDuration::from_hours(1));
    let parameters = json!({
        "StartTime": text(start).to_string(),
        "EndTime": text(end).to_string(),
        "Limit": PAGE_SIZE,
        "ResourceId": id,
        "StatusSet": PAID.iter().chain(&[BEING_PAID]).collect::<Vec<_>>(),
    });
    let reply: Described = client.read(DESCRIBE.request(None, parameters)).await?;
    Ok(reply.deals.into_iter().collect())
}

impl Listed {
    fn into_deal(self, client: &Client) -> Option<Deal> {
        let status = (self.status.integer()).filter(|it| PAID.contains(it) || *it == BEING_PAID)?;
        let amount = (self.real_total_cost.cents()).filter(|_| PAID.contains(&status));
        let span = self.time_span.positive::<u16>();
        Some(Deal {
            kind: match self.action.as_str() {
                "renew" => DealKind::Renewal,
                "preToPost" | "refund" => DealKind::TermEnded,
                "upgrade" | "downgrade" => DealKind::Resize,
                _ => DealKind::Other,
            },
            months: match self.time_unit.as_str() {
                "m" => span,
                "y" => span.and_then(|years| years.checked_mul(12)),
                _ => None,
            },
            created: self.create_time.time(),
            paid: amount.map(|amount| client.money(amount, self.currency.as_str())),
            is_delivered: status == DELIVERED,
            group: self.big_deal_id.text(),
            id: self.order_id.text()?,
        })
    }
}
