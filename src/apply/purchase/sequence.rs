//! Takes a change through its orders, one at a time, and never past an order that is still open.

use std::time::Duration;

use rust_decimal::Decimal;
use tokio::time::{Instant, sleep};

use super::desk::Desk;
use super::state::{Halt, Purchase};
use crate::apply::applier::{Event, polling};
use crate::apply::journal::Stage;
use crate::apply::open::{self, Open};
use crate::apply::progress::{Progress, next_order, progress};
use crate::apply::records::LOOK_BACK;
use crate::apply::report::{Outcome, Report, Trouble};
use crate::model::{Instance, Order, billing_day, has_moved_by};
use crate::plan::{Change, State};
use crate::tencent::{Client, ErrorKind};

/// A claim is watched this long before it is taken over, so that runners which start together
/// contend for the same one, and do not take over each other's.
const TAKEOVER_DELAY: Duration = Duration::from_secs(10);
/// How often an order may go back to its start before that counts as waiting.
const FREE_RESTARTS: u8 = 20;
/// How long billing gets to show a renewal, and so whether that has reset the period.
const BILLING_LAG: Duration = Duration::from_secs(30);

/// Gives the instance once all its orders have shown, with what they came to; or else the final result.
pub async fn make<'a>(
    desk: &'a Desk<'a>,
    client: &'a Client,
    index: usize,
    current: Instance,
) -> Result<(Instance, Report), Box<Report>> {
    let change = &desk.applier.plan.changes[index];
    let mut purchase = Purchase {
        desk,
        applier: desk.applier,
        client,
        index,
        change,
        current,
        report: Report::new(change, Outcome::NotAttempted),
        rivals: Vec::new(),
        quoted: Decimal::ZERO,
        counted: Decimal::ZERO,
        is_fully_billed: true,
        has_watched: false,
    };
    let result = purchase.run().await;
    desk.till.expect(index, Decimal::ZERO);
    if !purchase.is_fully_billed {
        purchase.report.paid = None;
    }
    let Err((is_open, mut trouble)) = result else {
        purchase.await_billing().await;
        purchase.remark_on_shortfall();
        return Ok((purchase.current, purchase.report));
    };
    let outcome = purchase.report.outcome_after(&trouble, is_open);
    if purchase.report.has_ordered() {
        trouble.message = format!("only some of its orders went through: {}", trouble.message);
        purchase.await_billing().await;
        purchase.remark_on_settings(&mut trouble);
    }
    (desk.applier.on_event)(Event::Finished);
    purchase.report.end(outcome, trouble);
    Err(Box::new(purchase.report))
}

