//! One change while its orders are being made.

use rust_decimal::Decimal;

use super::desk::Desk;
use crate::apply::applier::{Applier, Event};
use crate::apply::report::{Report, Trouble};
use crate::apply::till::PLAN_AGAIN;
use crate::fetch::{self, Sources};
use crate::model::Instance;
use crate::plan::Change;
use crate::tencent::{ApiError, Client};

pub struct Purchase<'a> {
    pub desk: &'a Desk<'a>,
    pub applier: &'a Applier<'a>,
    /// That of the change's own provider.
    pub client: &'a Client,
    pub index: usize,
    pub change: &'a Change,
    pub current: Instance,
    pub report: Report,
    /// The values of the claims on it that are not this run's, as last seen.
    pub rivals: Vec<String>,
    /// It has waited for an order of an earlier run's.
    pub has_watched: bool,
    /// What its orders were quoted at.
    pub quoted: Decimal,
    /// What the till counts its latest order as.
    pub counted: Decimal,
    /// Billing has shown the price of each order so far.
    pub is_fully_billed: bool,
}

/// Why a step did not go through.
pub enum Halt {
    /// Nothing was sent, and it may be tried again after a pause and a read.
    Wait(Trouble),
    /// The same, but no fault of anything, so it neither is told of nor uses up the timeout.
    Again,
    /// An order of another run's is open, and can only be watched.
    Watch(Trouble),
    End(Trouble),
    /// An order may have been placed.
    Unknown(Trouble),
}

impl Halt {
    /// For a call that is known to have bought nothing.
    pub fn after(error: &ApiError, trouble: Trouble) -> Self {
        if error.kind.may_pass() {
            Self::Wait(trouble)
        } else {
            Self::End(trouble)
        }
    }

    pub fn replan(message: &str) -> Self {
        Self::End(Trouble::new(message, PLAN_AGAIN))
    }

    pub fn interrupted() -> Self {
        Self::End(Trouble::interrupted())
    }
}

impl Purchase<'_> {
    pub async fn refresh(&mut self) -> Result<(), Halt> {
        let needs_billing = self.change.extension.is_some()
            || self.change.after.renewal_period.is_some()
            || self.current.is(|it| it.blurs_expire);
        // Billing has the lowest rate, and nothing to say of an instance until that has a term.
        if !needs_billing || !self.current.charge_type.has_term() {
            let own = self.read(Sources::Own).await?;
            if !needs_billing || !own.charge_type.has_term() {
                self.current = own;
                return Ok(());
            }
        }
        self.current = self.read(Sources::Both).await?;
        Ok(())
    }

    async fn read(&self, sources: Sources) -> Result<Instance, Halt> {
        let Change { id, region, .. } = self.change;
        let product = self.current.known_as;
        let found = fetch::reread(self.client, product, region.as_deref(), &[id], sources).await;
        let mut found = found.map_err(|error| Halt::Wait(Trouble::unreadable(&error)))?;
        (found.remove(id)).ok_or_else(|| Halt::End(Trouble::gone(self.change)))
    }

    pub fn note(&mut self, error: &ApiError, consequence: &str) {
        self.report.notes.push(error.note(consequence));
    }

    pub fn tell(&self, trouble: &Trouble) {
        (self.applier.on_event)(Event::Waiting(self.change, &trouble.message));
    }

    /// A claim that cannot be deleted is settled by a later run, if its order shows.
    pub async fn release(&mut self, values: &[String]) {
        if let Err(error) = self.desk.claims.release(values).await {
            self.note_claim_left(&error);
        }
    }

    pub fn note_claim_left(&mut self, error: &ApiError) {
        let consequence = format!("the claim on {} is left in the account", self.change.id);
        self.note(error, &consequence);
    }
}
