//! What the bills tell of the future: the rate of pay-as-you-go use, and prices without a quote.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use futures_util::future::{try_join, try_join_all};
use jiff::Timestamp;
use jiff::civil::Date;
use rust_decimal::Decimal;

use crate::model::{Deadline, Instance, SECONDS_A_MONTH, billing_day};
use crate::tencent::bills::{self, MONTHS_KEPT, PAGE_SIZE, Row};
use crate::tencent::{ApiError, Client};

/// The limit was once this, so a page that is no shorter may have another after it.
const SHORTEST_FULL_PAGE: usize = 100;

/// A month of use, at the rate since the last month began. The error is a note.
pub async fn usage_per_month(client: &Client) -> Result<Decimal, String> {
    const CONSEQUENCE: &str = "pay-as-you-go use is not counted";
    let now = client.gateway().now();
    let this = billing_day(now).first_of_month();
    let last = month_before(this).unwrap_or(this);
    let costs = try_join(bills::usage(client, last), bills::usage(client, this)).await;
    let (Some(earlier), Some(later)) = costs.map_err(|error| error.note(CONSEQUENCE))? else {
        return Err(format!(
            "the bills are not ready, so {CONSEQUENCE}; try again in ten minutes"
        ));
    };
    let start = Deadline::Day(if earlier.is_zero() { this } else { last }).start();
    let seconds = now.duration_since(start).as_secs().max(86_400);
    let months = Decimal::from(seconds) / Decimal::from(SECONDS_A_MONTH);
    let rate = earlier.saturating_add(later).checked_div(months);
    Ok(rate.unwrap_or(Decimal::MAX).max(Decimal::ZERO).round_dp(2))
}

/// By id, what a month cost at each one's last purchase or renewal, and what ended the search early.
///
/// `prepaid` is how many instances the bills may hold. `done` is called for each month read.
pub async fn billed_prices(
    client: &Client,
    mut sought: Vec<&Instance>,
    prepaid: usize,
    done: impl Fn(),
) -> (HashMap<String, Decimal>, Option<ApiError>) {
    let mut prices = HashMap::new();
    let this = billing_day(client.gateway().now());
    for month in std::iter::successors(Some(this), |it| month_before(*it)).take(MONTHS_KEPT) {
        if sought.is_empty() {
            break;
        }
        let codes = sought.iter().map(|it| it.listing.as_ref());
        let mut codes: BTreeSet<_> = codes.map(|it| Some(&*it?.product_code)).collect();
        // A call for each product pays only where the whole bill has more pages than that.
        if codes.contains(&None) || codes.len() >= prepaid.div_ceil(PAGE_SIZE) {
            codes = [None].into();
        }
        let mut found = match try_join_all(codes.iter().map(|it| rows(client, month, *it))).await {
            Ok(rows) => latest_prices(rows.into_iter().flatten()),
            Err(error) => return (prices, Some(error)),
        };
        prices.extend(sought.iter().filter_map(|it| found.remove_entry(&it.id)));
        sought.retain(|it| !prices.contains_key(&it.id));
        done();
    }
    (prices, None)
}

fn month_before(day: Date) -> Option<Date> {
    Some(day.first_of_month().yesterday().ok()?.first_of_month())
}

/// A set, since a bill that grows while it is paged repeats rows.
async fn rows(client: &Client, month: Date, code: Option<&str>) -> Result<HashSet<Row>, ApiError> {
    let (mut all, mut offset, mut context) = (HashSet::new(), 0, None);
    loop {
        let (page, next) = bills::prepaid(client, month, code, offset, context).await?;
        let (length, before) = (page.len(), all.len());
        all.extend(page);
        if length < SHORTEST_FULL_PAGE || all.len() == before {
            return Ok(all);
        }
        (offset, context) = (offset + length, next);
    }
}

/// One payment can have several rows. A term that was free says nothing of the next.
fn latest_prices(rows: impl Iterator<Item = Row>) -> HashMap<String, Decimal> {
    let mut payments = BTreeMap::new();
    for row in rows {
        if let Some(term) = row.term {
            let sum = (payments.entry((term, row.id))).or_insert(Some(Decimal::ZERO));
            *sum = sum.and_then(|sum| sum.checked_add(row.cost?));
        }
    }
    let prices = payments.into_iter().filter_map(|((term, id), cost)| {
        let price = cost?.checked_div(months_of(term))?;
        (price > Decimal::ZERO).then_some((id, price))
    });
    prices.collect()
}

/// Calendar months differ in length, so what is within a few days of whole months is those.
fn months_of((start, end): (Timestamp, Timestamp)) -> Decimal {
    let seconds = end.duration_since(start).as_secs().max(0);
    let months = Decimal::from(seconds) / Decimal::from(SECONDS_A_MONTH);
    if (months - months.round()).abs() < Decimal::new(15, 2) {
        months.round()
    } else {
        months
    }
}
