//! Holds a temporary key and replaces it in good time, once for all who are waiting.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout};

use crate::tencent::ApiError;
use crate::tencent::key::{Key, TemporaryKey};
use crate::text::inert;

/// Twice what this machine's clock can be off by without the cloud saying so.
const MARGIN: Duration = Duration::from_secs(600);
/// For a key that comes without an expiry.
const ASSUMED_LIFE: Duration = Duration::from_secs(1800);
/// How long a refresh that failed, or brought nothing usable, is not tried again.
const PAUSE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Lease {
    held: RefCell<Option<Held>>,
    refreshing: Mutex<()>,
    /// No refresh starts before this.
    quiet_until: Cell<Option<Instant>>,
    /// Why there is no good key. All who ask during the pause are told the same.
    failure: RefCell<Option<ApiError>>,
}

#[derive(Clone)]
struct Held {
    key: Key,
    /// Kept as the cloud gave it, since our idea of its clock can be corrected later.
    expires: Timestamp,
    received: Instant,
}

impl Held {
    /// `None` once it has expired.
    fn time_left(&self, now: Timestamp) -> Option<Duration> {
        let left = Duration::try_from(self.expires.duration_since(now)).ok();
        left.filter(|left| !left.is_zero())
    }

    /// A key too short-lived for the margin is kept for half of its life.
    fn is_fresh(&self, now: Timestamp) -> bool {
        self.time_left(now)
            .is_some_and(|left| left > MARGIN.min(self.received.elapsed()))
    }
}

impl Lease {
    pub async fn key(
        &self,
        now: impl Fn() -> Timestamp,
        issue: impl AsyncFnOnce() -> Result<TemporaryKey, ApiError>,
    ) -> Result<Key, ApiError> {
        let still_good = || {
            let held = self.held.borrow().clone()?;
            Some((held.time_left(now())?, held.key))
        };
        let _refreshing = match (self.refreshing.try_lock(), still_good()) {
            (Ok(guard), _) => guard,
            (Err(_), Some((_, key))) => return Ok(key),
            (Err(_), None) => self.refreshing.lock().await,
        };
        if let Some(answer) = self.settled(now()) {
            return answer;
        }
        let issued = match still_good() {
            None => issue().await,
            // Bounded, so that the old key is still good if this hangs.
            Some((left, old)) => match timeout(PAUSE.min(left / 2), issue()).await {
                Ok(Ok(issued)) => Ok(issued),
                failed => {
                    let error = failed.ok().and_then(Result::err);
                    let cause = error.map_or("no reply".to_owned(), |error| error.to_string());
                    tracing::info!("keeping the key, as its refresh failed: {}", inert(&cause));
                    self.pause(still_good().map_or(Duration::ZERO, |(left, _)| left / 2));
                    return Ok(old);
                }
            },
        };
        self.failure.replace(issued.as_ref().err().cloned());
        let issued = issued.inspect_err(|_| self.pause(PAUSE))?;
        Ok(self.hold(issued, now()))
    }

    /// The answer, unless a refresh is due.
    fn settled(&self, now: Timestamp) -> Option<Result<Key, ApiError>> {
        let is_quiet = (self.quiet_until.get()).is_some_and(|until| Instant::now() < until);
        if let Some(failure) = self.failure.borrow().as_ref() {
            return is_quiet.then(|| failure.clone()).map(Err);
        }
        let held = self.held.borrow();
        let held = held
            .as_ref()
            .filter(|held| is_quiet || held.is_fresh(now))?;
        Some(Ok(held.key.clone()))
    }

    fn hold(&self, TemporaryKey { key, expires }: TemporaryKey, now: Timestamp) -> Key {
        let held = Held {
            key: key.clone(),
            expires: expires.unwrap_or_else(|| now.checked_add(ASSUMED_LIFE).unwrap_or(now)),
            received: Instant::now(),
        };
        tracing::debug!("got a temporary key that lasts until {}", held.expires);
        // If it seems dead on arrival, our clock is more likely wrong, and a new one would seem so too.
        if held.time_left(now).is_none() {
            self.pause(PAUSE);
        }
        self.held.replace(Some(held));
        key
    }

