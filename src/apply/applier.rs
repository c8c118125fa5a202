//! What every step of one apply shares.

use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use super::journal::Journal;
use crate::model::Order;
use crate::plan::{Change, Plan};
use crate::retry::Backoff;
use crate::tencent::Client;

pub enum Event<'a> {
    /// An order is being sent.
    Ordering(&'a Change, Order),
    Waiting(&'a Change, &'a str),
    Warning(&'a str),
    Finished,
}

pub struct Applier<'a> {
    pub plan: &'a Plan,
    /// One for each of the plan's accounts.
    pub clients: &'a [Client],
    pub journal: &'a Journal,
    /// How long any one thing is waited for.
    pub timeout: Duration,
    pub retry_unknown: bool,
    /// Once true, nothing new is sent, and what is in flight is settled.
    pub stop: watch::Receiver<bool>,
    pub on_event: &'a dyn Fn(Event),
}

impl Applier<'_> {
    pub(super) fn deadline(&self) -> Instant {
        Instant::now() + self.timeout
    }

    pub(super) fn is_stopping(&self) -> bool {
        *self.stop.borrow()
    }

    pub(super) fn warn(&self, message: &str) {
        (self.on_event)(Event::Warning(message));
    }

    /// Abandons `work` if the run is stopped first, so it must not send a write.
    pub(super) async fn unless_stopped<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut stop = self.stop.clone();
        tokio::select! {
            biased;
            Ok(_) = stop.wait_for(|stop| *stop) => None,
            done = work => Some(done),
        }
    }
}

/// The pauses between reads of something that is awaited.
pub(super) fn polling() -> Backoff {
    Backoff::new(Duration::from_millis(200), Duration::from_secs(5))
}
