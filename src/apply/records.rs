//! What billing's records of orders prove. Their silence proves nothing, as they can come late.

use jiff::{SignedDuration, Timestamp};

use super::pending::{Goal, Pending};
use crate::model::{Deal, DealKind, Instance, Money, has_moved_by};
use crate::plan::Change;
use crate::tencent::{ApiError, Client, deals};

/// The cloud takes a signature from a clock that is this far off.
const SKEW: SignedDuration = SignedDuration::from_mins(5);
/// How long an order may be under way, or a read may lag behind it.
pub const LOOK_BACK: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, Clone)]
pub struct Payment {
    pub order_ids: Vec<String>,
    pub amount: Money,
}

impl std::fmt::Display for Payment {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let orders = self.order_ids.join(" and ");
        write!(f, "order {orders} is paid, with {}", self.amount)
    }
}

/// `earlier` has the records known to be older than the order. Without it, the clock has to tell.
pub async fn payment(
    client: &Client,
    id: &str,
    pending: &Pending,
    earlier: Option<&[String]>,
) -> Result<Option<Payment>, ApiError> {
    let is_renewal = matches!(pending.goal, Goal::Renewed { .. });
    // Only a renewal can follow another like it within minutes.
    let slack = if is_renewal && earlier.is_none() {
        SignedDuration::ZERO
    } else {
        SKEW
    };
    let start = pending.at.checked_sub(slack).unwrap_or(pending.at);
    let deals = deals::since(client, Some(id), start).await?;
    let months = pending.goal.months().map(u16::from);
    let is_ours = |deal: &&Deal| {
        (deal.kind == DealKind::Renewal || (deal.kind == DealKind::Other && !is_renewal))
            && months.is_some_and(|months| deal.months.is_none_or(|it| it == months))
            && earlier.is_none_or(|earlier| !earlier.contains(&deal.id))
    };
    // What was paid for and then ended is no longer on its way.
    let standing = deals.rsplit(|deal| deal.kind == DealKind::TermEnded).next();
    let ours = Vec::from_iter(standing.into_iter().flatten().filter(is_ours));
    let mut paid = ours.iter().filter_map(|it| Some((it, it.paid.as_ref()?)));
    let Some((last, amount)) = paid.next_back() else {
        return Ok(None);
    };
    let parts = || {
        (ours.iter())
            .filter(|it| it.id == last.id || (it.group.is_some() && it.group == last.group))
    };
    Ok(Some(Payment {
        order_ids: parts().map(|it| it.id.clone()).collect(),
        amount: Money::total(parts().filter_map(|it| it.paid.as_ref()), &amount.currency),
    }))
}

/// The instance's records since shortly before the plan was made.
pub async fn recent(
    client: &Client,
    id: &str,
    planned_at: Timestamp,
) -> Result<Vec<Deal>, ApiError> {
    let now = client.gateway().now();
    let before = |time: Timestamp, span| time.checked_sub(span).unwrap_or(time);
    let start = before(planned_at.min(now), LOOK_BACK).max(before(now, deals::LONGEST_SPAN));
    deals::since(client, Some(id), start).await
}

/// Why the expiry on show may be about to move, so that it is no ground for a renewal.
pub fn unsettled(
    change: &Change,
    instance: &Instance,
    deals: &[Deal],
    planned_at: Timestamp,
) -> Option<String> {
    let renewals = || deals.iter().filter(|deal| deal.kind == DealKind::Renewal);
    if let Some(Deal { id, .. }) = renewals().find(|deal| !deal.is_delivered) {
        return Some(format!("the renewal order {id} for it is still under way"));
    }
    let expires = instance.expires?;
    let listed = instance.listing.as_ref().and_then(|it| it.expires);
    let since_plan = renewals()
        .filter(|deal| deal.created > Some(planned_at))
        .filter_map(|deal| deal.months);
    let months = since_plan.fold(0, u16::saturating_add);
    let lags = listed.is_some_and(|listed| has_moved_by(expires, listed, 1))
        || (change.expires).is_some_and(|from| !has_moved_by(from, expires, months));
    lags.then(|| "billing shows a renewal that its expiry does not show yet".to_owned())
}
