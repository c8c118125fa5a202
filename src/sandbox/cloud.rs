//! The running cloud: one account, its clock, and the ways to reach both.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, ensure};
use axum::http::HeaderMap;
use jiff::Timestamp;
use rust_decimal::Decimal;
use tokio::time::Instant;

use super::account::{Account, CLAIMS, Instance, Ledger};
use super::answer::{Answer, Response};
use super::demo;
use super::exchange::{Exchange, Request};
use super::faults::Faults;
use super::gateway::refuse;
use super::scenario::{Edit, Fault, Scenario};
use super::store::Store;
use crate::model::{Site, add_months};

const MOST_MONTHS_AT_ONCE: u16 = 120;

/// A handle to a simulated cloud. Its clones share one account.
#[derive(Debug, Clone)]
pub struct Cloud(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    account: Account,
    exchange: Exchange,
    clock: Clock,
    store: Option<Store>,
}

/// The account's time. It runs with tokio's clock, so a test can pause it.
#[derive(Debug)]
struct Clock {
    set_to: Timestamp,
    set_at: Instant,
}

impl Clock {
    fn showing(time: Timestamp) -> Self {
        Self {
            set_to: time,
            set_at: Instant::now(),
        }
    }

    fn now(&self) -> Timestamp {
        self.set_to
            .checked_add(self.set_at.elapsed())
            .unwrap_or(Timestamp::MAX)
    }
}

impl State {
    /// Takes over what another process has stored, and finishes what is due.
    fn catch_up(&mut self) -> anyhow::Result<Timestamp> {
        if let Some(store) = &mut self.store
            && let Some(now) = store.refresh(&mut self.account)?
        {
            self.clock = Clock::showing(now);
        }
        let now = self.clock.now();
        self.account.settle(now);
        Ok(now)
    }

    /// Alters the account, and stores it before anyone is told.
    fn alter<T>(&mut self, work: impl FnOnce(&mut Self, Timestamp) -> T) -> anyhow::Result<T> {
        let _lock = self.store.as_ref().map(Store::lock).transpose()?;
        let now = self.catch_up()?;
        let result = work(self, now);
        if let Some(store) = &mut self.store {
            store.save(&self.account, self.clock.now())?;
        }
        Ok(result)
    }

    fn serve(&mut self, request: &Request) -> Answer {
        let serve = |state: &mut Self, now| state.exchange.serve(&mut state.account, request, now);
        let served = if request.alters() {
            self.alter(serve)
        } else {
            self.catch_up().map(|now| serve(self, now))
        };
        served.unwrap_or_else(|error| {
            let reply = refuse("FailedOperation", format!("{error:#}"));
            self.exchange.answer(&self.account.rules, reply)
        })
    }
}

impl Cloud {
    /// A cloud that lives in memory alone.
    pub fn new(scenario: Scenario) -> anyhow::Result<Self> {
        let now = scenario.now.unwrap_or_else(crate::clock::now);
        Self::start(Account::open(scenario, now)?, now, None)
    }

    /// The built-in account, with the changes that `directory` holds.
    pub fn stored(directory: &Path, site: Site) -> anyhow::Result<Self> {
        let (now, store) = (Timestamp::now(), Store::new(directory, site));
        let cloud = Self::start(demo::open(site, now)?, now, Some(store))?;
        cloud.state().catch_up()?;
        Ok(cloud)
    }

    fn start(account: Account, now: Timestamp, store: Option<Store>) -> anyhow::Result<Self> {
        Ok(Self(Arc::new(Mutex::new(State {
            exchange: Exchange::new(&account.rules)?,
            account,
            clock: Clock::showing(now),
            store,
        }))))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Answers one API request, or gives `None` for a lost connection.
    ///
    /// The request is judged and takes effect on the first poll; only the answer waits.
    pub async fn handle(&self, headers: &HeaderMap, body: &[u8]) -> Option<Response> {
        let arrived = Instant::now();
        let request = Request::read(headers, body);
        let answer = self.state().serve(&request);
        let delay = answer.delay;
        let response = answer.into_response();
        if !delay.is_zero() {
            tokio::time::sleep_until(arrived + delay).await;
        }
        response
    }

    fn look<T>(&self, at: impl FnOnce(&Account) -> T) -> T {
        let mut state = self.state();
        // If the stored account has become unreadable, the last good one is still worth showing.
        let _ = state.catch_up();
        at(&state.account)
    }

    /// The account's time, by which the ledger is kept.
    pub fn now(&self) -> Timestamp {
        self.state().clock.now()
    }

    pub fn balance(&self) -> Decimal {
        self.look(|account| account.balance)
    }

    pub fn instances(&self) -> Vec<Instance> {
        self.look(|account| account.fleet.all().to_vec())
    }

    pub fn instance(&self, id: &str) -> Option<Instance> {
        self.look(|account| account.fleet.get(id).cloned())
    }

    pub fn claims(&self) -> Vec<String> {
        let claims = self.look(|account| account.tags.get(CLAIMS).cloned());
        claims.into_iter().flatten().collect()
    }

    pub fn ledger(&self) -> Ledger {
        self.look(|account| account.ledger.clone())
    }

    pub(super) fn count_connection(&self) {
        self.state().account.ledger.counts.connections += 1;
    }

    /// Makes the edits in order, up to the first that cannot be made.
    pub fn edit(&self, edits: &[Edit]) -> anyhow::Result<()> {
        self.state().alter(|state, now| {
            edits.iter().enumerate().try_for_each(|(index, edit)| {
                (state.account.edit(edit, now)).with_context(|| format!("edit [{index}]"))
            })
        })?
    }

    /// The new faults count calls from now on.
    pub fn set_faults(&self, faults: Vec<Fault>) -> anyhow::Result<()> {
        let exchange = &mut self.state().exchange;
        exchange.faults = Faults::new(faults, exchange.dice.u64(..))?;
        Ok(())
    }

    /// Runs the account's clock forward, renewing, isolating and destroying on the way.
    pub fn advance_to(&self, time: Timestamp) -> anyhow::Result<()> {
        self.state().alter(|state, now| {
            ensure!(time >= now, "the clock shows {now}, and cannot go back");
            ensure!(
                time <= add_months(now, MOST_MONTHS_AT_ONCE),
                "the clock goes at most {MOST_MONTHS_AT_ONCE} months forward at once"
            );
            state.account.pass_time(now, time);
            state.clock = Clock::showing(time);
            Ok(())
        })?
    }
}
