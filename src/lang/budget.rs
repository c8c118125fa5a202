//! Keeps evaluation within its limits of work and size.

use std::cell::Cell;

use super::fault::{Fault, Outcome};
use super::limits::{ELEMENT_BYTES, STEPS, VALUE_BYTES, VALUE_DEPTH};
use super::value::Value;

/// The steps that are left, or `None` once more was asked for than there was.
pub struct Budget(Cell<Option<usize>>);

impl Budget {
    pub fn full() -> Self {
        Self(Cell::new(Some(STEPS)))
    }

    pub fn spend(&self, steps: usize) -> Outcome<()> {
        self.0.update(|left| left?.checked_sub(steps));
        if self.is_exhausted() {
            let millions = STEPS / 1_000_000;
            let message = format!("evaluation is over the limit of {millions} million steps");
            let hint = "look for a loop over a large collection inside another";
            return Err(Fault::limit(message).hint(hint));
        }
        Ok(())
    }

    /// Pays for reading or making this much data.
    pub fn spend_bytes(&self, bytes: usize) -> Outcome<()> {
        self.spend(bytes / ELEMENT_BYTES)
    }

    /// Allows more work, for an expression that is run on each of many subjects.
    pub fn grant(&self, steps: usize) {
        let left = self.0.get().unwrap_or(0);
        self.0.set(Some(left.saturating_add(steps)));
    }

    pub fn is_exhausted(&self) -> bool {
        self.0.get().is_none()
    }
}

/// Refuses a size before anything so large is made.
pub fn check_size(bytes: usize) -> Outcome<()> {
    if bytes > VALUE_BYTES {
        let message = format!("this value is over the limit of {} MiB", VALUE_BYTES >> 20);
        return Err(Fault::limit(message));
    }
    Ok(())
}

pub fn checked(value: Value) -> Outcome<Value> {
    let size = value.size();
    if size.depth > VALUE_DEPTH {
        let message = format!("this value is nested deeper than the limit of {VALUE_DEPTH} levels");
        return Err(Fault::limit(message));
    }
    check_size(size.bytes).map(|()| value)
}

/// Collects values, but stops as soon as they are too large together.
pub fn collect_bounded(values: impl Iterator<Item = Outcome<Value>>) -> Outcome<Vec<Value>> {
    let mut bytes = 0;
    let counted = values.map(|value| {
        let value = value?;
        bytes += value.bytes();
        check_size(bytes).map(|()| value)
    });
    counted.collect()
}
