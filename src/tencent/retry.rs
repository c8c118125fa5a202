//! Repeats a call that is safe to repeat. No write comes through here.

use std::time::Duration;

use super::{ApiError, ErrorKind};

const MAX_FAULTS: u32 = 5;
const MAX_THROTTLED: u32 = 40;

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

pub async fn retrying<T>(attempt: impl AsyncFn() -> Result<T, ApiError>) -> Result<T, ApiError> {
    let mut backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(3));
    let (mut faults, mut throttled) = (0, 0);
    loop {
        let error = match attempt().await {
            Ok(reply) => return Ok(reply),
            Err(error) => error,
        };
        match error.kind {
            ErrorKind::Throttled if throttled < MAX_THROTTLED => throttled += 1,
            ErrorKind::Undelivered | ErrorKind::Unclear | ErrorKind::Busy
                if faults < MAX_FAULTS =>
            {
                faults += 1
            }
            _ => return Err(error),
        }
        let pause = backoff.next_pause();
        tracing::debug!("{}: trying again in {} ms", error.call, pause.as_millis());
        tokio::time::sleep(pause).await;
    }
}
