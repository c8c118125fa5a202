//! What each account pays now.

use std::collections::BTreeMap;

use super::{Change, Plan, Prices, Total};
use crate::model::Money;

pub fn of(plan: &Plan, prices: &Prices) -> Vec<Total> {
    let mut by_account: BTreeMap<_, Vec<&Change>> = BTreeMap::new();
    for change in plan.changes.iter().filter(|change| change.is_purchase()) {
        let site = (plan.provider_of(change)).map(|it| plan.accounts[it].login.site);
        let payer = (&change.account, site.unwrap_or_default());
        by_account.entry(payer).or_default().push(change);
    }
    let totals = by_account.into_iter().map(|((account, site), purchases)| {
        let priced = || purchases.iter().filter(|it| it.cost.is_some());
        Total {
            account: account.clone(),
            site,
            cost: Money::total(priced().flat_map(|it| &it.cost), site.currency()),
            purchases: purchases.len(),
            estimates: priced().filter(|it| it.estimate).count(),
            unknown_prices: purchases.len() - priced().count(),
            balance: prices.balances.get(account).and_then(|it| it.clone().ok()),
        }
    });
    totals.collect()
}
