//! The fingerprint of what a plan would do.
//!
//! Reviews record it, so one release must give the same digest as the last for the same changes.
//! It leaves out what can differ between review and apply without changing the effect: times,
//! names, addresses and the balance.

use std::collections::BTreeSet;

use serde_json::json;
use sha2::{Digest, Sha256};

use super::{Change, Plan, State};

pub fn digest(plan: &Plan) -> String {
    let accounts = plan.accounts.iter();
    let accounts = BTreeSet::from_iter(accounts.map(|it| (it.login.site.name(), &it.id)));
    let mut changes: Vec<&Change> = plan.changes.iter().collect();
    changes.sort_by_key(|change| (&change.account, &change.id));

    let mut hash = Sha256::new();
    hash.update(json!(["renewctl plan", plan.sandbox, accounts]).to_string());
    for change in changes {
        let state = |state: State| json!([state.charge_type, state.renewal, state.renewal_period]);
        let conversion =
            (change.conversion).map(|it| json!([it.term.map(|term| term.months), it.data_disks]));
        let prices = [&change.cost, &change.hourly_price]
            .map(|price| price.as_ref().map(ToString::to_string));
        let line = json!([
            change.account,
            change.id,
            change.kind,
            change.region,
            state(change.before),
            state(change.after),
            conversion,
            prices
        ]);
        hash.update(line.to_string());
        // What an order adds to or ends. Format 1 did not cover the term that a move to postpaid ends.
        if change.extension.is_some() || (change.ends_term() && plan.format_version > 1) {
            let months = change.extension.as_ref().map(|it| it.months);
            hash.update(json!([change.expires, months]).to_string());
        }
    }
    hex::encode(hash.finalize())
}
