//! Asks for the prices that a plan needs.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::{OptionFuture, join_all};

use super::cloud::Cloud;
use crate::fetch::{self, Quoter};
use crate::model::{
    Batch, Conversion, Inquiry, Instance, Money, Order, Period, Reading, Renewal, Sum, Term,
};
use crate::plan::{Change, NextCharges, Plan, Prices, Quotes, Warning};
use crate::tencent::Client;
use crate::text::count;

/// Past this many commitments they are quoted in batches, which give only their sum.
const MOST_QUOTED_ALONE: usize = 50;

/// Another provider of the same account may be the one that saw it.
pub fn instance_of<'a>(
    plan: &Plan,
    readings: &'a [Reading],
    change: &Change,
) -> Option<&'a Instance> {
    let own = plan.accounts.get(plan.provider_of(change)?)?;
    (plan.accounts.iter().zip(readings))
        .filter(|(account, _)| account.id == own.id && account.login.site == own.login.site)
        .find_map(|(_, reading)| reading.inventory.instances.get(&change.id))
}

/// The changes that pass `test`, by the first provider of their account. Each is given as its place
/// in the plan and its instance.
pub fn by_account<'a>(
    plan: &Plan,
    readings: &'a [Reading],
    test: impl Fn(&Change) -> bool,
) -> BTreeMap<usize, Vec<(usize, &'a Instance)>> {
    let mut accounts: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (index, change) in plan.changes.iter().enumerate().filter(|(_, it)| test(it)) {
        let provider = plan.accounts.iter().position(|it| it.id == change.account);
        if let Some((provider, instance)) = provider.zip(instance_of(plan, readings, change)) {
            let members = accounts.entry(provider).or_default();
            members.push((index, instance));
        }
    }
    accounts
}

/// Also gives the notes on what could not be checked.
pub async fn of_orders(plan: &Plan, cloud: &Cloud, readings: &[Reading]) -> (Prices, Vec<String>) {
    let changes: Vec<&Change> = plan.changes.iter().filter(|it| it.has_orders()).collect();
    let bar = (cloud.observer.progress)("Asking for prices", Some(changes.len()));
    let quotes = changes.iter().map(async |change| {
        let client = cloud.clients.get(plan.provider_of(change)?)?;
        let quotes = quote(client, instance_of(plan, readings, change)?, change).await;
        bar.inc(1);
        Some(((change.account.clone(), change.id.clone()), quotes))
    });
    let purchases = changes.iter().filter(|change| change.is_purchase());
    let payers = BTreeMap::from_iter(purchases.filter_map(|change| {
        let provider = plan.provider_of(change)?;
        let payer = (plan.accounts.get(provider)?, cloud.clients.get(provider)?);
        Some((&change.account, payer))
    }));
    let checked = payers.values().filter(|(account, _)| account.check_balance);
    let balances = checked.map(async |(account, client)| {
        let balance = (fetch::balance(client).await).map_err(|error| format!("{error:#}"));
        (account.id.clone(), balance)
    });
    let (quotes, balances) = tokio::join!(join_all(quotes), join_all(balances));
    let mut prices = Prices {
        quotes: quotes.into_iter().flatten().collect(),
        balances: balances.into_iter().collect(),
        ..Prices::default()
    };
    // After the quotes, as they may have named it.
    let currencies = join_all(payers.values().map(|(_, client)| fetch::currency(client))).await;
    let mut notes = Vec::new();
    for ((account, _), currency) in payers.values().zip(currencies) {
        let site = account.login.site;
        let objection = currency.objection(site).map(|it| (account.id.clone(), it));
        prices.objections.extend(objection);
        notes.extend(currency.note(site, &account.id));
    }
    (prices, notes)
}

/// Each order is quoted by itself, as a batch gets only one price.
async fn quote(client: &Client, instance: &Instance, change: &Change) -> Quotes {
    let conversion =
        (change.conversion).map(|it| fetch::quote(client, instance, Order::Convert(it)));
    let orders = change.extension.iter().flat_map(|it| &it.orders);
    let terms: BTreeSet<u8> = orders.map(|it| it.months).collect();
    let renewals = terms.into_iter().map(async |months| {
        let renewal = change.after.renewal.unwrap_or(Renewal::Manual);
        let term = Term { months, renewal };
        let order = match change.conversion {
            Some(_) => Order::Convert(Conversion {
                term: Some(term),
                data_disks: false,
            }),
            None => Order::Renew(term),
        };
        (months, fetch::quote(client, instance, order).await)
    });
    let (conversion, renewals) = tokio::join!(OptionFuture::from(conversion), join_all(renewals));
    Quotes {
        conversion,
        renewals: renewals.into_iter().collect(),
    }
}

/// What the next automatic renewal of each commitment costs. None of it is in the digest.
pub async fn add_next_charges(plan: &mut Plan, cloud: &Cloud, readings: &[Reading]) {
    let is_charged =
        |change: &Change| change.commitment && change.after.renewal == Some(Renewal::Auto);
    let is_few = plan.count(is_charged) <= MOST_QUOTED_ALONE;
    for (provider, members) in by_account(plan, readings, is_charged) {
        let (account, client) = (&plan.accounts[provider], &cloud.clients[provider]);
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for &(index, instance) in &members {
            let change = &plan.changes[index];
            let inquiry = match change.conversion {
                Some(_) => Inquiry::Conversion { data_disks: false },
                None => Inquiry::Renewal,
            };
            let months = change.commitment_period.unwrap_or(Period::MONTH).months();
            let likeness = (instance.known_as, &instance.region, inquiry, months);
            groups.entry(likeness).or_default().push((index, instance));
        }
        let (mut batches, mut places) = (Vec::new(), Vec::new());
        for ((product, _, inquiry, months), alike) in groups {
            let size = inquiry.batch_size(product);
            for chunk in alike.chunks(if is_few { 1 } else { size }) {
                let (indices, instances): (Vec<_>, _) = chunk.iter().copied().unzip();
                batches.push(Batch {
                    inquiry,
                    months,
                    instances,
                });
                places.push(indices);
            }
        }
        let bar = (cloud.observer.progress)("Asking for next charges", Some(batches.len()));
        let sums = Quoter::new(client).price(&batches, || bar.inc(1)).await;
        let objection = fetch::currency(client).await.objection(account.login.site);
        plan.warnings.extend(objection.map(Warning::general));
        let (currency, mut total) = (account.login.site.currency(), Sum::default());
        for (sum, indices) in sums.into_iter().zip(places) {
            if let ([index], []) = (indices.as_slice(), sum.unpriced.as_slice()) {
                plan.changes[*index].next_charge = Some(Money::new(sum.amount, currency));
            }
            total.add(sum);
        }
        if let Some((Instance { id, known_as, .. }, reason)) = total.unpriced.first() {
            let reason = known_as.map_or("renewctl has no price call for its product", |_| reason);
            let some = count(total.unpriced.len(), "commitment");
            let note = format!("the next charge of {some} is not known; for {id}: {reason}");
            plan.notes.push(Warning::general(note));
        }
        plan.next_charges.push(NextCharges {
            account: account.id.clone(),
            cost: Money::new(total.amount, currency),
            commitments: members.len(),
            unknown_prices: total.unpriced.len(),
        });
    }
}
