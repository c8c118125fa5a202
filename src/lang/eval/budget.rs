//! Keeps evaluation within its limits of work and size.

use std::cell::Cell;

use crate::lang::fault::{Fault, Outcome};
use crate::lang::{Value, limits};

pub struct Budget {
    /// `None` once more was asked for than there was.
    steps: Cell<Option<usize>>,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            steps: Cell::new(Some(limits::STEPS)),
        }
    }
}

impl Budget {
    pub fn spend(&self, steps: usize) -> Outcome<()> {
        self.steps
            .set(self.steps.get().and_then(|left| left.checked_sub(steps)));
        if self.is_exhausted() {
            let millions = limits::STEPS / 1_000_000;
            return Err(Fault::limit(format!(
                "evaluation is over the limit of {millions} million steps"
            ))
            .hint("look for a loop over a large collection inside another".to_owned()));
        }
        Ok(())
    }

    /// Pays for reading or making this much data.
    pub fn spend_bytes(&self, bytes: usize) -> Outcome<()> {
        self.spend(bytes / limits::ELEMENT_BYTES)
    }

    pub fn grant(&self, steps: usize) {
        self.steps
            .set(Some(self.steps.get().unwrap_or(0).saturating_add(steps)));
    }

    pub fn is_exhausted(&self) -> bool {
        self.steps.get().is_none()
    }

    /// Refuses a size before anything so large is made.
    pub fn check_size(bytes: usize) -> Outcome<()> {
        if bytes > limits::VALUE_BYTES {
            Err(Fault::too_large())
        } else {
            Ok(())
        }
    }

    pub fn check(value: &Value) -> Outcome<()> {
        if value.depth() > limits::VALUE_DEPTH {
            let limit = limits::VALUE_DEPTH;
            return Err(Fault::limit(format!(
                "this value is nested deeper than the limit of {limit} levels"
            )));
        }
        Self::check_size(value.bytes())
    }
}
