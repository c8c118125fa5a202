//! Prices batches, and finds the instance at fault in one that is refused.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};

use futures_util::future::{join, join_all};
use futures_util::{StreamExt, stream};
use rust_decimal::Decimal;

use super::prices::{inquire, judge};
use crate::model::{
    Batch, Conversion, Inquiry, Instance, Money, Order, PURCHASE_MONTHS, Product, Quote, Renewal,
    Site, Sum, Term,
};
use crate::tencent::{ApiError, Client, ErrorKind};

/// Enough to fill the rate from one region, yet few enough to stop early when all is refused.
const BATCHES_IN_FLIGHT: usize = 5;
/// How many instances must each be refused alone before their whole batch is taken to be.
const SAMPLES: usize = 6;
/// A lane that fails this often before it gives any price is asked no more.
const PATIENCE: usize = 3 * SAMPLES;
/// The calls that an account may spend on looking for the instances at fault.
const SEARCH_BUDGET: usize = 1000;

/// What tends to fail together: one action in one region.
type Lane<'a> = (Option<&'static Product>, Inquiry, &'a str);

enum Health {
    Failing { failures: usize, reason: String },
    Working,
}

#[derive(Clone)]
struct Failure {
    reason: String,
    /// One instance can have caused it.
    may_be_one: bool,
}

pub struct Quoter<'a> {
    client: &'a Client,
    lanes: RefCell<HashMap<Lane<'a>, Health>>,
    budget: Cell<usize>,
    notes: RefCell<BTreeSet<String>>,
}

impl<'a> Quoter<'a> {
    pub fn new(client: &'a Client) -> Self {
        Self {
            client,
            lanes: RefCell::default(),
            budget: Cell::new(SEARCH_BUDGET),
            notes: RefCell::default(),
        }
    }

    /// The permissions that were missed.
    pub fn notes(&self) -> BTreeSet<String> {
        self.notes.take()
    }

    /// One sum for each batch, in their order. `done` is called as each is settled.
    pub async fn price(&self, batches: &[Batch<'a>], done: impl Fn()) -> Vec<Sum<'a>> {
        let mut lanes: BTreeMap<Lane, Vec<_>> = BTreeMap::new();
        for (position, batch) in batches.iter().enumerate() {
            let lane = lanes.entry(lane(batch)).or_default();
            lane.push((position, batch));
        }
        let settle = async |(position, batch): (usize, &Batch<'a>)| {
            let sum = self.settle(batch).await;
            done();
            (position, sum)
        };
        let runs = lanes.into_values().map(|batches| {
            stream::iter(batches)
                .map(&settle)
                .buffer_unordered(BATCHES_IN_FLIGHT)
                .collect::<Vec<_>>()
        });
        let sums: BTreeMap<_, _> = join_all(runs).await.into_iter().flatten().collect();
        sums.into_values().collect()
    }

    async fn settle(&self, batch: &Batch<'a>) -> Sum<'a> {
        if lane(batch).0.is_none() {
            let reason = "renewctl has no price call for this product";
            return Sum::unknown(&batch.instances, reason);
        }
        if let Some(Health::Failing { failures, reason }) = self.lanes.borrow().get(&lane(batch))
            && *failures >= PATIENCE
        {
            let reason = format!("not asked, as every quote before it failed: {reason}");
            return Sum::unknown(&batch.instances, &reason);
        }
        match self.ask(batch, &batch.instances).await {
            Ok(sum) => sum,
            Err(failure) => self.search(batch, &batch.instances, failure, false).await,
        }
    }

    /// Prices what it can of a part that has failed, by halves.
    async fn search(
        &self,
        batch: &Batch<'a>,
        part: &[&'a Instance],
        failure: Failure,
        some_have_prices: bool,
    ) -> Sum<'a> {
        if part.len() < 2 || !failure.may_be_one {
            return Sum::unknown(part, &failure.reason);
        }
        let give_up = |why: &str| Sum::unknown(part, &format!("{why}: {}", failure.reason));
        let Some(budget) = self.budget.get().checked_sub(2) else {
            return give_up("its batch was refused, and so many were that the search was ended");
        };
        self.budget.set(budget);
        let (first, second) = part.split_at(part.len() / 2);
        let answers = join(self.ask(batch, first), self.ask(batch, second)).await;
        if !some_have_prices
            && matches!(answers, (Err(_), Err(_)))
            && part.len() > SAMPLES
            && self.refuses_samples(batch, part).await
        {
            return give_up("its batch was refused, as was each instance tried alone");
        }
        let finish = async |half, answer| match answer {
            Ok(sum) => sum,
            Err(failure) => Box::pin(self.search(batch, half, failure, true)).await,
        };
        let (mut sum, rest) = join(finish(first, answers.0), finish(second, answers.1)).await;
        sum.add(rest);
        sum
    }

    async fn refuses_samples(&self, batch: &Batch<'a>, part: &[&'a Instance]) -> bool {
        let spread =
            (0..SAMPLES).filter_map(|step| part.get(step * (part.len() - 1) / (SAMPLES - 1)));
        for sample in spread {
            if self.ask(batch, &[sample]).await.is_ok() {
                return false;
            }
        }
        true
    }

    async fn ask(&self, batch: &Batch<'a>, part: &[&'a Instance]) -> Result<Sum<'a>, Failure> {
        let mut months = batch.months;
        let mut answer = self.call(batch, part, months).await;
        if let Some(shorter) = shorter_term(months).filter(|_| refuses_period(&answer)) {
            months = shorter;
            answer = self.call(batch, part, months).await;
        }
        if let Some(denial) = answer.as_ref().err().filter(|error| error.is_denial()) {
            (self.notes.borrow_mut()).insert(denial.note("some renewals have no quote"));
        }
        let may_be_one = answer.as_ref().err().is_none_or(may_be_one);
        let quote = judge(self.client, answer);
        // Such a refusal takes no longer than a price, so there is no reason to tire of it.
        let is_plain_refusal = batch.instances.len() == 1 && matches!(quote, Quote::Refused(_));
        let site = self.client.gateway().site();
        let result = match quote {
            Quote::Price(price) => Ok(scaled(site, batch, part, &price, months)),
            Quote::Refused(reason) | Quote::Failed(reason) | Quote::Unknown(reason) => {
                Err(Failure { reason, may_be_one })
            }
        };
        if !is_plain_refusal {
            self.record(lane(batch), part.len(), result.as_ref().err());
        }
        result
    }

