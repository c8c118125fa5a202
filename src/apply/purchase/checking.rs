//! What is read afresh under the claim, before an order may leave.

use futures_util::future::OptionFuture;

use super::state::{Halt, Purchase};
use crate::apply::progress::{next_order, progress, terms_due};
use crate::apply::records;
use crate::apply::report::Trouble;
use crate::apply::till::{PLAN_AGAIN, with_margin};
use crate::apply::turns::Pass;
use crate::fetch;
use crate::model::{Money, Order};

#[derive(Default)]
pub struct Checked {
    pub price: Option<Money>,
    /// The instance's records from before the order, where they were read.
    pub earlier_records: Option<Vec<String>>,
}

impl Purchase<'_> {
    /// Reads the instance, its price and the balance afresh, now that no other runner can order.
    pub async fn check(&mut self, order: Order, lane: &Pass) -> Result<Checked, Halt> {
        let (desk, client, change) = (self.desk, self.client, self.change);
        let planned_at = self.applier.plan.created_at;
        let known = (self.current.expires, progress(change, &self.current));
        // Before the instance, so that whatever they show has had the time to reach it.
        let deals =
            (!order.is_conversion()).then(|| records::recent(client, &change.id, planned_at));
        let deals = match OptionFuture::from(deals).await.transpose() {
            Err(error) if error.is_denial() => {
                let unchecked = "renewals that others had under way were not looked for";
                self.note(&error, unchecked);
                None
            }
            deals => deals.map_err(|error| {
                let message = format!("billing's records of its orders cannot be read: {error}");
                Halt::Wait(Trouble::new(message, "apply again"))
            })?,
        };
        self.refresh().await?;
        lane.moved();
        let is_as_known = known == (self.current.expires, progress(change, &self.current));
        if !is_as_known || self.current.busy || next_order(change, &self.current) != Some(order) {
            return Err(Halt::Again);
        }
        if order.term().is_none() {
            return Ok(Checked::default());
        }
        let recent = deals.as_deref().unwrap_or_default();
        let unsettled = records::unsettled(change, &self.current, recent, planned_at);
        if let Some(reason) = unsettled.filter(|_| !order.is_conversion()) {
            return Err(Halt::Wait(Trouble::new(reason, "plan again once it shows")));
        }
        let earlier_records = deals.map(|deals| deals.into_iter().map(|it| it.id).collect());
        let balance =
            OptionFuture::from(desk.account.check_balance.then(|| fetch::balance(client)));
        let (quote, balance, currency) = tokio::join!(
            fetch::quote(client, &self.current, order),
            balance,
            desk.currency()
        );
        let site = client.gateway().site();
        let named = client.currency_named().filter(|it| it != site.currency());
        let named = named.map(fetch::Currency::Other);
        if let Some(objection) = named.as_ref().unwrap_or(currency).objection(site) {
            return Err(Halt::End(desk.till.close(&objection, PLAN_AGAIN)));
        }
        let approved = self.approved_price(order)?;
        let price = (desk.till.check_price(change, quote, approved.as_ref())).map_err(Halt::End)?;
        if let Some(balance) = balance {
            let amount = price.as_ref().map(|it| it.amount).unwrap_or_default();
            (desk.till.check_balance(self.index, amount, balance)).map_err(Halt::End)?;
        }
        Ok(Checked {
            price,
            earlier_records,
        })
    }

    /// The most that this order may cost. `None` if the plan showed its price as unknown.
    fn approved_price(&self, order: Order) -> Result<Option<Money>, Halt> {
        let (Order::Renew(term), Some(extension)) = (order, &self.change.extension) else {
            return Ok(self.change.conversion_cost());
        };
        // All of them count, or two runners could each buy a part that fits the plan.
        let due = terms_due(self.change, &self.current).into_iter().flatten();
        if self.report.renewed_months + due.map(u16::from).sum::<u16>() > extension.months {
            return Err(Halt::replan("it needs more months than the plan showed"));
        }
        let long_enough = (extension.orders.iter()).filter(|it| it.months >= term.months);
        let shortest = long_enough.min_by_key(|it| it.months);
        let Some(planned) = shortest.and_then(|it| it.cost.as_ref()) else {
            return Ok(None);
        };
        // After a conversion the plan had only an estimate, and this is the first real quote.
        let limit = |cost: &Money| match self.change.conversion {
            Some(_) => with_margin(cost).amount,
            None => cost.amount,
        };
        let left = (self.change.cost.as_ref()).map(|it| limit(it).saturating_sub(self.quoted));
        let most = left.map_or(limit(planned), |left| left.min(limit(planned)));
        Ok(Some(Money::new(most, &planned.currency)))
    }
}
