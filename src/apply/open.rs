//! Orders that some run announced and did not settle, as the claims and the journal show them.

use std::collections::BTreeSet;

use futures_util::future::join_all;

use super::claims::{Claims, claimed_id, values_on};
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
    /// Those of its orders that the instance shows, while a later one is still open.
    shown: Vec<Pending>,
}

impl Open {
    pub(super) fn new(account: &str, id: &str, claims: &[String], journal: &Journal) -> Self {
        Self {
            id: id.to_owned(),
            values: values_on(id, claims),
            entry: journal.open_order(account, id),
            payment: None,
            are_records_down: false,
            shown: Vec::new(),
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
        let awaited = self
            .orders()
            .flatten()
            .filter(|it| !self.shown.contains(it));
        awaited.min_by_key(|order| order.at)
    }

    /// The stage that it can be closed at, if its instance shows how it ended.
    pub(super) fn ending(&self, account: &str, of: &Instance, journal: &Journal) -> Option<Stage> {
        if self.has_shown(of) {
            return Some(Stage::Done);
        }
        let latest = journal.latest(account, &self.id)?;
        self.has_failed(&latest, of).then_some(Stage::Failed)
    }

    /// A lock with no announcement never has.
    fn has_shown(&self, instance: &Instance) -> bool {
        self.orders().next().is_some()
            && (self.orders()).all(|it| it.is_some_and(|it| it.goal.has_shown(instance)))
    }

    /// Whether its only order is one that this directory's journal saw fail, or that the instance
    /// shows to have failed.
    fn has_failed(&self, latest: &Entry, instance: &Instance) -> bool {
        let is_its_claim = |value: &String| Some(value) == latest.claim.as_ref();
        let is_alone = (self.values.iter()).all(|it| *it == self.id || is_its_claim(it));
        if latest.is_open() {
            is_alone && instance.failure_of(latest.request_id.as_deref()).is_some()
        } else {
            is_alone && latest.stage == Stage::Failed && self.values.iter().any(is_its_claim)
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

    pub(super) async fn look_up_payment(&mut self, client: &Client, of: Option<&Instance>) {
        let has_shown = |order: &Pending| of.is_some_and(|it| order.goal.has_shown(it));
        self.shown = self.orders().flatten().filter(has_shown).collect();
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
        let product = products::of_id(&self.id);
        let found = fetch::reread(client, product, Some(&region), &ids, Sources::Own);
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
        let (id, what) = (&self.id, self.description());
        let advice = advice(id, self.payment.is_some());
        write!(
            f,
            "{id} has an earlier order whose outcome is unknown: {what}; {advice}"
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
    let journalled = journal.open_ids(account);
    let mut ids: BTreeSet<&str> = claims.iter().map(|it| claimed_id(it)).collect();
    ids.extend(journalled.iter().map(String::as_str));
    let looks = ids.into_iter().filter(|id| is_wanted(id)).map(async |id| {
        let mut open = Open::new(account, id, claims, journal);
        // What cannot be read now stays open.
        let instance = open.instance(client).await;
        let ending = (instance.as_ref()).and_then(|it| open.ending(account, it, journal));
        if ending.is_none() {
            open.look_up_payment(client, instance.as_ref()).await;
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
    let all = survey(client, account, claims, journal, |_| true).await;
    let unknown = all.into_iter().filter(|(_, ending)| ending.is_none());
    unknown.map(|(open, _)| open).collect()
}
