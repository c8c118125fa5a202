//! Conversions: the writes that spend money or end a paid term. Each is sent from this one place.

use std::cell::RefCell;
use std::collections::HashMap;

use futures_util::future::{OptionFuture, join3};
use rust_decimal::Decimal;
use tokio::sync::Mutex;

use super::batch::refresh;
use super::job::Job;
use super::journal::{Order, Stage};
use super::report::Trouble;
use super::run::{Applier, Event};
use crate::fetch;
use crate::model::{Kind, Money, Quote};
use crate::tencent::{Client, ErrorKind, cvm, postgres};

const PLAN_AGAIN: &str = "plan again, and review the new plan";

/// One account's purchases. They pass one at a time, so that each sees how the last one went.
#[derive(Default)]
pub struct Till {
    queue: Mutex<()>,
    /// The planned price of each purchase that is still to be sent, by job.
    unpaid: RefCell<HashMap<usize, Decimal>>,
    /// Why there are to be no more.
    closed: RefCell<Option<Trouble>>,
}

impl Till {
    pub fn expect(&self, job: &Job) {
        let is_to_send = job.needs_conversion() && !job.is_ordered() && !job.is_finished();
        if let Some(cost) = job.change.cost.as_ref().filter(|_| is_to_send) {
            self.unpaid.borrow_mut().insert(job.index, cost.amount);
        }
    }

    pub fn release(&self, job: &Job) {
        self.unpaid.borrow_mut().remove(&job.index);
    }

    fn close(&self, message: String, hint: &str) -> Trouble {
        let trouble = Trouble::new(format!("purchases were stopped: {message}"), hint);
        self.closed.borrow_mut().get_or_insert(trouble).clone()
    }

    /// The price to pay, if the purchase may go ahead at today's price and balance.
    fn approve(
        &self,
        job: &Job,
        quote: Quote,
        balance: anyhow::Result<Money>,
    ) -> Result<Option<Money>, Trouble> {
        let id = &job.change.id;
        let price = match (quote, &job.change.cost) {
            (Quote::Refused(reason), _) => {
                return Err(Trouble::new(
                    format!("the cloud now refuses to convert it: {reason}"),
                    PLAN_AGAIN,
                ));
            }
            (Quote::Unknown(reason), Some(_)) => {
                return Err(Trouble::new(
                    format!("its price cannot be checked: {reason}"),
                    "apply again",
                ));
            }
            (Quote::Price(price), Some(planned))
                if price.currency != planned.currency || price.amount > planned.amount =>
            {
                return Err(self.close(
                    format!("{id} now costs {price}, above the plan's {planned}"),
                    PLAN_AGAIN,
                ));
            }
            (Quote::Price(price), _) => Some(price),
            // It was approved with its price shown as unknown.
            (Quote::Unknown(_), None) => None,
        };
        let balance = balance.map_err(|error| {
            self.close(
                format!("the balance cannot be read: {error:#}"),
                "check that the key may call billing:DescribeAccountBalance, and apply again",
            )
        })?;
        let own = price.as_ref().map(|price| price.amount).unwrap_or_default();
        let total = self
            .unpaid
            .borrow()
            .iter()
            .filter(|(index, _)| **index != job.index)
            .fold(own, |sum, (_, amount)| sum.saturating_add(*amount));
        if total > balance.amount {
            let total = Money::new(total, &balance.currency);
            return Err(self.close(
                format!("they cost {total} and the balance is {balance}"),
                "top up the account, and apply again",
            ));
        }
        Ok(price)
    }
}

/// Checks a due conversion once more, writes it to the journal, and sends it once.
pub async fn place(applier: &Applier<'_>, client: &Client, till: &Till, job: &mut Job<'_>) {
    let change = job.change;
    let (Some(conversion), Some(_turn)) = (
        change.conversion,
        applier.unless_stopped(till.queue.lock()).await,
    ) else {
        return;
    };
    if let Some(trouble) = till
        .closed
        .borrow()
        .clone()
        .filter(|_| change.is_purchase())
    {
        return job.give_up(trouble);
    }
    let instance = job.current.clone();
    let quote: OptionFuture<_> = change
        .is_purchase()
        .then(|| fetch::conversion_quote(client, &instance, conversion))
        .into();
    let balance: OptionFuture<_> = change.is_purchase().then(|| fetch::balance(client)).into();
    let checks = async { join3(refresh(client, &mut [&mut *job]), quote, balance).await };
    let Some(((), quote, balance)) = applier.unless_stopped(checks).await else {
        return;
    };
    if !job.is_due() || !job.needs_conversion() {
        return;
    }
    let price = match quote
        .zip(balance)
        .map(|(quote, balance)| till.approve(job, quote, balance))
        .transpose()
    {
        Ok(price) => price.flatten(),
        Err(trouble) => {
            till.release(job);
            return job.give_up(trouble);
        }
    };

    let region = change.region.as_deref().unwrap_or_default();
    let write = match (change.kind, conversion.term) {
        (Kind::Machine, _) => cvm::convert(region, &change.id, conversion),
        (Kind::Database, Some(term)) => postgres::convert(region, &change.id, term),
        _ => {
            return job.give_up(Trouble::new(
                format!("a {} cannot be converted this way", change.kind),
                PLAN_AGAIN,
            ));
        }
    };
    let admitted = match applier.unless_stopped(client.admit(&write)).await {
        Some(Ok(admitted)) => admitted,
        Some(Err(error)) => return job.turned_down(&error),
        None => return,
    };
    let intent = Order {
        stage: Stage::Intended,
        ordered_at: client.gateway().now(),
        account: change.account.clone(),
        id: change.id.clone(),
        kind: change.kind,
        region: change.region.clone(),
        charge_type: change.after.charge_type,
        months: conversion.term.map(|term| term.months),
        price,
        plan_digest: applier.plan.digest.clone(),
        request_id: None,
    };
    if let Err(fault) = applier.journal.record(intent) {
        return job.give_up(Trouble::new(
            fault,
            "no conversion is sent without its record; mend the journal and apply again",
        ));
    }
    (applier.on_event)(Event::Ordering(change));
    let answer = admitted.send().await;
    if let Some(error) = answer
        .as_ref()
        .err()
        .filter(|error| error.kind == ErrorKind::Money)
    {
        till.close(
            format!("the order for {} was refused: {error}", change.id),
            &error.advice().join("; "),
        );
    }
    job.order_answered(answer.as_deref());
    if job.is_ordered() || job.is_finished() {
        till.release(job);
    }
}
