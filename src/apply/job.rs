//! One instance's renewal settings on their way through. Every decision to send, wait or give up is made here.

use std::time::Duration;

use tokio::time::Instant;

use super::applier::{Applier, Event};
use super::progress::{Progress, next_order, progress};
use super::report::{Outcome, Report, Trouble};
use crate::model::Instance;
use crate::plan::Change;
use crate::tencent::{ApiError, ErrorKind, Receipt};

/// For this long after an order, a refused flag is taken for the cloud catching up.
const SETTLING: Duration = Duration::from_secs(60);
/// How often a write may end unclearly before it is only watched.
const MAX_UNCLEAR_WRITES: u8 = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The last read showed that a write is needed and can be made.
    Due,
    /// Nothing may be sent until a read shows that again.
    Waiting,
    /// A write was accepted.
    Confirming,
    Finished,
}

pub struct Job<'a> {
    applier: &'a Applier<'a>,
    pub index: usize,
    pub change: &'a Change,
    pub current: Instance,
    /// It was refused as busy, so must not hold up a batch again.
    pub goes_alone: bool,
    /// What its orders came to, and in the end the whole result.
    pub report: Report,
    phase: Phase,
    trouble: Option<Trouble>,
    unclear_writes: u8,
    has_written: bool,
    started: Instant,
    deadline: Option<Instant>,
}

impl<'a> Job<'a> {
    /// The change's orders, if it has any, have all shown on `current`.
    pub fn new(applier: &'a Applier<'a>, index: usize, current: Instance, report: Report) -> Self {
        let mut job = Self {
            applier,
            index,
            change: &applier.plan.changes[index],
            current,
            goes_alone: false,
            has_written: report.has_ordered(),
            report,
            phase: Phase::Waiting,
            trouble: None,
            unclear_writes: 0,
            started: Instant::now(),
            deadline: None,
        };
        job.assess();
        job
    }

    pub fn is_due(&self) -> bool {
        self.phase == Phase::Due
    }

    pub fn is_waiting(&self) -> bool {
        self.phase == Phase::Waiting
    }

    pub fn is_finished(&self) -> bool {
        self.phase == Phase::Finished
    }

    /// Whether this run has a write out whose fate it should still learn.
    pub fn is_in_flight(&self) -> bool {
        self.phase == Phase::Confirming || (self.is_waiting() && self.unclear_writes > 0)
    }

    /// Takes in a fresh read. `None` means that the instance was not in it.
    pub fn observe(&mut self, fresh: Option<Instance>) {
        let Some(mut fresh) = fresh else {
            let gone = Trouble::gone(self.change);
            return if self.is_in_flight() {
                self.note(gone)
            } else {
                self.give_up(gone)
            };
        };
        if fresh.listing.is_none() && fresh.charge_type.has_term() && self.current.listing.is_some()
        {
            if fresh.is(|product| product.blurs_expire) {
                // Without billing's word, "expire" would read as "manual".
                return self.wait(Trouble::replan("billing no longer lists it"));
            }
            fresh.listing = self.current.listing.take();
        }
        self.current = fresh;
        self.assess();
    }

    fn assess(&mut self) {
        let progress = progress(self.change, &self.current);
        let failure = self.current.failure_of(self.report.request_id.as_deref());
        let failure = failure.map(Trouble::failed_later);
        let has_acted = self.has_written || self.unclear_writes > 0;
        let is_ours_to_mend =
            self.report.has_ordered() && self.current.charge_type == self.change.after.charge_type;
        match (progress, self.phase, failure) {
            (Progress::Done, ..) if has_acted => self.finish(Outcome::Applied, None),
            (Progress::Done, ..) => self.finish(Outcome::Already, None),
            (_, Phase::Confirming, Some(failure)) => self.finish(Outcome::Failed, Some(failure)),
            (_, Phase::Confirming | Phase::Finished, _) => {}
            (Progress::Unsure(reason), ..) => self.wait(Trouble::unsure(reason)),
            _ if self.current.busy => self.wait(Trouble::busy()),
            // Half of our own write can show before the other half.
            (Progress::Diverged, ..) if !is_ours_to_mend && self.unclear_writes > 0 => {
                self.phase = Phase::Confirming
            }
            (Progress::Diverged, ..) if !is_ours_to_mend => {
                self.give_up(Trouble::diverged(self.change, &self.current));
            }
            _ if next_order(self.change, &self.current).is_some() => self.wait(Trouble::undone()),
            _ => self.phase = Phase::Due,
        }
    }

