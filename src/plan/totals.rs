//! What each account pays now.

use std::collections::BTreeMap;

use super::{Change, Plan, Prices, Total};
use crate::model::Money;

pub fn of(plan: &Plan, prices: &Prices) -> Vec<Total> {
    let mut by_account: BTreeMap<_, Vec<&Change>> = BTreeMap::new();
    for change in plan.changes.iter().filter(|change| change.is_purchase()) {
        let site = plan
            .provider_of(change)
            .map(|provider| plan.accounts[provider].login.site)
            .unwrap_or_default();
        by_account
            .entry((&change.account, site))
            .or_default()
            .push(change);
    }
    let totals = by_account
        .into_iter()
        .map(|((account, site), purchases)| Total {
            account: account.clone(),
            site,
            cost: Money::total(
                purchases.iter().filter_map(|change| change.cost.as_ref()),
                site.currency(),
            ),
            purchases: purchases.len(),
            estimates: purchases
                .iter()
                .filter(|change| change.estimate && change.cost.is_some())
                .count(),
            unknown_prices: purchases
                .iter()
                .filter(|change| change.cost.is_none())
                .count(),
            balance: prices
                .balances
                .get(account)
                .and_then(|balance| balance.clone().ok()),
        });
    totals.collect()
}
