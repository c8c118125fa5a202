//! How many of an account's orders may be under way at once.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use rust_decimal::Decimal;
use tokio::sync::{Mutex, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use crate::model::Product;

/// The most orders whose outcome may be unclear at one time, those of earlier runs included.
pub const MOST_UNCLEAR: usize = 10;
/// Fewer than that, so that one region in trouble cannot stop the others.
const MOST_IN_REGION: usize = 8;
/// Each is two of the 1,000 values that a tag can have.
const MOST_CLAIMS: usize = 48;

pub struct Turns {
    regions: RefCell<HashMap<String, Rc<Gate>>>,
    pub claims: Rc<Gate>,
    /// The instances that have an order out with no clear answer, yet or for good.
    pub unclear: RefCell<HashSet<String>>,
    trials: RefCell<HashMap<&'static Product, Trial>>,
}

/// The first purchase of a product at an estimated price, which shows what the estimates are worth.
#[derive(Clone)]
pub enum Trial {
    /// Whoever holds the lock is making it.
    Due(Arc<Mutex<()>>),
    /// It cost so many times its estimate, and at least once.
    Passed { markup: Decimal },
    /// Its outcome is unknown, or the real price that a `max_spend` needs.
    Unsettled,
}

/// A queue that gives up only when it has stopped moving.
pub struct Gate {
    permits: Arc<Semaphore>,
    /// How many more permits it may come to have.
    growth: Cell<usize>,
    moved: Cell<Instant>,
    is_stuck: Cell<bool>,
}

pub struct Pass {
    gate: Rc<Gate>,
    permit: OwnedSemaphorePermit,
}

impl Turns {
    pub fn new() -> Self {
        Self {
            regions: RefCell::default(),
            claims: Gate::new(MOST_CLAIMS, 0),
            unclear: RefCell::default(),
            trials: RefCell::default(),
        }
    }

    /// It lets one order through at first, so that a refusal which concerns them all comes early.
    pub fn region(&self, region: &str) -> Rc<Gate> {
        let mut regions = self.regions.borrow_mut();
        let gate = regions.entry(region.to_owned());
        Rc::clone(gate.or_insert_with(|| Gate::new(1, MOST_IN_REGION - 1)))
    }

    /// Sending again for an instance that is unclear already adds none.
    pub fn has_room(&self, id: &str) -> bool {
        let unclear = self.unclear.borrow();
        unclear.len() < MOST_UNCLEAR || unclear.contains(id)
    }

    /// The instance no longer counts as unclear.
    pub fn clear(&self, id: &str) {
        self.unclear.borrow_mut().remove(id);
    }

    pub fn trial(&self, product: &'static Product) -> Trial {
        let mut trials = self.trials.borrow_mut();
        let trial = trials.entry(product);
        trial.or_insert_with(|| Trial::Due(Arc::default())).clone()
    }

    pub fn end_trial(&self, product: &'static Product, result: Trial, _lock: OwnedMutexGuard<()>) {
        self.trials.borrow_mut().insert(product, result);
    }
}

impl Gate {
    fn new(width: usize, growth: usize) -> Rc<Self> {
        Rc::new(Self {
            permits: Arc::new(Semaphore::new(width)),
            growth: Cell::new(growth),
            moved: Cell::new(Instant::now()),
            is_stuck: Cell::new(false),
        })
    }

    /// `None` once nobody has got anywhere for `patience`.
    pub async fn enter(self: Rc<Self>, patience: Duration) -> Option<Pass> {
        let arrived = Instant::now();
        let mut acquire = std::pin::pin!(Arc::clone(&self.permits).acquire_owned());
        while !self.is_stuck.get() {
            let moved = self.moved.get();
            match timeout_at(moved.max(arrived) + patience, &mut acquire).await {
                Ok(permit) => return permit.ok().map(|permit| Pass { gate: self, permit }),
                Err(_) if self.moved.get() == moved => self.is_stuck.set(true),
                Err(_) => {}
            }
        }
        None
    }
}

impl Pass {
    /// The cloud has answered its holder, so the queue is moving.
    pub fn moved(&self) {
        self.gate.moved.set(Instant::now());
        self.gate.is_stuck.set(false);
    }

    /// Its holder has sent an order, and nothing speaks against sending more at once.
    pub fn widen(&self) {
        if let Some(growth) = self.gate.growth.get().checked_sub(1) {
            self.gate.growth.set(growth);
            self.gate.permits.add_permits(1);
        }
    }

    /// Its order stays open, so its place stays taken.
    pub fn keep(self) {
        self.permit.forget();
    }
}
