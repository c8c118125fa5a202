//! The running cloud: one account, its clock, and the ways to reach both.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, ensure};
use axum::http::HeaderMap;
use jiff::Timestamp;
use rust_decimal::Decimal;
use tokio::time::Instant;

use super::account::{Account, Edit, Instance, Ledger};
use super::answer::Response;
use super::exchange::{Exchange, Request};
use super::faults::{Fault, Faults};
use super::gateway::refuse;
use super::scenario::Scenario;
use super::store::Store;
use super::{calendar, demo};
use crate::model::Site;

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
}

impl Cloud {
    /// A cloud that lives in memory alone.
    pub fn new(mut scenario: Scenario) -> anyhow::Result<Self> {
        let now = scenario.now.unwrap_or_else(crate::clock::now);
        let account = Account::open(&mut scenario, now)?;
        Self::start(account, scenario, now, None)
    }

    /// The built-in account, with the changes that `directory` holds.
    pub fn stored(directory: &Path, site: Site) -> anyhow::Result<Self> {
        let now = Timestamp::now();
        let (account, scenario) = demo::open(site, now)?;
        let cloud = Self::start(account, scenario, now, Some(Store::new(directory, site)))?;
        cloud.state().catch_up()?;
        Ok(cloud)
    }

    fn start(
        account: Account,
        scenario: Scenario,
        now: Timestamp,
        store: Option<Store>,
    ) -> anyhow::Result<Self> {
        let exchange = Exchange::new(scenario)?;
        let state = State {
            account,
            exchange,
            clock: Clock::showing(now),
            store,
        };
        Ok(Self(Arc::new(Mutex::new(state))))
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
        let answer = {
            let mut state = self.state();
            let serve =
                |state: &mut State, now| state.exchange.serve(&mut state.account, &request, now);
            let served = if request.alters() {
                state.alter(serve)
            } else {
                state.catch_up().map(|now| serve(&mut state, now))
            };
            served.unwrap_or_else(|error| {
                state
                    .exchange
                    .answer(refuse("FailedOperation", format!("{error:#}")))
            })
        };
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
        self.look(|account| {
            account
                .tags
                .get(super::account::CLAIMS)
                .into_iter()
                .flatten()
                .cloned()
                .collect()
        })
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
                state
                    .account
                    .edit(edit, now)
                    .with_context(|| format!("edit [{index}]"))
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
                time <= calendar::plus_months(now, MOST_MONTHS_AT_ONCE),
                "the clock goes at most {MOST_MONTHS_AT_ONCE} months forward at once"
            );
            state.account.pass_time(now, time);
            state.clock = Clock::showing(time);
            Ok(())
        })?
    }
}
