//! Learns how an order ended, from the instance and from billing's records. It is never sent again.

use std::time::Duration;

use rust_decimal::Decimal;
use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, sleep};

use super::state::{Halt, Purchase};
use crate::apply::applier::polling;
use crate::apply::journal::{Entry, Stage};
use crate::apply::open::{self, Open};
use crate::apply::pending::{Goal, Pending};
use crate::apply::records::{self, Payment};
use crate::apply::report::Trouble;
use crate::apply::till::{PLAN_AGAIN, with_margin};
use crate::apply::turns::{Pass, Trial};
use crate::model::Money;
use crate::tencent::{ApiError, Receipt};

/// How long the record of a purchase at an estimated price is waited for, once it has shown.
const RECORD_LAG: Duration = Duration::from_secs(30);

/// An order that was accepted, or got no clear answer.
pub struct Sent {
    pub pending: Pending,
    pub entry: Entry,
    pub answer: Result<Receipt, ApiError>,
    pub earlier_records: Option<Vec<String>>,
    pub claim: Vec<String>,
    /// Held by the first purchase at an estimated price.
    pub trial: Option<OwnedMutexGuard<()>>,
    /// Its place in its region's queue, which it keeps for as long as it is unclear.
    pub lane: Option<Pass>,
    pub place: Pass,
}

enum Fate {
    Shown,
    Failed(Trouble),
    Unknown(Trouble),
}

