//! Keeps one action at one gateway within its rate.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::{Instant, sleep_until};

/// A little over the second that the gateway counts in, as requests arrive with some jitter.
const WINDOW: Duration = Duration::from_millis(1030);
/// At full rate, a window's requests may go out in this share of it.
const BURST_SHARE: f64 = 0.25;
/// One throttled request may be chance. Another before the rate is won back is a second client.
const FIRST_SLOWDOWN: f64 = 0.93;
const SLOWDOWN: f64 = 0.7;
/// The share of the full rate that is won back in each second without throttling.
const RECOVERY: f64 = 0.02;

pub struct Pacer {
    limit: u16,
    /// Fair, so that requests leave in the order they were asked for.
    queue: Mutex<()>,
    /// When the last `limit` requests left.
    sent: RefCell<VecDeque<Instant>>,
    /// When it last slowed down, and to what rate.
    slowed: Cell<Option<(Instant, f64)>>,
}

impl Pacer {
    pub fn new(per_second: u16) -> Self {
        Self {
            limit: per_second,
            queue: Mutex::new(()),
            sent: RefCell::default(),
            slowed: Cell::new(None),
        }
    }

    /// Waits for a turn and then for `ready`. The queue is held meanwhile, so that a slow `ready`
    /// does not let requests bunch up behind it.
    pub async fn turn<T>(&self, ready: impl Future<Output = T>) -> T {
        let _queue = self.queue.lock().await;
        if let Some(due) = self.next_due().filter(|due| *due > Instant::now()) {
            sleep_until(due).await;
        }
        let ready = ready.await;
        let mut sent = self.sent.borrow_mut();
        if sent.len() == usize::from(self.limit) {
            sent.pop_front();
        }
        sent.push_back(Instant::now());
        ready
    }

    /// Another client shares the rate: take less of it.
    pub fn throttled(&self) {
        // The requests in flight were paced at the old rate, so their fate says nothing new.
        if self
            .slowed
            .get()
            .is_none_or(|(when, _)| when.elapsed() >= WINDOW)
        {
            let is_first = self.rate() >= f64::from(self.limit);
            let slowdown = if is_first { FIRST_SLOWDOWN } else { SLOWDOWN };
            let rate = (self.rate() * slowdown).max(1.0);
            tracing::debug!(
                "throttled: slowing from {} to {rate:.1} requests a second",
                self.limit
            );
            self.slowed.set(Some((Instant::now(), rate)));
        }
    }

    fn rate(&self) -> f64 {
        let limit = f64::from(self.limit);
        self.slowed.get().map_or(limit, |(when, rate)| {
            (rate + limit * RECOVERY * when.elapsed().as_secs_f64()).min(limit)
        })
    }

    fn next_due(&self) -> Option<Instant> {
        let sent = self.sent.borrow();
        let share = if self.slowed.get().is_some() {
            1.0
        } else {
            BURST_SHARE
        };
        let spaced = *sent.back()? + WINDOW.mul_f64(share / self.rate());
        let window_full = sent.len() == usize::from(self.limit);
        Some(if window_full {
            spaced.max(*sent.front()? + WINDOW)
        } else {
            spaced
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn departures(pacer: &Pacer, count: usize) -> Vec<Instant> {
        futures_util::future::join_all((0..count).map(|_| pacer.turn(async { Instant::now() })))
            .await
    }

    #[tokio::test(start_paused = true)]
    async fn no_second_holds_more_than_the_rate_and_little_time_is_lost() {
        let times = departures(&Pacer::new(10), 70).await;
        assert!(
            times
                .windows(11)
                .all(|run| run[10] - run[0] > Duration::from_secs(1))
        );
        assert!(times[69] - times[0] < Duration::from_secs(7));
    }

    #[tokio::test(start_paused = true)]
    async fn throttling_slows_it_down_and_it_recovers() {
        let pacer = Pacer::new(10);
        pacer.throttled();
        pacer.throttled();
        let times = departures(&pacer, 11).await;
        assert!((105..115).contains(&(times[1] - times[0]).as_millis()));
        pacer.throttled();
        let times = departures(&pacer, 300).await;
        assert!((140..160).contains(&(times[1] - times[0]).as_millis()));
        assert!((100..110).contains(&(times[299] - times[298]).as_millis()));
    }
}