    async fn call(
        &self,
        batch: &Batch<'a>,
        part: &[&Instance],
        months: u16,
    ) -> Result<Option<Money>, ApiError> {
        let Ok(months) = u8::try_from(months) else {
            return Ok(None);
        };
        let term = Term {
            months,
            renewal: Renewal::Auto,
        };
        let order = match batch.inquiry {
            Inquiry::Renewal => Order::Renew(term),
            Inquiry::Conversion { data_disks } => Order::Convert(Conversion {
                term: Some(term),
                data_disks,
            }),
        };
        inquire(self.client, part, order).await
    }

    fn record(&self, lane: Lane<'a>, size: usize, failure: Option<&Failure>) {
        let mut lanes = self.lanes.borrow_mut();
        let before = match lanes.get(&lane) {
            Some(Health::Working) => return,
            Some(Health::Failing { failures, .. }) => *failures,
            None => 0,
        };
        let health = failure.map_or(Health::Working, |Failure { reason, may_be_one }| {
            // A refused batch says little, as one instance in it is enough.
            let weight = if *may_be_one {
                usize::from(size == 1)
            } else {
                SAMPLES
            };
            Health::Failing {
                failures: before + weight,
                reason: reason.clone(),
            }
        });
        lanes.insert(lane, health);
    }
}

fn lane<'a>(batch: &Batch<'a>) -> Lane<'a> {
    let first = batch.instances.first();
    let region = first.and_then(|it| it.region.as_deref());
    let product = first.and_then(|it| it.known_as);
    (product, batch.inquiry, region.unwrap_or_default())
}

/// A CAM policy can deny single instances, and one odd instance can break the vendor's pricing.
fn may_be_one(error: &ApiError) -> bool {
    error.code.as_deref().is_some_and(|code| match error.kind {
        ErrorKind::Refused | ErrorKind::Busy | ErrorKind::Unclear => code != "ServiceUnavailable",
        _ => error.is_denial(),
    })
}

fn refuses_period(answer: &Result<Option<Money>, ApiError>) -> bool {
    let code = answer.as_ref().err().and_then(|error| error.code.as_ref());
    code.is_some_and(|code| code.contains("Period"))
}

/// For a period that is not on sale, the longest term on sale that divides it.
fn shorter_term(months: u16) -> Option<u16> {
    let terms = PURCHASE_MONTHS.into_iter().map(u16::from);
    let longest = terms.filter(|term| months.is_multiple_of(*term)).max();
    longest.filter(|term| *term < months)
}

/// The batch's period at the price of `quoted` months.
fn scaled<'a>(
    site: Site,
    batch: &Batch,
    part: &[&'a Instance],
    price: &Money,
    quoted: u16,
) -> Sum<'a> {
    let times = batch.months / quoted.max(1);
    let estimate = match lane(batch) {
        _ if times > 1 => Some(format!(
            "the vendor quotes no {} months, so it is priced as {times} times {quoted} months",
            batch.months
        )),
        (Some(product), inquiry, _) if product.estimates(site, inquiry != Inquiry::Renewal) => {
            Some(format!("it is priced as a new {} like it", product.noun))
        }
        _ => None,
    };
    let estimated = (part.iter()).filter_map(|instance| Some((*instance, estimate.clone()?)));
    Sum {
        amount: price.amount.saturating_mul(Decimal::from(times)),
        unpriced: Vec::new(),
        estimated: estimated.collect(),
    }
}
