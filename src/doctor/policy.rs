//! The least CAM policy.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{Call, Needs};
use crate::tencent::Purpose;

pub const TRADE: &str = "finance:trade";
/// What billing's preset policy may grant, and no run needs.
const NEVER: [&str; 4] = [
    "finance:Create*",
    "finance:Delete*",
    "finance:Refund*",
    "finance:Renew*",
];
const ONLY_FOR_ORDERS: [&str; 3] = ["finance:Modify*", "finance:Pay*", TRADE];

#[derive(Serialize)]
pub struct Policy {
    version: &'static str,
    statement: [Statement; 2],
}

#[derive(Serialize)]
struct Statement {
    effect: &'static str,
    resource: [&'static str; 1],
    action: BTreeSet<String>,
}

pub fn policy(needs: &[Needs], with_writes: bool) -> Policy {
    let mut calls = Vec::from_iter(needs.iter().flat_map(Needs::calls));
    calls.retain(|(_, (_, call))| with_writes || !call.purpose.writes());
    let pays = calls.iter().any(|(_, (_, it))| it.purpose.places_order());
    let mut allowed = BTreeSet::from_iter(calls.into_iter().map(|(name, _)| name));
    let mut denied = BTreeSet::from(NEVER.map(str::to_owned));
    if pays {
        allowed.insert(TRADE.to_owned());
    } else {
        denied.extend(ONLY_FOR_ORDERS.map(str::to_owned));
    }
    let writes = Call::all().filter(|it| it.purpose.writes() && it.purpose != Purpose::Claim);
    let writes = writes.map(|it| it.action.permission());
    for name in writes.filter(|it| !allowed.contains(it)) {
        // A deny beats any allow, so it takes in the verb's other actions only if none is needed.
        let capitals = name.match_indices(|c: char| c.is_ascii_uppercase());
        let verb = &name[..capitals.map(|(at, _)| at).nth(1).unwrap_or(name.len())];
        let is_needed = allowed.iter().any(|it| it.starts_with(verb));
        denied.insert(if is_needed { name } else { format!("{verb}*") });
    }
    let statement = |(effect, action)| Statement {
        effect,
        resource: ["*"],
        action,
    };
    Policy {
        version: "2.0",
        statement: [("allow", allowed), ("deny", denied)].map(statement),
    }
}
