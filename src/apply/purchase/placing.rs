//! The one way out for an order: turn, claim, fresh read and quote, journal, one request.

use std::time::Duration;

use rust_decimal::Decimal;
use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, sleep, timeout};

use super::settling::Sent;
use super::state::{Halt, Purchase};
use crate::apply::applier::Event;
use crate::apply::claims::Attempt;
use crate::apply::journal::{Entry, Stage};
use crate::apply::open::Open;
use crate::apply::pending::Pending;
use crate::apply::report::Trouble;
use crate::apply::turns::{MOST_UNCLEAR, Pass, Trial};
use crate::model::{Money, Order, Product};
use crate::products;
use crate::tencent::{ApiError, ErrorKind, Receipt};

/// However short the timeout, those in a queue give the ones ahead this long.
const SHORTEST_PATIENCE: Duration = Duration::from_secs(3);
/// How long a fresh read and quote may wait for other orders to be answered.
const FRESH_FOR: Duration = Duration::from_secs(2);
/// An older claim is looked at again before its order leaves. It is half the usual wait for a takeover.
const CLAIM_SURE_FOR: Duration = Duration::from_secs(5);
const GLANCE: Duration = Duration::from_millis(25);

/// A claim that this runner has won.
struct Held<'a> {
    announcement: String,
    superseded: &'a [String],
    since: Instant,
}

struct Answered {
    entry: Entry,
    answer: Result<Receipt, ApiError>,
    trial: Option<OwnedMutexGuard<()>>,
}

