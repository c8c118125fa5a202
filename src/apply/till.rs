//! One account's money: what may still be paid, and why purchases have stopped.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use rust_decimal::Decimal;

use super::report::Trouble;
use crate::model::{Money, Quote};
use crate::plan::Change;

pub const PLAN_AGAIN: &str = "plan again, and review the new plan";
/// An estimate may be passed by this share before it counts as wrong.
const MARGIN: Decimal = Decimal::from_parts(25, 0, 0, false, 2);

#[derive(Default)]
pub struct Till {
    max_spend: Option<Decimal>,
    /// The planned price of what is still to be sent, by change.
    unsent: RefCell<HashMap<usize, Decimal>>,
    /// What has been sent: at its real price where that is known, and else at its quote.
    spent: Cell<Decimal>,
    closed: RefCell<Option<Trouble>>,
}

pub fn with_margin(estimate: &Money) -> Money {
    let margin = estimate.amount.saturating_mul(MARGIN).round_dp(2);
    Money::new(estimate.amount.saturating_add(margin), &estimate.currency)
}

impl Till {
    pub fn new(max_spend: Option<Decimal>) -> Self {
        Self {
            max_spend,
            ..Self::default()
        }
    }

    pub fn expect(&self, index: usize, amount: Decimal) {
        (self.unsent.borrow_mut()).insert(index, amount.max(Decimal::ZERO));
    }

    pub fn closed(&self) -> Option<Trouble> {
        self.closed.borrow().clone()
    }

    pub fn close(&self, message: &str, hint: &str) -> Trouble {
        let trouble = Trouble::new(format!("purchases were stopped: {message}"), hint);
        self.closed.borrow_mut().get_or_insert(trouble).clone()
    }

    /// The price to pay, if today's is no more than `approved`.
    pub fn check_price(
        &self,
        change: &Change,
        quote: Quote,
        approved: Option<&Money>,
    ) -> Result<Option<Money>, Trouble> {
        match (quote, approved) {
            (Quote::Refused(reason) | Quote::Failed(reason), _) => {
                let verb = change.conversion.map_or("renew", |_| "convert");
                let message = format!("the cloud now refuses to {verb} it: {reason}");
                Err(Trouble::new(message, PLAN_AGAIN))
            }
            (Quote::Unknown(reason), Some(_)) => Err(Trouble::new(
                format!("its price cannot be checked: {reason}"),
                "apply again",
            )),
            (Quote::Price(price), Some(approved))
                if price.currency != approved.currency || price.amount > approved.amount =>
            {
                let id = &change.id;
                let message = format!("{id} now costs {price}, above the plan's {approved}");
                Err(self.close(&message, PLAN_AGAIN))
            }
            (Quote::Price(price), _) => Ok(Some(price)),
            // It was approved with its price shown as unknown.
            (Quote::Unknown(_), None) => Ok(None),
        }
    }

    /// Whether the balance covers this price and all that is still to be sent.
    pub fn check_balance(
        &self,
        index: usize,
        price: Decimal,
        balance: anyhow::Result<Money>,
    ) -> Result<(), Trouble> {
        let balance = balance.map_err(|error| {
            let hint =
                "check that the key may call finance:DescribeAccountBalance, and apply again";
            self.close(&format!("the balance cannot be read: {error:#}"), hint)
        })?;
        let unsent = self.unsent.borrow();
        let others = unsent.iter().filter(|(other, _)| **other != index);
        let total = others.fold(price, |sum, (_, amount)| sum.saturating_add(*amount));
        if total <= balance.amount {
            return Ok(());
        }
        let hint = if balance.amount.is_zero() {
            "top up the account, and apply again; if another account pays for this one, set `check_balance = false` in the provider block"
        } else {
            "top up the account, and apply again"
        };
        let total = Money::new(total, &balance.currency);
        let message = format!("they cost {total} and the balance is {balance}");
        Err(self.close(&message, hint))
    }

    /// The last check before an order leaves, with no wait after it. Gives what it counts as spent.
    pub fn spend(&self, price: Option<&Money>, markup: Decimal) -> Result<Decimal, Trouble> {
        if let Some(trouble) = self.closed() {
            return Err(trouble);
        }
        let Some(price) = price else {
            return Ok(Decimal::ZERO);
        };
        let marked_up = price.amount.saturating_mul(markup).round_dp(2);
        let amount = marked_up.max(price.amount);
        if let Some(excess) = self.excess(amount, &price.currency) {
            let message = format!("with the next they would come to {excess}");
            return Err(self.close(&message, PLAN_AGAIN));
        }
        self.correct(Decimal::ZERO, amount);
        Ok(amount)
    }

    /// What is spent with `more`, in words, if that is above the limit.
    pub fn excess(&self, more: Decimal, currency: &str) -> Option<String> {
        let total = self.spent.get().saturating_add(more);
        let limit = self.max_spend.filter(|limit| total > *limit)?;
        let [total, limit] = [total, limit].map(|it| Money::new(it, currency));
        Some(format!("{total}, above the max_spend of {limit}"))
    }

    /// Replaces an amount that was counted as spent.
    pub fn correct(&self, counted: Decimal, real: Decimal) {
        (self.spent).update(|it| it.saturating_sub(counted).saturating_add(real));
    }
}
