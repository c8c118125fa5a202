//! The time of day. The simulation ties it to its virtual clock.

use jiff::Timestamp;

#[cfg(test)]
thread_local! {
    static ORIGIN: std::cell::Cell<Option<(Timestamp, tokio::time::Instant)>> = const { std::cell::Cell::new(None) };
}

pub fn now() -> Timestamp {
    #[cfg(test)]
    if let Some((time, instant)) = ORIGIN.get() {
        return time + instant.elapsed();
    }
    Timestamp::now()
}

#[cfg(test)]
pub fn start_at(time: Timestamp) {
    ORIGIN.set(Some((time, tokio::time::Instant::now())));
}
