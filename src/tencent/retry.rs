//! Repeats a call that is safe to repeat. No order comes through here.

use std::time::Duration;

use tokio::time::Instant;

use super::{ApiError, ErrorKind};
use crate::retry::{Backoff, repeat};

const MAX_FAULTS: u32 = 5;
const MAX_THROTTLED: u32 = 40;
const LEAST_FOR_THROTTLED: Duration = Duration::from_secs(5);

/// With `patience`, it gives up that long after the first fault.
pub async fn retrying<T>(
    patience: Option<Duration>,
    attempt: impl AsyncFn() -> Result<T, ApiError>,
) -> Result<T, ApiError> {
    let mut backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(3));
    let (mut faults, mut throttled) = (0, 0);
    let (mut first_fault, mut first_throttled) = (None, None);
    repeat(attempt, |error| {
        // A throttled call is only waiting for its turn, so a short patience does not end it.
        let (first, least) = match error.kind {
            ErrorKind::Throttled => (&mut first_throttled, LEAST_FOR_THROTTLED),
            _ => (&mut first_fault, Duration::ZERO),
        };
        let waited = first.get_or_insert_with(Instant::now).elapsed();
        if patience.is_some_and(|patience| waited >= patience.max(least)) {
            return None;
        }
        match error.kind {
            ErrorKind::Throttled if throttled < MAX_THROTTLED => throttled += 1,
            ErrorKind::Undelivered | ErrorKind::Unclear | ErrorKind::Busy
                if faults < MAX_FAULTS =>
            {
                faults += 1
            }
            _ => return None,
        }
        let pause = backoff.next_pause();
        tracing::debug!("{}: trying again in {} ms", error.call, pause.as_millis());
        Some(pause)
    })
    .await
}