impl Purchase<'_> {
    /// An error says whether an order is left open.
    async fn run(&mut self) -> Result<(), (bool, Trouble)> {
        let applier = self.applier;
        let at_start = applier.unless_stopped(self.desk.claims_at_start()).await;
        let at_start = at_start.ok_or((false, Trouble::interrupted()))?;
        self.rivals = self.open(at_start).values;
        let started = Instant::now();
        let (mut backoff, mut deadline) = (polling(), None);
        let mut last: Option<(bool, Trouble)> = None;
        let (mut read, mut restarts) = (Ok(()), 0..FREE_RESTARTS);
        loop {
            let step = match read {
                Ok(()) => self.step(at_start, started).await,
                Err(halt) => Err(halt),
            };
            let was_open = last.as_ref().is_some_and(|(is_open, _)| *is_open);
            let waiting = match step {
                Ok(true) => return Ok(()),
                Ok(false) => {
                    (backoff, deadline, last, read) = (polling(), None, None, Ok(()));
                    continue;
                }
                Err(Halt::End(trouble)) => {
                    let is_unsent = was_open && trouble.code.is_none();
                    return Err((is_unsent && self.open(&self.rivals).exists(), trouble));
                }
                Err(Halt::Unknown(trouble)) => return Err((true, trouble)),
                Err(Halt::Again) if restarts.next().is_some() => None,
                Err(Halt::Again) => Some((
                    false,
                    Trouble::new("it keeps changing, or being claimed", "apply again"),
                )),
                Err(Halt::Watch(trouble)) => Some((true, trouble)),
                Err(Halt::Wait(trouble)) => Some((self.open(&self.rivals).exists(), trouble)),
            };
            if let Some((is_open, trouble)) = waiting {
                let is_throttled =
                    trouble.code.as_deref().map(ErrorKind::of) == Some(ErrorKind::Throttled);
                if last.is_none() && !is_throttled {
                    self.tell(&trouble);
                }
                let earlier = (last.take()).filter(|(_, it)| it.outweighs(&trouble) && !is_open);
                let trouble = earlier.map_or(trouble, |(_, earlier)| earlier);
                if Instant::now() >= *deadline.get_or_insert_with(|| self.applier.deadline()) {
                    return Err((is_open, trouble.outlasted(self.applier.timeout)));
                }
                last = Some((is_open, trouble));
            }
            let look = async {
                sleep(backoff.next_pause()).await;
                self.look_again().await
            };
            let looked = applier.unless_stopped(look).await;
            read = looked.unwrap_or_else(|| Err(Halt::interrupted()));
        }
    }

    fn open(&self, claims: &[String]) -> Open {
        let Change { account, id, .. } = self.change;
        Open::new(account, id, claims, self.applier.journal)
    }

    /// The claims come first: once one is gone, what its order did is there to be read.
    async fn look_again(&mut self) -> Result<(), Halt> {
        if !self.rivals.is_empty() {
            let values = self.desk.claims.on(&self.change.id).await;
            self.rivals = values.unwrap_or_else(|_| std::mem::take(&mut self.rivals));
        }
        self.refresh().await
    }

    /// Says whether all its orders have shown.
    async fn step(&mut self, at_start: &[String], started: Instant) -> Result<bool, Halt> {
        let mut open = self.open(&self.rivals);
        if self.close_if_ended(&open).await {
            open = self.open(&[]);
        }
        let progress = progress(self.change, &self.current);
        let is_ours_to_mend = self.report.has_ordered()
            && self.current.charge_type == self.change.after.charge_type
            && !self.current.isolated;
        if let Progress::Unsure(reason) = progress {
            return Err(Halt::Wait(Trouble::unsure(reason)));
        }
        let Some(order) = next_order(self.change, &self.current) else {
            return Ok(true);
        };
        if self.would_repeat(order) {
            return Err(Halt::Wait(Trouble::undone()));
        }
        if open.exists() {
            open.look_up_payment(self.client, Some(&self.current)).await;
            let delay = TAKEOVER_DELAY.min(self.applier.timeout / 2);
            let has_waited = open.values.is_empty() || started.elapsed() >= delay;
            let is_old = open.values.iter().all(|value| at_start.contains(value));
            if !(self.applier.retry_unknown && has_waited && is_old && open.may_be_unplaced()) {
                self.report.request_id = open.entry.as_ref().and_then(|it| it.request_id.clone());
                if let Some(payment) = &open.payment {
                    self.report.order_ids.clone_from(&payment.order_ids);
                }
                self.has_watched = true;
                let advice = open::advice(&open.id, open.payment.is_some());
                return Err(Halt::Watch(Trouble::new(open.description(), &advice)));
            }
        }
        if self.current.busy {
            return Err(Halt::Wait(Trouble::busy()));
        }
        if progress == Progress::Diverged && !is_ours_to_mend {
            return Err(Halt::End(Trouble::diverged(self.change, &self.current)));
        }
        if open.exists() {
            let (id, what) = (&open.id, open.description());
            let warning = format!("--retry-unknown passes over an open order of {id}: {what}");
            self.applier.warn(&warning);
        }
        self.place(order, &open).await.map(|()| false)
    }

    /// A read that lags can show the instance as it was before an order that has been seen.
    fn would_repeat(&self, order: Order) -> bool {
        if order.is_conversion() {
            return self.report.converted;
        }
        let now = self.client.gateway().now();
        let latest = (self.applier.journal).latest(&self.change.account, &self.change.id);
        latest.is_some_and(|entry| {
            let is_recent = now.duration_since(entry.ordered_at) < LOOK_BACK;
            entry.stage == Stage::Done && is_recent && entry.renews >= self.current.expires
        })
    }

    /// Settles an earlier run's order if the instance shows how it ended.
    async fn close_if_ended(&mut self, open: &Open) -> bool {
        let journal = self.applier.journal;
        let ending = open.ending(&self.change.account, &self.current, journal);
        let Some(stage) = ending.filter(|_| open.exists()) else {
            return false;
        };
        // One from this directory's journal counts as this run's own, if the run saw it show.
        if let Some(entry) =
            (open.entry.as_ref()).filter(|_| stage == Stage::Done && self.has_watched)
        {
            self.report.count(entry.pending().goal);
            self.is_fully_billed = false;
        }
        if let Err(error) = open.close(stage, &self.desk.claims, journal).await {
            self.note_claim_left(&error);
        }
        self.desk.turns.clear(&open.id);
        self.rivals.clear();
        true
    }

    /// Whoever renewed it, billing's period is from before that until its expiry has caught up.
    async fn await_billing(&mut self) {
        let deadline = Instant::now() + BILLING_LAG.min(self.applier.timeout);
        let mut backoff = polling();
        let lags = |it: &Instance| {
            let listed = it.listing.as_ref().and_then(|listing| listing.expires);
            (listed.zip(it.expires)).is_some_and(|(listed, own)| has_moved_by(listed, own, 1))
        };
        while self.change.extension.is_some() && lags(&self.current) && Instant::now() < deadline {
            sleep(backoff.next_pause()).await;
            if self.applier.is_stopping() || self.refresh().await.is_err() {
                break;
            }
        }
    }

    /// An order can reset what the config leaves unset, and a new plan would not know of it.
    fn remark_on_settings(&self, trouble: &mut Trouble) {
        let wanted = self.change.after;
        let state = State::of(&self.current, wanted.renewal_period.is_some());
        if state != wanted {
            trouble.message += &format!("; they left it {state}, where the plan wants {wanted}");
            let hint =
                "to get those settings, apply the same saved plan again, or set them in the config";
            trouble.hints.push(hint.to_owned());
        }
    }

    fn remark_on_shortfall(&mut self) {
        let goal = self.change.extension.as_ref().map(|it| it.paid_through);
        if let Some(expires) = self.current.expires.filter(|it| Some(*it) < goal) {
            self.report.message = Some(format!(
                "it has the planned months, but by the cloud's calendar they end on {}, short of the date",
                billing_day(expires)
            ));
            let hint = "plan again to see what another month costs";
            self.report.hints.push(hint.to_owned());
        }
    }
}
