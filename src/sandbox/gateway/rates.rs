//! Rate limits over a sliding second, for each action at each host.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use tokio::time::Instant;

#[derive(Debug)]
pub struct Rates {
    /// What another client leaves of each limit.
    share: f64,
    admitted: HashMap<String, VecDeque<Instant>>,
}

impl Rates {
    pub fn new(share_taken: f64) -> Self {
        Self {
            share: 1.0 - share_taken,
            admitted: HashMap::new(),
        }
    }

    /// A request that is turned away uses up nothing.
    pub fn admit(&mut self, lane: String, per_second: u16) -> bool {
        let now = Instant::now();
        let window = self.admitted.entry(lane).or_default();
        while window
            .pop_front_if(|time| now - *time >= Duration::from_secs(1))
            .is_some()
        {}
        let has_room = (window.len() as f64) < (f64::from(per_second) * self.share).round();
        if has_room {
            window.push_back(now);
        }
        has_room
    }
}
