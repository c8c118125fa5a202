//! Which of the calls that a config needs the key may make.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use serde::de::IgnoredAny;
use serde_json::json;

use super::Status::{self, Failed, Untested, Warning};
use super::policy::TRADE;
use super::{Call, Check, Needs};
use crate::model::{Need, well_known_regions};
use crate::tencent::{Client, Purpose, home_region};

const WRITES: &str = "apply may need these, and doctor cannot test them, as it never writes";

/// One check for each outcome. It goes by the client's reads so far, and tries the other actions.
pub async fn permissions(client: &Client, needs: &Needs) -> Vec<Check> {
    let calls = needs.calls();
    let outcomes = calls.iter().map(async |(name, (need, call))| {
        (outcome(client, needs, *need, call).await, name.as_str())
    });
    let pays = calls.values().any(|(_, call)| call.purpose.places_order());
    let trade = pays.then(|| ((Untested, WRITES.to_owned()), TRADE));
    let mut groups: BTreeMap<_, Vec<String>> = BTreeMap::new();
    for (outcome, name) in join_all(outcomes).await.into_iter().chain(trade) {
        groups.entry(outcome).or_default().push(name.to_owned());
    }
    let check = |((status, message), permissions): ((Status, _), _)| Check {
        permissions,
        ..status.of("permissions", message)
    };
    groups.into_iter().map(check).collect()
}

async fn outcome(client: &Client, needs: &Needs, need: Need, call: &Call) -> (Status, String) {
    if call.purpose.writes() {
        return (Untested, WRITES.to_owned());
    }
    let mut reach = client.reach(call.action);
    if reach.answered.is_empty() || !reach.denied.is_empty() {
        probe(client, needs, call).await;
        reach = client.reach(call.action);
    }
    let status = |need| match need {
        Some(Need::Required) => Failed,
        _ => Warning,
    };
    let (status, message) = match (reach.answered.is_empty(), reach.denied.is_empty()) {
        (false, true) => (Status::Ok, "the key has these"),
        (true, true) => (Untested, "not denied, but there is nothing to try them on"),
        (true, false) => (status(Some(need)), "the key lacks these; see `--policy`"),
        (false, false) => {
            let regions = Vec::from_iter(reach.answered).join(", ");
            let message =
                format!("these work only in {regions}; set `regions` in the provider block");
            return (status(needs.need(call.product, Purpose::Regions)), message);
        }
    };
    (status, message.to_owned())
}

/// An empty request can still draw a denial. A listing is tried everywhere, for a key with few regions.
async fn probe(client: &Client, needs: &Needs, call: &Call) {
    let regions: Vec<Option<&str>> = match (&needs.provider.regions, call.purpose) {
        (_, purpose) if call.product.is_none() && purpose != Purpose::Regions => vec![None],
        (Some(given), _) => given.iter().map(|it| Some(it.as_str())).collect(),
        (None, Purpose::Instances) => well_known_regions().map(Some).collect(),
        (None, _) => vec![Some(home_region(client.gateway().site()))],
    };
    let read = |region| client.read::<IgnoredAny>(call.action.request(region, json!({})));
    join_all(regions.into_iter().map(read)).await;
}
