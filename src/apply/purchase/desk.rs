//! What one account's purchases share.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::OnceCell;

use crate::apply::applier::Applier;
use crate::apply::claims::{Claims, claimed_id};
use crate::apply::journal::Stage;
use crate::apply::open::{self, Open};
use crate::apply::till::Till;
use crate::apply::turns::Turns;
use crate::fetch::{self, Currency};
use crate::plan::Account;
use crate::tencent::Client;

const LISTING_AGE: Duration = Duration::from_secs(1);

pub struct Desk<'a> {
    pub(super) applier: &'a Applier<'a>,
    pub(super) account: &'a Account,
    pub(super) client: &'a Client,
    pub(super) claims: Claims<'a>,
    pub till: Till,
    pub(super) turns: Turns,
    /// The claims as this run first saw them. Only those can be taken over.
    at_start: OnceCell<Vec<String>>,
    /// Instances that count as unclear for a claim of another run's.
    inherited: RefCell<Vec<String>>,
    currency: OnceCell<Currency>,
    /// An order's record did not come in time, so no more are waited for.
    pub(super) are_records_late: Cell<bool>,
    /// Too many orders have stayed unclear for a whole timeout, so no more wait for them.
    pub(super) is_jammed: Cell<bool>,
}

impl<'a> Desk<'a> {
    pub fn new(applier: &'a Applier<'a>, account: &'a Account, client: &'a Client) -> Self {
        Self {
            applier,
            account,
            client,
            claims: Claims::new(client),
            till: Till::new(applier.plan.max_spend),
            turns: Turns::new(),
            at_start: OnceCell::new(),
            inherited: RefCell::default(),
            currency: OnceCell::new(),
            are_records_late: Cell::new(false),
            is_jammed: Cell::new(false),
        }
    }

    /// If they cannot be listed, claiming an instance still shows whether it is claimed.
    pub(super) async fn claims_at_start(&self) -> &[String] {
        let list = async || {
            let listing = self.claims.all().await;
            let values = listing.map(|it| it.to_vec()).unwrap_or_default();
            let ids = Vec::from_iter(values.iter().map(|it| claimed_id(it).to_owned()));
            let journalled = self.applier.journal.open_ids(&self.account.id);
            (self.turns.unclear.borrow_mut()).extend(ids.iter().cloned().chain(journalled));
            self.inherited.replace(ids);
            values
        };
        self.at_start.get_or_init(list).await
    }

    pub(super) async fn currency(&self) -> &Currency {
        let ask = || fetch::currency(self.client);
        self.currency.get_or_init(ask).await
    }

    /// Stops counting the claims of other runs that have since been settled.
    pub(super) async fn forget_settled(&self) {
        if self.inherited.borrow().is_empty() {
            return;
        }
        if let Ok(values) = self.claims.no_older_than(LISTING_AGE).await {
            let is_gone = |id: &mut String| values.iter().all(|it| claimed_id(it) != id);
            for id in self.inherited.borrow_mut().extract_if(.., is_gone) {
                self.turns.clear(&id);
            }
        }
    }

    /// From here on, whether the instance is unclear is this run's to say.
    pub(super) fn adopt(&self, id: &str) {
        self.inherited.borrow_mut().retain(|it| it != id);
    }

    /// Settles the open orders that are not in the plan. Left open, one that has since taken effect
    /// would hold up an order for that instance months from now.
    pub async fn tidy(&self) {
        let (applier, account) = (self.applier, &self.account.id);
        let Applier { plan, journal, .. } = applier;
        let ordered = (plan.changes.iter()).filter(|it| it.has_orders() && it.account == *account);
        let planned: HashSet<&str> = ordered.map(|it| it.id.as_str()).collect();
        let hindered = plan.blocked.iter().chain(&plan.skipped);
        let hindered: HashSet<&String> = hindered.map(|it| &it.id).collect();
        // The plan knew of it, and the whole config no longer asks for it. Another directory's may.
        let is_unwanted = |open: &Open| {
            let is_known = !plan.partial && plan.open_orders.contains(&open.id);
            is_known && !hindered.contains(&open.id) && open.is_ours()
        };
        let claims = self.claims_at_start().await;
        let is_unplanned = |id: &str| !planned.contains(id);
        let found = open::survey(self.client, account, claims, journal, is_unplanned).await;
        let closings = found.iter().map(async |(open, ending)| {
            let is_dropped = applier.retry_unknown && open.may_be_unplaced() && is_unwanted(open);
            let Some(stage) = ending.or(is_dropped.then_some(Stage::Failed)) else { return };
            if open.close(stage, &self.claims, journal).await.is_ok() {
                self.turns.clear(&open.id);
            }
            if ending.is_none() {
                applier.warn(&format!("the open order for {} is no longer asked for, and is now taken as never placed", open.id));
            }
        });
        join_all(closings).await;
    }
}
