//! One change on its way through. Every decision to send, wait or give up is made here.

use std::time::Duration;

use tokio::time::Instant;

use super::journal::{Order, Stage};
use super::recheck::{Progress, divergence, progress};
use super::report::{Outcome, Report, Trouble};
use super::run::{Applier, Event};
use crate::model::{Instance, Kind};
use crate::plan::Change;
use crate::tencent::{ApiError, ErrorKind};

/// For this long after a conversion, a refused flag is taken for the cloud catching up.
const SETTLING: Duration = Duration::from_secs(60);
/// How often a free write may end unclearly before it is only watched.
const MAX_UNCLEAR_WRITES: u8 = 5;
const CHECK_ORDER: &str = "look for the order in the billing console; a later apply watches for it, and only --retry-unknown sends it again";

#[derive(Debug, Clone, PartialEq, Eq)]
enum Phase {
    /// The last read showed that a write is needed and can be made.
    Due,
    /// Nothing may be sent until a read shows that again.
    Waiting,
    /// A free write was accepted.
    Confirming,
    /// A conversion may be under way, and is never sent again. `inherited` from an earlier run.
    Ordered {
        inherited: bool,
    },
    Finished,
}

pub struct Job<'a> {
    applier: &'a Applier<'a>,
    pub index: usize,
    pub change: &'a Change,
    pub current: Instance,
    /// It was refused as busy, so must not hold up a batch again.
    pub goes_alone: bool,
    phase: Phase,
    /// Of the write that is being watched, or was last made.
    request_id: Option<String>,
    trouble: Option<Trouble>,
    /// An earlier run's unclear order, which `--retry-unknown` passes over.
    superseded: Option<Order>,
    unclear_writes: u8,
    has_written: bool,
    converted_at: Option<Instant>,
    deadline: Option<Instant>,
}

impl<'a> Job<'a> {
    pub fn new(
        applier: &'a Applier<'a>,
        index: usize,
        change: &'a Change,
        current: Instance,
    ) -> Self {
        let mut job = Self {
            applier,
            index,
            change,
            current,
            goes_alone: false,
            phase: Phase::Waiting,
            request_id: None,
            trouble: None,
            superseded: None,
            unclear_writes: 0,
            has_written: false,
            converted_at: None,
            deadline: None,
        };
        let earlier = (applier.journal.open_order(change)).filter(|_| job.needs_conversion());
        if applier.retry_unknown {
            job.superseded = earlier;
        } else if let Some(order) = earlier {
            let message = format!(
                "an order for it was sent at {} and has not shown",
                order.ordered_at.strftime("%F %T UTC")
            );
            job.request_id = order.request_id;
            job.watch(Phase::Ordered { inherited: true });
            job.note(Trouble::new(message, CHECK_ORDER));
        }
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
        matches!(
            self.phase,
            Phase::Confirming | Phase::Ordered { inherited: false }
        ) || (self.phase == Phase::Waiting && self.unclear_writes > 0)
    }

    pub fn is_ordered(&self) -> bool {
        matches!(self.phase, Phase::Ordered { .. })
    }

