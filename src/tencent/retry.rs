//! Repeats a call that is safe to repeat. No write comes through here.

use std::time::Duration;

use super::{ApiError, ErrorKind};
use crate::retry::{Backoff, repeat};

const MAX_FAULTS: u32 = 5;
const MAX_THROTTLED: u32 = 40;

pub async fn retrying<T>(attempt: impl AsyncFn() -> Result<T, ApiError>) -> Result<T, ApiError> {
    let mut backoff = Backoff::new(Duration::from_millis(250), Duration::from_secs(3));
    let (mut faults, mut throttled) = (0, 0);
    repeat(attempt, |error| {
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