    fn pause(&self, length: Duration) {
        self.quiet_until
            .set(Some(Instant::now() + length.min(PAUSE)));
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;
    use jiff::SignedDuration;
    use secrecy::ExposeSecret;
    use tokio::time::sleep;

    use super::*;
    use crate::tencent::ErrorKind;

    #[derive(Clone, Copy)]
    enum Manner {
        Lasting(i64),
        Failing,
        Hanging,
    }

    /// Its keys are numbered by the attempt that brought them.
    struct Bench {
        lease: Lease,
        start: Instant,
        manner: Cell<Manner>,
        attempts: Cell<u32>,
    }

    impl Bench {
        fn new(manner: Manner) -> Self {
            Self {
                lease: Lease::default(),
                start: Instant::now(),
                manner: Cell::new(manner),
                attempts: Cell::new(0),
            }
        }

        fn now(&self) -> Timestamp {
            Timestamp::UNIX_EPOCH + self.start.elapsed()
        }

        async fn issue(&self) -> Result<TemporaryKey, ApiError> {
            self.attempts.update(|attempts| attempts + 1);
            sleep(Duration::from_millis(10)).await;
            match self.manner.get() {
                Manner::Lasting(seconds) => Ok(TemporaryKey {
                    key: Key::new(&self.attempts.get().to_string(), "secret", None),
                    expires: Some(self.now() + SignedDuration::from_secs(seconds)),
                }),
                Manner::Failing => Err(ApiError::outside_api(ErrorKind::Access, "sts", "down")),
                Manner::Hanging => std::future::pending().await,
            }
        }

        /// The keys that 50 concurrent requests get at that second, without repeats.
        async fn keys_at(&self, second: u64) -> Vec<Option<u32>> {
            tokio::time::sleep_until(self.start + Duration::from_secs(second)).await;
            let request = |_| self.lease.key(|| self.now(), async || self.issue().await);
            let keys = join_all((0..50).map(request)).await.into_iter();
            let mut numbers: Vec<_> = keys
                .map(|key| key.ok()?.id.expose_secret().parse().ok())
                .collect();
            numbers.dedup();
            numbers
        }
    }

    #[tokio::test(start_paused = true)]
    async fn one_refresh_serves_all_and_holds_up_only_the_first() {
        let bench = Bench::new(Manner::Lasting(7200));
        assert_eq!(bench.keys_at(0).await, [Some(1)]);
        assert_eq!(bench.keys_at(6599).await, [Some(1)]);
        assert_eq!(bench.keys_at(6601).await, [Some(2), Some(1)]);
        assert_eq!(bench.keys_at(6602).await, [Some(2)]);
        assert_eq!(bench.keys_at(20_000).await, [Some(3)], "after it expired");
    }

    #[tokio::test(start_paused = true)]
    async fn a_short_lived_key_is_kept_for_half_its_life() {
        let bench = Bench::new(Manner::Lasting(60));
        for second in 0..30 {
            assert_eq!(bench.keys_at(second).await, [Some(1)]);
        }
        assert_eq!(bench.keys_at(31).await, [Some(2), Some(1)]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_key_that_seems_expired_on_arrival_is_not_asked_for_again_at_once() {
        let bench = Bench::new(Manner::Lasting(-3600));
        for second in 0..30 {
            assert_eq!(bench.keys_at(second).await, [Some(1)]);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn the_old_key_outlasts_a_failed_refresh() {
        for manner in [Manner::Failing, Manner::Hanging] {
            let bench = Bench::new(Manner::Lasting(7200));
            bench.keys_at(0).await;
            bench.manner.set(manner);
            assert_eq!(bench.keys_at(6700).await, [Some(1)]);
            assert_eq!(bench.keys_at(6720).await, [Some(1)]);
            assert_eq!(bench.attempts.get(), 2);
            bench.manner.set(Manner::Lasting(7200));
            assert_eq!(bench.keys_at(6800).await, [Some(3), Some(1)]);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn with_no_good_key_one_failure_answers_all_and_is_not_final() {
        let bench = Bench::new(Manner::Lasting(60));
        bench.keys_at(0).await;
        bench.manner.set(Manner::Failing);
        assert_eq!(bench.keys_at(61).await, [None]);
        assert_eq!(bench.attempts.get(), 2);
        bench.manner.set(Manner::Lasting(60));
        assert_eq!(bench.keys_at(100).await, [Some(3)]);
    }
}
