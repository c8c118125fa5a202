//! What the bills tell of the future: the rate of pay-as-you-go use, and prices without a quote.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use futures_util::future::try_join;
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

/// The prepaid bills of one account. No part of them is read twice.
pub struct Bills<'a> {
    client: &'a Client,
    /// How many pages a month of every product may have.
    pages: usize,
    /// A month's price by id, for each month and product code. No code stands for all.
    read: HashMap<(Date, Option<&'a str>), HashMap<String, Decimal>>,
}

impl<'a> Bills<'a> {
    pub fn new(client: &'a Client, instances: &[&Instance]) -> Self {
        let prepaid = instances.iter().filter(|it| it.charge_type.has_term());
        Self {
            client,
            pages: prepaid.count().div_ceil(PAGE_SIZE),
            read: HashMap::new(),
        }
    }

    /// By id, what a month cost at each one's last purchase or renewal, and what ended the search
    /// early. `done` is called for each month.
    pub async fn prices(
        &mut self,
        mut sought: Vec<&'a Instance>,
        done: impl Fn(),
    ) -> (HashMap<String, Decimal>, Option<ApiError>) {
        let mut prices = HashMap::new();
        let this = billing_day(self.client.gateway().now());
        for month in std::iter::successors(Some(this), |it| month_before(*it)).take(MONTHS_KEPT) {
            let codes = sought.iter().map(|it| it.listing.as_ref());
            let mut codes: BTreeSet<_> = codes.map(|it| Some(&*it?.product_code)).collect();
            // A call for each product pays only where the whole bill has more pages than that.
            let is_whole = self.read.contains_key(&(month, None));
            if is_whole || codes.contains(&None) || codes.len() >= self.pages.max(1) {
                codes = [None].into();
            }
            for code in codes {
                let found = match self.read.entry((month, code)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => match rows(self.client, month, code).await {
                        Ok(rows) => place.insert(latest_prices(rows.into_iter())),
                        Err(error) => return (prices, Some(error)),
                    },
                };
                prices.extend(sought.iter().filter_map(|it| found.remove_entry(&it.id)));
            }
            sought.retain(|it| !prices.contains_key(&it.id));
            done();
            if sought.is_empty() {
                break;
            }
        }
        (prices, None)
    }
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