    /// Takes in the answer to a write.
    pub fn answered(&mut self, answer: Result<&Receipt, &ApiError>) {
        let error = match answer {
            Ok(receipt) => {
                self.report.request_id = Some(receipt.request_id.clone());
                (self.trouble, self.has_written) = (None, true);
                // Each step has the whole timeout to show.
                (self.phase, self.deadline) = (Phase::Confirming, Some(self.applier.deadline()));
                return;
            }
            Err(error) => error,
        };
        if !error.kind.is_in_doubt() {
            return self.turned_down(error);
        }
        self.unclear_writes += 1;
        self.report.request_id.clone_from(&error.request_id);
        self.trouble = None;
        self.wait(error.into());
        if self.unclear_writes >= MAX_UNCLEAR_WRITES || error.kind == ErrorKind::Garbled {
            self.phase = Phase::Confirming;
        }
    }

    /// The cloud made it plain that nothing happened.
    pub fn turned_down(&mut self, error: &ApiError) {
        let is_settling = self.change.has_orders() && self.started.elapsed() < SETTLING;
        if !(error.kind.may_pass() || (error.kind == ErrorKind::Refused && is_settling)) {
            return self.give_up(error.into());
        }
        self.goes_alone |= error.kind == ErrorKind::Busy;
        if error.kind == ErrorKind::Throttled {
            // Too ordinary to tell the user of.
            self.trouble = Some(error.into());
        }
        self.wait(error.into());
    }

    /// Holds back any write until the next read.
    pub fn wait(&mut self, trouble: Trouble) {
        if self.is_due() {
            self.phase = Phase::Waiting;
        }
        self.deadline.get_or_insert_with(|| self.applier.deadline());
        self.note(trouble);
    }

    fn note(&mut self, trouble: Trouble) {
        match &self.trouble {
            None => (self.applier.on_event)(Event::Waiting(self.change, &trouble.message)),
            Some(earlier) if earlier.outweighs(&trouble) => return,
            Some(_) => {}
        }
        self.trouble = Some(trouble);
    }

    /// Ends the job if it has waited as long as it may. One that is due still gets its turn.
    pub fn expire(&mut self) {
        let is_late = self.deadline.is_some_and(|it| Instant::now() >= it);
        if self.is_finished() || self.is_due() || !is_late {
            return;
        }
        let trouble = self.trouble.take().unwrap_or_else(Trouble::unshown);
        self.give_up(trouble.outlasted(self.applier.timeout));
    }

    /// Ends the job short of its goal, with the outcome that its history calls for.
    pub fn give_up(&mut self, trouble: Trouble) {
        let is_open = self.phase == Phase::Confirming || self.unclear_writes > 0;
        let outcome = self.report.outcome_after(&trouble, is_open);
        self.finish(outcome, Some(trouble));
    }

    fn finish(&mut self, outcome: Outcome, trouble: Option<Trouble>) {
        self.phase = Phase::Finished;
        self.report.outcome = outcome;
        if let Some(mut trouble) = trouble {
            if self.report.has_ordered() {
                let done = if self.report.converted {
                    "converted"
                } else {
                    "renewed"
                };
                let message = &trouble.message;
                trouble.message = format!("it is {done}, but its renewal is not set: {message}");
            }
            self.report.end(outcome, trouble);
        }
        (self.applier.on_event)(Event::Finished);
    }
}