    pub fn needs_conversion(&self) -> bool {
        self.change.conversion.is_some()
            && self.converted_at.is_none()
            && self.current.charge_type != self.change.after.charge_type
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Takes in a fresh read. `None` means that the instance was not in it.
    pub fn observe(&mut self, fresh: Option<Instance>) {
        let Some(mut fresh) = fresh else {
            let gone = Trouble::new("it no longer exists", "plan again");
            return if self.is_in_flight() || self.is_ordered() {
                self.note(gone)
            } else {
                self.give_up(gone)
            };
        };
        if fresh.listing.is_none() && fresh.charge_type.has_term() && self.current.listing.is_some()
        {
            if fresh.kind == Kind::Database {
                // Without billing's word, "expire" would read as "manual".
                return self.wait(Trouble::new("billing no longer lists it", "plan again"));
            }
            fresh.listing = self.current.listing.take();
        }
        self.current = fresh;
        self.assess();
    }

    fn assess(&mut self) {
        let has_converted = self.change.conversion.is_some()
            && self.current.charge_type == self.change.after.charge_type;
        if has_converted && self.converted_at.is_none() {
            self.converted_at = Some(Instant::now());
            self.record(Stage::Done, None);
            if self.is_ordered() {
                (self.has_written, self.trouble) = (true, None);
                self.watch(Phase::Waiting);
            }
        }
        let progress = progress(self.change, &self.current);
        if progress == Progress::Done {
            let has_acted = self.has_written || self.unclear_writes > 0;
            return self.finish(
                if has_acted {
                    Outcome::Applied
                } else {
                    Outcome::Already
                },
                None,
            );
        }
        // A failure on show may be that of an earlier operation.
        let failure = self
            .current
            .failed_operation
            .clone()
            .filter(|failed| Some(&failed.request_id) == self.request_id.as_ref());
        match (&self.phase, failure) {
            (Phase::Ordered { inherited }, Some(failure)) => {
                let inherited = *inherited;
                self.record(Stage::Failed, None);
                if !inherited {
                    return self.fail_late(failure.message);
                }
                (self.request_id, self.trouble) = (None, None);
                self.watch(Phase::Waiting);
                self.assess();
            }
            (Phase::Confirming, Some(failure)) => self.fail_late(failure.message),
            (Phase::Ordered { .. } | Phase::Confirming | Phase::Finished, _) => {}
            (Phase::Due | Phase::Waiting, _) => self.assess_unsent(progress, has_converted),
        }
    }

    fn assess_unsent(&mut self, progress: Progress, has_converted: bool) {
        if self.current.busy {
            self.wait(Trouble::new(
                "another operation on it is in progress",
                "apply again once that has ended, or raise --timeout",
            ));
        } else if progress == Progress::Diverged && !(has_converted && self.has_written) {
            if self.unclear_writes > 0 {
                // Half of our own write can show before the other half.
                self.phase = Phase::Confirming;
            } else {
                self.give_up(Trouble::new(
                    divergence(self.change, &self.current),
                    "someone else changed it; plan again",
                ));
            }
        } else {
            self.phase = Phase::Due;
        }
    }

    /// Takes in the answer to a free write.
    pub fn flag_answered(&mut self, answer: Result<&str, &ApiError>) {
        let error = match answer {
            Ok(request_id) => {
                (self.request_id, self.trouble, self.has_written) =
                    (Some(request_id.to_owned()), None, true);
                return self.watch(Phase::Confirming);
            }
            Err(error) => error,
        };
        if !error.kind.is_in_doubt() {
            return self.turned_down(error);
        }
        self.unclear_writes += 1;
        self.request_id.clone_from(&error.request_id);
        self.trouble = None;
        self.wait(error.into());
        if self.unclear_writes >= MAX_UNCLEAR_WRITES || error.kind == ErrorKind::Garbled {
            self.phase = Phase::Confirming;
        }
    }

    /// Takes in the answer to a conversion, whose intent is in the journal.
    pub fn order_answered(&mut self, answer: Result<&str, &ApiError>) {
        let (stage, request_id) = match answer {
            Ok(request_id) => (Stage::Accepted, Some(request_id)),
            Err(error) if error.kind.is_in_doubt() => (Stage::Unclear, error.request_id.as_deref()),
            Err(error) => (Stage::Failed, error.request_id.as_deref()),
        };
        self.record(stage, request_id);
        if let (Stage::Failed, Err(error)) = (stage, answer) {
            return self.turned_down(error);
        }
        (self.request_id, self.trouble) = (request_id.map(str::to_owned), None);
        self.watch(Phase::Ordered { inherited: false });
        if let Err(error) = answer {
            self.note(error.into());
        }
    }

    /// Moves this conversion's open order on in the journal.
    fn record(&self, stage: Stage, request_id: Option<&str>) {
        let journal = self.applier.journal;
        match (journal.open_order(self.change), &self.superseded) {
            // That a retry failed says nothing of the order before it, which is open again.
            (Some(_), Some(earlier)) if stage == Stage::Failed => {
                journal.advance(earlier.clone(), earlier.stage, None);
            }
            (Some(order), _) => journal.advance(order, stage, request_id),
            (None, _) => {}
        }
    }

    /// The cloud made it plain that nothing happened.
    pub fn turned_down(&mut self, error: &ApiError) {
        let is_settling = self
            .converted_at
            .is_some_and(|converted| converted.elapsed() < SETTLING);
        match error.kind {
            ErrorKind::Throttled
            | ErrorKind::Undelivered
            | ErrorKind::Unclear
            | ErrorKind::Busy => {}
            ErrorKind::Refused if is_settling => {}
            _ => return self.give_up(error.into()),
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
        if self.phase == Phase::Due {
            self.phase = Phase::Waiting;
        }
        self.deadline.get_or_insert_with(|| self.applier.deadline());
        self.note(trouble);
    }

    /// Keeps the cloud's own word over a later remark of ours.
    pub fn note(&mut self, trouble: Trouble) {
        match &self.trouble {
            None => (self.applier.on_event)(Event::Waiting(self.change, &trouble.message)),
            Some(earlier) if earlier.code.is_some() && trouble.code.is_none() => return,
            Some(_) => {}
        }
        self.trouble = Some(trouble);
    }

    /// Ends the job if it has waited as long as it may. One that is due still gets its turn.
    pub fn expire(&mut self) {
        if self.is_finished()
            || self.is_due()
            || self
                .deadline
                .is_none_or(|deadline| Instant::now() < deadline)
        {
            return;
        }
        let waited = jiff::SignedDuration::try_from(self.applier.timeout).unwrap_or_default();
        let mut trouble = self.trouble.take().unwrap_or_else(|| {
            Trouble::new(
                "the write was accepted but has not shown",
                "plan again later to see whether it took effect",
            )
        });
        trouble.message = format!("gave up after {waited:#}: {}", trouble.message);
        self.give_up(trouble);
    }

    /// Ends the job short of its goal, with the outcome that its history calls for.
    pub fn give_up(&mut self, mut trouble: Trouble) {
        let is_half_done = self.has_written && self.converted_at.is_some();
        let outcome = if self.is_ordered() {
            trouble.hints = vec![CHECK_ORDER.to_owned()];
            Outcome::Unknown
        } else if self.phase == Phase::Confirming || self.unclear_writes > 0 {
            Outcome::Unknown
        } else if trouble.code.is_some() || is_half_done {
            Outcome::Failed
        } else {
            Outcome::NotAttempted
        };
        self.finish(outcome, Some(trouble));
    }

    fn fail_late(&mut self, message: Option<String>) {
        let cause = message.unwrap_or_else(|| "no reason given".to_owned());
        let trouble = Trouble::new(
            format!("the write was accepted and then failed: {cause}"),
            "see the instance's operation log in the console, then apply again",
        );
        self.finish(
            Outcome::Failed,
            Some(Trouble {
                code: Some("FAILED".to_owned()),
                ..trouble
            }),
        );
    }

    /// Each step has the whole timeout to show.
    fn watch(&mut self, phase: Phase) {
        self.phase = phase;
        self.deadline = Some(self.applier.deadline());
    }

    fn finish(&mut self, outcome: Outcome, trouble: Option<Trouble>) {
        self.phase = Phase::Finished;
        let converted = self.has_written && self.converted_at.is_some();
        let mut report = Report {
            converted,
            request_id: self.request_id.take(),
            ..Report::new(self.change, outcome)
        };
        if let Some(Trouble {
            message,
            code,
            request_id,
            hints,
        }) = trouble
        {
            let prefix = if converted {
                "it is converted, but its renewal is not set: "
            } else {
                ""
            };
            report = Report {
                message: Some(format!("{prefix}{message}")),
                code,
                request_id: request_id.or(report.request_id.take()),
                hints,
                ..report
            };
        }
        (self.applier.on_event)(Event::Finished);
        self.applier.reports.borrow_mut().insert(self.index, report);
    }
}