impl Purchase<'_> {
    pub async fn settle(&mut self, mut sent: Sent, superseded: &Open) -> Result<(), Halt> {
        let journal = self.applier.journal;
        let (stage, request_id) = match &sent.answer {
            Ok(receipt) => (Stage::Accepted, Some(receipt.request_id.clone())),
            Err(error) => (Stage::Unclear, error.request_id.clone()),
        };
        sent.entry.request_id.clone_from(&request_id);
        self.report.request_id = request_id;
        journal.advance(sent.entry.clone(), stage, None);
        match &sent.answer {
            Ok(_) => self.clear(&mut sent),
            Err(error) => self.tell(&error.into()),
        }
        let (mut payment, mut is_price_late) = (None, false);
        let fate = self.watch(&mut sent, &mut payment).await;
        if matches!(fate, Fate::Shown) {
            journal.advance(sent.entry.clone(), Stage::Done, None);
            self.clear(&mut sent);
            sent.claim.extend_from_slice(&superseded.values);
            self.rivals.clear();
            self.release(&sent.claim).await;
            if payment.is_none() {
                let record = self.await_record(&sent).await;
                is_price_late = matches!(record, Ok(None));
                payment = record.ok().flatten();
            }
        }
        if !matches!(fate, Fate::Failed(_)) {
            self.account_for(&sent, payment.as_ref());
        }
        if let Some((lock, product)) = sent.trial.take().zip(self.current.known_as) {
            match fate {
                Fate::Failed(_) => {}
                Fate::Shown if !is_price_late || self.applier.plan.max_spend.is_none() => {
                    let markup = (payment.as_ref())
                        .and_then(|it| it.amount.amount.checked_div(sent.entry.amount()));
                    let markup = markup.unwrap_or_default().max(Decimal::ONE);
                    (self.desk.turns).end_trial(product, Trial::Passed { markup }, lock);
                }
                _ => self.desk.turns.end_trial(product, Trial::Unsettled, lock),
            }
        }
        match fate {
            Fate::Shown => {
                sent.place.moved();
                self.report.count(sent.pending.goal);
                Ok(())
            }
            Fate::Failed(trouble) => {
                sent.place.moved();
                self.record_failure(sent.entry, None, superseded);
                self.release(&sent.claim).await;
                Err(Halt::End(trouble))
            }
            Fate::Unknown(mut trouble) => {
                sent.lane.into_iter().for_each(Pass::keep);
                sent.place.keep();
                if let Some(payment) = &payment {
                    trouble.message = format!("{}; {payment}", trouble.message);
                }
                trouble.hints = vec![open::advice(&self.change.id, payment.is_some())];
                Err(Halt::Unknown(trouble))
            }
        }
    }

    /// That a retry failed says nothing of the order before it, which is open again.
    pub fn record_failure(&self, entry: Entry, request_id: Option<&str>, superseded: &Open) {
        self.desk.till.correct(self.counted, Decimal::ZERO);
        let journal = self.applier.journal;
        match &superseded.entry {
            Some(earlier) => journal.advance(earlier.clone(), earlier.stage, None),
            None => journal.advance(entry, Stage::Failed, request_id),
        }
        if !superseded.exists() {
            self.desk.turns.clear(&self.change.id);
        }
    }

    /// The order is known to have been placed.
    fn clear(&self, sent: &mut Sent) {
        self.desk.turns.clear(&self.change.id);
        if let Some(lane) = sent.lane.take() {
            lane.moved();
        }
    }

    async fn watch(&mut self, sent: &mut Sent, payment: &mut Option<Payment>) -> Fate {
        let (deadline, mut backoff) = (self.applier.deadline(), polling());
        let mut trouble = sent.answer.as_ref().err().map(Trouble::from);
        loop {
            sleep(backoff.next_pause()).await;
            match self.refresh().await {
                Ok(()) if sent.pending.goal.has_shown(&self.current) => return Fate::Shown,
                Err(Halt::Wait(problem) | Halt::End(problem)) => {
                    trouble = trouble.or(Some(problem))
                }
                _ => {}
            }
            if let Some(failure) = self.current.failure_of(sent.entry.request_id.as_deref()) {
                return Fate::Failed(Trouble::failed_later(failure));
            }
            let is_late = Instant::now() >= deadline;
            if payment.is_none() && (sent.lane.is_some() || is_late) {
                *payment = self.look_up(sent).await.ok().flatten();
                if payment.is_some() {
                    self.clear(sent);
                }
            }
            if is_late {
                let trouble = trouble.unwrap_or_else(Trouble::unshown);
                return Fate::Unknown(trouble.outlasted(self.applier.timeout));
            }
        }
    }

    async fn look_up(&self, sent: &Sent) -> Result<Option<Payment>, ApiError> {
        if sent.pending.goal.months().is_none() {
            return Ok(None);
        }
        let earlier = sent.earlier_records.as_deref();
        records::payment(self.client, &self.change.id, &sent.pending, earlier).await
    }

    /// Only an estimate is worth waiting for: a quote is the price. An error means that the key
    /// may not read the records.
    async fn await_record(&mut self, sent: &Sent) -> Result<Option<Payment>, ApiError> {
        const UNCHECKED: &str =
            "what was really paid is not shown, and was not held against estimates and max_spend";
        let is_renewal = matches!(sent.pending.goal, Goal::Renewed { .. });
        let site = self.client.gateway().site();
        let is_estimate = sent.pending.goal.months().is_some()
            && self.current.is(|it| it.estimates(site, !is_renewal));
        // Under a limit, the other purchases at an estimate wait for this price.
        let is_awaited = sent.trial.is_some() && self.applier.plan.max_spend.is_some();
        let patience = if is_awaited {
            self.applier.timeout
        } else {
            RECORD_LAG.min(self.applier.timeout)
        };
        let (deadline, mut backoff) = (Instant::now() + patience, polling());
        loop {
            match self.look_up(sent).await {
                Ok(payment) if payment.is_some() || !is_estimate => return Ok(payment),
                Err(error) if error.is_denial() || !is_estimate => {
                    self.note(&error, UNCHECKED);
                    return Err(error);
                }
                _ => {}
            }
            let is_hopeless = self.desk.are_records_late.get() && !is_awaited;
            if Instant::now() >= deadline || is_hopeless || self.applier.is_stopping() {
                self.desk.are_records_late.set(true);
                let note = format!("billing did not list some orders in time, so {UNCHECKED}");
                self.report.notes.push(note);
                return Ok(None);
            }
            sleep(backoff.next_pause()).await;
        }
    }

    /// Counts what was really paid, and stops the purchases if that is far from what was expected.
    fn account_for(&mut self, sent: &Sent, payment: Option<&Payment>) {
        let Some(Payment { order_ids, amount }) = payment else {
            let deal = sent.answer.as_ref().ok().and_then(|it| it.deal.clone());
            self.report.order_ids.extend(deal);
            self.is_fully_billed = false;
            return;
        };
        self.report.order_ids.extend_from_slice(order_ids);
        let payments = self.report.paid.iter().chain([amount]);
        self.report.paid = Some(Money::total(payments, &amount.currency));
        self.desk.till.correct(self.counted, amount.amount);
        let is_off = |price: &&Money| {
            amount.currency != price.currency || amount.amount > with_margin(price).amount
        };
        if let Some(price) = sent.entry.price.as_ref().filter(is_off) {
            let id = &self.change.id;
            let message = format!("{id} cost {amount}, where {price} was expected");
            self.desk.till.close(&message, PLAN_AGAIN);
            self.report.message = Some(message);
        }
        let excess = self.desk.till.excess(Decimal::ZERO, &amount.currency);
        if let Some(excess) = excess.filter(|_| amount.amount > self.counted) {
            let message = format!("the run's purchases come to {excess}");
            self.applier.warn(&message);
        }
    }
}
