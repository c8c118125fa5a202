//! Trying again, for what is safe to repeat.

use std::time::Duration;

/// Pauses that grow, with jitter so that concurrent waiters drift apart.
pub struct Backoff {
    next: Duration,
    longest: Duration,
}

impl Backoff {
    pub fn new(first: Duration, longest: Duration) -> Self {
        Self {
            next: first,
            longest,
        }
    }

    pub fn next_pause(&mut self) -> Duration {
        let pause = self.next.mul_f64(0.8 + 0.4 * fastrand::f64());
        self.next = self.next.mul_f64(1.5).min(self.longest);
        pause
    }
}

/// Repeats `attempt` for as long as `pause_after` answers its error with a time to wait.
pub async fn repeat<T, E>(
    mut attempt: impl AsyncFnMut() -> Result<T, E>,
    mut pause_after: impl FnMut(&E) -> Option<Duration>,
) -> Result<T, E> {
    loop {
        match attempt().await {
            Ok(done) => return Ok(done),
            Err(error) => tokio::time::sleep(pause_after(&error).ok_or(error)?).await,
        }
    }
}
