//! The one way out for an order: turn, claim, fresh read and quote, journal, one request.

use std::time::Duration;

use futures_util::future::OptionFuture;
use rust_decimal::Decimal;
use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, sleep};

use super::settling::Sent;
use super::state::{Halt, Purchase};
use crate::apply::applier::Event;
use crate::apply::claims::Attempt;
use crate::apply::journal::{Entry, Stage};
use crate::apply::open::Open;
use crate::apply::pending::Pending;
use crate::apply::progress::{next_order, progress};
use crate::apply::records;
use crate::apply::report::Trouble;
use crate::apply::till::{PLAN_AGAIN, with_margin};
use crate::apply::turns::{MOST_UNCLEAR, Pass, Trial};
use crate::model::{Money, Order, Product};
use crate::tencent::{ApiError, ErrorKind, Receipt};
use crate::{fetch, products};

/// However short the timeout, those in a queue give the ones ahead this long.
const SHORTEST_PATIENCE: Duration = Duration::from_secs(3);
/// How long a fresh read and quote may wait for other orders to be answered.
const FRESH_FOR: Duration = Duration::from_secs(2);
const GLANCE: Duration = Duration::from_millis(25);

/// What the checks before an order found.
struct Checked {
    price: Option<Money>,
    /// The instance's records from before the order, where they were read.
    earlier_records: Option<Vec<String>>,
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
        let claim = self.claim(order, &announcement, superseded).await;
        if matches!(claim, Err(Halt::Again)) {
            lane.moved();
        }
        let claim = claim?;
        let announced = claim.contains(&announcement).then_some(announcement);
        let sent = async {
            let applier = self.applier;
            let checked = applier.unless_stopped(self.check(order, &lane)).await;
            let checked = checked.ok_or_else(Halt::interrupted)??;
            let answered = self.send(order, &pending, checked.price, announced).await?;
            Ok((checked.earlier_records, answered))
        };
        let refusal = match sent.await {
            Ok((
                _,
                Answered {
                    entry,
                    answer: Err(error),
                    ..
                },
            )) if !error.kind.is_in_doubt() => self.refused(entry, &error, superseded),
            Ok((
                earlier_records,
                Answered {
                    entry,
                    answer,
                    trial,
                },
            )) => {
                lane.widen();
                let sent = Sent {
                    pending,
                    entry,
                    answer,
                    earlier_records,
                    claim,
                    trial,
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
            Halt::End(Trouble::new(
                format!("it was not sent, as {what}"),
                "apply again once the cloud answers and those orders are settled",
            ))
        };
        let region = self.change.region.as_deref().unwrap_or_default();
        let lane = loop {
            self.check_open(order)?;
            let lane = desk.turns.region(region).enter(patience).await;
            self.check_open(order)?;
            let lane = lane.ok_or_else(|| {
                stuck(&format!(
                    "the orders ahead of it in {region} got no clear answer in time"
                ))
            })?;
            match self.estimated_product(order).map(|it| desk.turns.trial(it)) {
                Some(Trial::Unsettled) => {
                    return Err(stuck(
                        "the first purchase at such an estimated price has not settled",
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
        Ok((
            lane,
            place.ok_or_else(|| stuck("too many orders before it have not shown"))?,
        ))
    }

    /// The values to delete afterwards. None, if the key may not claim and the order may do without.
    async fn claim(
        &mut self,
        order: Order,
        announcement: &str,
        superseded: &Open,
    ) -> Result<Vec<String>, Halt> {
        let id = &self.change.id;
        match self
            .desk
            .claims
            .take(id, announcement, &superseded.values)
            .await
        {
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
                Err(if error.kind.may_pass() {
                    Halt::Wait(trouble)
                } else {
                    Halt::End(trouble)
                })
            }
        }
    }

    /// Reads the instance, its price and the balance afresh, now that no other runner can order.
    async fn check(&mut self, order: Order, lane: &Pass) -> Result<Checked, Halt> {
        let (desk, client, change) = (self.desk, self.client, self.change);
        let (planned_at, is_paid) = (self.applier.plan.created_at, order.term().is_some());
        let known = (self.current.expires, progress(change, &self.current));
        // Before the instance, so that whatever they show has had the time to reach it.
        let deals = OptionFuture::from(
            (!order.is_conversion()).then(|| records::recent(client, &change.id, planned_at)),
        )
        .await;
        self.refresh().await?;
        lane.moved();
        let is_as_known = known == (self.current.expires, progress(change, &self.current));
        if !is_as_known || self.current.busy || next_order(change, &self.current) != Some(order) {
            return Err(Halt::Again);
        }
        let deals = deals.transpose().unwrap_or_else(|error| {
            self.note(
                &error,
                "renewals that others had under way were not looked for",
            );
            None
        });
        if let Some(reason) = records::unsettled(
            change,
            &self.current,
            deals.as_deref().unwrap_or_default(),
            planned_at,
        )
        .filter(|_| !order.is_conversion())
        {
            return Err(Halt::Wait(Trouble::new(reason, "plan again once it shows")));
        }
        let earlier_records = deals.map(|deals| deals.into_iter().map(|it| it.id).collect());
        if !is_paid {
            return Ok(Checked {
                price: None,
                earlier_records,
            });
        }
        let balance =
            OptionFuture::from(desk.account.check_balance.then(|| fetch::balance(client)));
        let (quote, balance, currency) = tokio::join!(
            fetch::quote(client, &self.current, order),
            balance,
            desk.currency()
        );
        let site = client.gateway().site();
        let named = client
            .currency_named()
            .filter(|it| it != site.currency())
            .map(fetch::Currency::Other);
        if let Some(objection) = named.as_ref().unwrap_or(currency).objection(site) {
            return Err(Halt::End(desk.till.close(&objection, PLAN_AGAIN)));
        }
        let approved = self.approved_price(order)?;
        let price = (desk.till.check_price(change, quote, approved.as_ref())).map_err(Halt::End)?;
        if let Some(balance) = balance {
            let amount = price.as_ref().map(|it| it.amount).unwrap_or_default();
            (desk.till.check_balance(self.index, amount, balance)).map_err(Halt::End)?;
        }
        Ok(Checked {
            price,
            earlier_records,
        })
    }

    /// The most that this order may cost. `None` if the plan showed its price as unknown.
    fn approved_price(&self, order: Order) -> Result<Option<Money>, Halt> {
        let (Order::Renew(term), Some(extension)) = (order, &self.change.extension) else {
            return Ok(self.change.conversion_cost());
        };
        if self.report.renewed_months + u16::from(term.months) > extension.months {
            return Err(Halt::End(Trouble::new(
                "it needs more months than the plan showed",
                PLAN_AGAIN,
            )));
        }
        let long_enough = extension
            .orders
            .iter()
            .filter(|it| it.months >= term.months);
        let planned = long_enough
            .min_by_key(|it| it.months)
            .and_then(|it| it.cost.as_ref());
        // After a conversion the plan had only an estimate, and this is the first real quote.
        let limit = |cost: &Money| {
            if self.change.conversion.is_some() {
                with_margin(cost)
            } else {
                cost.clone()
            }
        };
        let left = (self.change.cost.as_ref())
            .map(|total| limit(total).amount.saturating_sub(self.quoted));
        Ok(planned.map(limit).map(|it| {
            Money::new(
                left.map_or(it.amount, |left| left.min(it.amount)),
                &it.currency,
            )
        }))
    }

    /// After an error, nothing was sent.
    async fn send(
        &mut self,
        order: Order,
        pending: &Pending,
        price: Option<Money>,
        claim: Option<String>,
    ) -> Result<Answered, Halt> {
        let (desk, change, applier) = (self.desk, self.change, self.applier);
        let write = (products::api(self.current.known_as))
            .and_then(|api| api.order(&pending.region, &self.current, order));
        let write = write.ok_or_else(|| {
            Halt::End(Trouble::new(
                "its product has no call for this order",
                PLAN_AGAIN,
            ))
        })?;
        let admitted = applier.unless_stopped(self.client.admit(&write)).await;
        let admitted =
            (admitted.ok_or_else(Halt::interrupted)?).map_err(|error| Halt::after(&error))?;
        let stale_at = Instant::now() + FRESH_FOR;
        while !desk.turns.has_room(&change.id) {
            if Instant::now() >= stale_at {
                return Err(Halt::Again);
            }
            sleep(GLANCE).await;
        }
        // From here to the request there is no wait, so nothing that was checked can change.
        let trial = match self.estimated_product(order).map(|it| desk.turns.trial(it)) {
            Some(Trial::Due(lock)) => Some(lock.try_lock_owned().map_err(|_| Halt::Again)?),
            Some(Trial::Unsettled) => return Err(Halt::Again),
            Some(Trial::Passed) | None => None,
        };
        if order.term().is_some() {
            desk.till.spend(price.as_ref()).map_err(Halt::End)?;
        }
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
            claim,
        };
        (applier.journal.record(entry.clone())).map_err(|fault| {
            Halt::End(Trouble::new(
                fault,
                "no order is sent without its record; mend the journal and apply again",
            ))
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
        let planned = self
            .change
            .cost
            .as_ref()
            .map(|it| it.amount)
            .unwrap_or_default();
        self.desk
            .till
            .expect(self.index, planned.saturating_sub(self.quoted));
    }

    /// The cloud made it plain that nothing happened.
    fn refused(&mut self, entry: Entry, error: &ApiError, superseded: &Open) -> Halt {
        self.count_quoted(-entry.amount());
        self.record_failure(entry, error.request_id.as_deref(), superseded);
        if error.kind == ErrorKind::Money {
            let message = format!("the order for {} was refused: {error}", self.change.id);
            self.desk.till.close(&message, &error.advice().join("; "));
        }
        Halt::after(error)
    }
}
