//! Orders that some run announced and did not settle, as the claims and the journal show them.

use std::collections::BTreeSet;

use futures_util::future::join_all;

use super::claims::{Claims, claimed_id};
use super::journal::{Entry, Journal, Stage};
use super::pending::Pending;
use super::records::{self, Payment};
use crate::fetch::{self, Sources};
use crate::model::Instance;
use crate::products;
use crate::tencent::tag::CLAIM_KEY;
use crate::tencent::{ApiError, Client};

/// All that stands open for one instance.
#[derive(Debug, Clone)]
pub struct Open {
    pub id: String,
    /// Its claims' values.
    pub(super) values: Vec<String>,
    pub(super) entry: Option<Entry>,
    /// Set by [`Self::look_up_payment`].
    pub(super) payment: Option<Payment>,
    /// The key may read billing's records, and they could not be had.
    are_records_down: bool,
}

impl Open {
    pub(super) fn new(account: &str, id: &str, claims: &[String], journal: &Journal) -> Self {
        Self {
            id: id.to_owned(),
            values: claims
                .iter()
                .filter(|it| claimed_id(it) == id)
                .cloned()
                .collect(),
            entry: journal.open_order(account, id),
            payment: None,
            are_records_down: false,
        }
    }

    pub(super) fn exists(&self) -> bool {
        !self.values.is_empty() || self.entry.is_some()
    }

    /// `None` for a value that this release cannot read.
    fn orders(&self) -> impl Iterator<Item = Option<Pending>> {
        let announced = self.values.iter().filter(|value| **value != self.id);
        (announced.map(|value| Pending::from_announcement(value)))
            .chain(self.entry.iter().map(|entry| Some(entry.pending())))
    }

    pub fn first_order(&self) -> Option<Pending> {
        self.orders().flatten().min_by_key(|order| order.at)
    }

    /// A lock with no announcement never has.
    pub(super) fn has_shown(&self, instance: &Instance) -> bool {
        self.orders().next().is_some()
            && (self.orders()).all(|it| it.is_some_and(|it| it.goal.has_shown(instance)))
    }

    /// Whether its only order is one that this directory's journal saw fail, or that the instance
    /// shows to have failed.
    pub(super) fn has_failed(&self, account: &str, instance: &Instance, journal: &Journal) -> bool {
        let Some(entry) = journal.latest(account, &self.id) else {
            return false;
        };
        let failed_request = instance.failed_operation.as_ref().map(|it| &it.request_id);
        let shows_failure = failed_request.is_some() && failed_request == entry.request_id.as_ref();
        let is_alone =
            (self.values.iter()).all(|it| *it == self.id || Some(it) == entry.claim.as_ref());
        let is_announced = entry
            .claim
            .as_ref()
            .is_some_and(|it| self.values.contains(it));
        is_alone
            && if entry.is_open() {
                shows_failure
            } else {
                entry.stage == Stage::Failed && is_announced
            }
    }

    /// Whether this directory sent the last of its orders, and so took over any before it.
    pub(super) fn is_ours(&self) -> bool {
        let Some(entry) = &self.entry else {
            return false;
        };
        (self.orders()).all(|order| order.is_some_and(|it| it.at <= entry.ordered_at))
            && (self.values.iter()).all(|it| *it == self.id || entry.claim.is_some())
    }

    pub(super) async fn look_up_payment(&mut self, client: &Client) {
        let Some(order) = self.first_order() else {
            return;
        };
        match records::payment(client, &self.id, &order, None).await {
            Ok(payment) => self.payment = payment,
            Err(error) => self.are_records_down = !error.is_denial(),
        }
    }

    /// Whether `--retry-unknown` may take it for never placed, once its payment has been looked up.
    pub(super) fn may_be_unplaced(&self) -> bool {
        self.payment.is_none() && !self.are_records_down
    }

    /// Closes it in the journal, and deletes its claim.
    pub(super) async fn close(
        &self,
        stage: Stage,
        claims: &Claims<'_>,
        journal: &Journal,
    ) -> Result<(), ApiError> {
        if let Some(entry) = &self.entry {
            journal.advance(entry.clone(), stage, None);
        }
        claims.release(&self.values).await
    }

    pub fn description(&self) -> String {
        let what = match self.first_order() {
            Some(order) => format!(
                "an order for it was sent at {}, {}, and has not shown",
                order.at.strftime("%F %T UTC"),
                order.goal
            ),
            None => "a runner claimed it for an order, and has not let go".to_owned(),
        };
        match &self.payment {
            Some(payment) => format!("{what}; {payment}"),
            None if self.are_records_down => format!("{what}; billing's records cannot be read"),
            None => what,
        }
    }

    async fn instance(&self, client: &Client) -> Option<Instance> {
        let (region, ids) = (self.first_order()?.region, [self.id.as_str()]);
        let found = fetch::reread(
            client,
            products::of_id(&self.id),
            Some(&region),
            &ids,
            Sources::Own,
        );
        found.await.ok()?.remove(&self.id)
    }
}

pub(super) fn advice(id: &str, is_paid: bool) -> String {
    if is_paid {
        return "it is never sent again; if the instance does not show it soon, give Tencent Cloud support the order's number".to_owned();
    }
    format!(
        "look for the order in the billing console; a later apply watches for it, and only --retry-unknown sends it again. \
         If it was never placed and is no longer wanted, run `apply --retry-unknown` where it was sent, \
         or delete the values of the tag {CLAIM_KEY} that start with {id}"
    )
}

impl std::fmt::Display for Open {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} has an earlier order whose outcome is unknown: {}; {}",
            self.id,
            self.description(),
            advice(&self.id, self.payment.is_some())
        )
    }
}

/// Each with the stage that it can be closed at, if its instance shows how it ended.
pub(super) async fn survey(
    client: &Client,
    account: &str,
    claims: &[String],
    journal: &Journal,
    is_wanted: impl Fn(&str) -> bool,
) -> Vec<(Open, Option<Stage>)> {
    let entries = journal.open_orders();
    let journalled = entries
        .iter()
        .filter(|it| it.account == account)
        .map(|it| it.id.as_str());
    let ids: BTreeSet<&str> = claims
        .iter()
        .map(|it| claimed_id(it))
        .chain(journalled)
        .collect();
    let looks = ids.into_iter().filter(|id| is_wanted(id)).map(async |id| {
        let mut open = Open::new(account, id, claims, journal);
        // What cannot be read now stays open.
        let ending = match open.instance(client).await {
            Some(instance) if open.has_shown(&instance) => Some(Stage::Done),
            Some(instance) if open.has_failed(account, &instance, journal) => Some(Stage::Failed),
            _ => None,
        };
        if ending.is_none() {
            open.look_up_payment(client).await;
        }
        (open, ending)
    });
    join_all(looks).await
}

/// Those whose outcome is unknown. It only reads.
pub async fn open_orders(
    client: &Client,
    account: &str,
    claims: &[String],
    journal: &Journal,
) -> Vec<Open> {
    let all = survey(client, account, claims, journal, |_| true)
        .await
        .into_iter();
    all.filter_map(|(open, ending)| ending.is_none().then_some(open))
        .collect()
}