impl Purchase<'_> {
    /// Sends `order` once, and sees it through. `superseded` is what `--retry-unknown` passes over.
    pub async fn place(&mut self, order: Order, superseded: &Open) -> Result<(), Halt> {
        let turn = self.applier.unless_stopped(self.await_turn(order)).await;
        let (lane, place) = turn.ok_or_else(Halt::interrupted)??;
        let pending = Pending::new(order, &self.current, self.client.gateway().now());
        let announcement = pending.announcement(&self.change.id, fastrand::u32(..));
        let since = Instant::now();
        let claim = self.claim(order, &announcement, superseded).await;
        if matches!(claim, Err(Halt::Again)) {
            lane.moved();
        }
        let claim = claim?;
        let held = claim.contains(&announcement).then(|| Held {
            announcement,
            superseded: &superseded.values,
            since,
        });
        let sent = async {
            let applier = self.applier;
            let checked = applier.unless_stopped(self.check(order, &lane)).await;
            let checked = checked.ok_or_else(Halt::interrupted)??;
            let answered = self.send(order, &pending, checked.price, held).await?;
            match answered.answer {
                Err(error) if !error.kind.is_in_doubt() => {
                    Err(self.refused(answered.entry, &error, superseded))
                }
                _ => Ok((checked.earlier_records, answered)),
            }
        };
        let refusal = match sent.await {
            Ok((earlier_records, answered)) => {
                lane.widen();
                let sent = Sent {
                    pending,
                    entry: answered.entry,
                    answer: answered.answer,
                    earlier_records,
                    claim,
                    trial: answered.trial,
                    lane: Some(lane),
                    place,
                };
                return self.settle(sent, superseded).await;
            }
            Err(halt) => halt,
        };
        place.moved();
        self.release(&claim).await;
        Err(refusal)
    }

    fn estimated_product(&self, order: Order) -> Option<&'static Product> {
        let site = self.client.gateway().site();
        (self.current.known_as)
            .filter(|it| order.term().is_some() && it.estimates(site, order.is_conversion()))
    }

    fn check_open(&self, order: Order) -> Result<(), Halt> {
        let closed = self.desk.till.closed().filter(|_| order.term().is_some());
        closed.map_or(Ok(()), |trouble| Err(Halt::End(trouble)))
    }

    /// A place in its region's queue, and among the account's claims.
    async fn await_turn(&self, order: Order) -> Result<(Pass, Pass), Halt> {
        let (desk, id) = (self.desk, &self.change.id);
        let patience = self.applier.timeout.max(SHORTEST_PATIENCE);
        let stuck = |what: &str| {
            let hint = "apply again once the cloud answers and those orders are settled";
            Halt::End(Trouble::new(format!("it was not sent, as {what}"), hint))
        };
        let region = self.change.region.as_deref().unwrap_or_default();
        let lane = loop {
            self.check_open(order)?;
            let lane = desk.turns.region(region).enter(patience).await;
            self.check_open(order)?;
            let why = || format!("the orders ahead of it in {region} got no clear answer in time");
            let lane = lane.ok_or_else(|| stuck(&why()))?;
            match self.estimated_product(order).map(|it| desk.turns.trial(it)) {
                Some(Trial::Unsettled) => {
                    return Err(stuck(
                        "the first purchase at such an estimated price has not settled, or shown its real price",
                    ));
                }
                Some(Trial::Due(lock)) if lock.try_lock().is_err() => {
                    drop(lane);
                    drop(lock.lock().await);
                }
                _ => break lane,
            }
        };
        let deadline = Instant::now() + patience;
        while !desk.turns.has_room(id) {
            if Instant::now() >= deadline || desk.is_jammed.get() {
                desk.is_jammed.set(true);
                return Err(stuck(&format!(
                    "{MOST_UNCLEAR} orders of this account are open with no clear answer"
                )));
            }
            sleep(GLANCE).await;
            desk.forget_settled().await;
            lane.moved();
        }
        let place = std::rc::Rc::clone(&desk.turns.claims).enter(patience).await;
        self.check_open(order)?;
        let place = place.ok_or_else(|| stuck("too many orders before it have not shown"))?;
        Ok((lane, place))
    }

    /// The values to delete afterwards. None, if the key may not claim and the order may do without.
    async fn claim(
        &mut self,
        order: Order,
        announcement: &str,
        superseded: &Open,
    ) -> Result<Vec<String>, Halt> {
        let (claims, id) = (&self.desk.claims, &self.change.id);
        match claims.take(id, announcement, &superseded.values).await {
            Ok(Attempt::Won(values)) => Ok(values),
            Ok(Attempt::Lost(values)) => {
                self.rivals = values;
                Err(Halt::Again)
            }
            Err(error) if error.kind == ErrorKind::Access && order.is_conversion() => {
                self.note(&error, "instances were converted without a claim, and only this directory's journal kept an order from being sent twice");
                Ok(Vec::new())
            }
            Err(error) => {
                let trouble = match error.kind {
                    ErrorKind::Access => Trouble::new(
                        error
                            .note("it cannot be claimed, and no renewal is bought without a claim"),
                        "allow tag:CreateTag, tag:DeleteTag and tag:GetTagValues in the key's CAM policy",
                    ),
                    _ => Trouble {
                        message: format!("it cannot be claimed: {error}"),
                        hints: error.advice(),
                        ..Trouble::default()
                    },
                };
                Err(Halt::after(&error, trouble))
            }
        }
    }

    /// After an error, nothing was sent.
    async fn send(
        &mut self,
        order: Order,
        pending: &Pending,
        price: Option<Money>,
        held: Option<Held<'_>>,
    ) -> Result<Answered, Halt> {
        let (desk, change, applier) = (self.desk, self.change, self.applier);
        let write = (products::api(self.current.known_as))
            .and_then(|api| api.order(&pending.region, &self.current, order));
        let write = write.ok_or_else(|| Halt::replan("its product has no call for this order"))?;
        let admitted = applier.unless_stopped(self.client.admit(&write)).await;
        let admitted = admitted.ok_or_else(Halt::interrupted)?;
        let admitted = admitted.map_err(|error| Halt::after(&error, Trouble::from(&error)))?;
        let stale_at = Instant::now() + FRESH_FOR;
        while !desk.turns.has_room(&change.id) {
            if Instant::now() >= stale_at {
                return Err(Halt::Again);
            }
            sleep(GLANCE).await;
        }
        if let Some(held) = (held.as_ref()).filter(|it| it.since.elapsed() > CLAIM_SURE_FOR) {
            let holds = desk.claims.holds(&held.announcement, held.superseded);
            if timeout(CLAIM_SURE_FOR, holds).await != Ok(true) || !desk.turns.has_room(&change.id)
            {
                return Err(Halt::Again);
            }
        }
        // From here to the request there is no wait, so nothing that was checked can change.
        let (trial, markup) = match self.estimated_product(order).map(|it| desk.turns.trial(it)) {
            Some(Trial::Due(lock)) => (
                Some(lock.try_lock_owned().map_err(|_| Halt::Again)?),
                Decimal::ONE,
            ),
            Some(Trial::Unsettled) => return Err(Halt::Again),
            Some(Trial::Passed { markup }) => (None, markup),
            None => (None, Decimal::ONE),
        };
        self.counted = match order.term() {
            Some(_) => desk.till.spend(price.as_ref(), markup).map_err(Halt::End)?,
            None => Decimal::ZERO,
        };
        let entry = Entry {
            stage: Stage::Intended,
            ordered_at: self.client.gateway().now(),
            account: change.account.clone(),
            id: change.id.clone(),
            kind: change.kind,
            region: change.region.clone(),
            charge_type: change.after.charge_type,
            months: pending.goal.months(),
            price,
            plan_digest: applier.plan.digest.clone(),
            request_id: None,
            renews: self.current.expires.filter(|_| !order.is_conversion()),
            claim: held.map(|it| it.announcement),
        };
        (applier.journal.record(entry.clone())).map_err(|fault| {
            let hint = "no order is sent without its record; mend the journal and apply again";
            Halt::End(Trouble::new(fault, hint))
        })?;
        self.count_quoted(entry.amount());
        desk.adopt(&change.id);
        desk.turns.unclear.borrow_mut().insert(change.id.clone());
        (applier.on_event)(Event::Ordering(change, order));
        Ok(Answered {
            answer: admitted.send().await,
            entry,
            trial,
        })
    }

    fn count_quoted(&mut self, amount: Decimal) {
        self.quoted = self.quoted.saturating_add(amount);
        let planned = (self.change.cost.as_ref()).map_or(Decimal::ZERO, |it| it.amount);
        (self.desk.till).expect(self.index, planned.saturating_sub(self.quoted));
    }

    /// The cloud made it plain that nothing happened.
    fn refused(&mut self, entry: Entry, error: &ApiError, superseded: &Open) -> Halt {
        self.count_quoted(-entry.amount());
        self.record_failure(entry, error.request_id.as_deref(), superseded);
        if error.kind == ErrorKind::Money {
            let message = format!("the order for {} was refused: {error}", self.change.id);
            self.desk.till.close(&message, &error.advice().join("; "));
        }
        Halt::after(error, error.into())
    }
}
