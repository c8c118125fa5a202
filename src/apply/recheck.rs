//! Reads a plan's instances again, and refuses a plan that the cloud has moved away from.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Context;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use jiff::Timestamp;

use super::journal::Journal;
use super::progress::{Progress, divergence, next_order, progress};
use super::report::Trouble;
use super::till::PLAN_AGAIN;
use crate::hint::refusal;
use crate::model::{Instance, Named, Need, Scope};
use crate::plan::{Change, Plan, basis};
use crate::tencent::Client;
use crate::text::count;
use crate::{fetch, products};

/// When the cloud has been silent for this long, the regions that have answered go ahead.
const STRAGGLER: Duration = Duration::from_secs(3);
const SPENT: &str = "it was converted after this plan was made, and has been converted back";

/// The indexes of some changes, by provider and region.
pub fn by_region(
    plan: &Plan,
    indexes: impl Iterator<Item = usize>,
) -> BTreeMap<(Option<usize>, Option<&str>), Vec<usize>> {
    let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for index in indexes {
        let change = &plan.changes[index];
        let region = (plan.provider_of(change), change.region.as_deref());
        groups.entry(region).or_default().push(index);
    }
    groups
}

/// The instance of each change, in order. `None` where a region is slow to answer, so that it holds
/// up no other. `clients` has one for each of the plan's accounts.
pub async fn recheck(
    plan: &Plan,
    clients: &[Client],
    journal: &Journal,
) -> anyhow::Result<Vec<Option<Instance>>> {
    let groups = by_region(plan, 0..plan.changes.len());
    let mut reads: FuturesUnordered<_> = (groups.iter())
        .map(async |((provider, _), indexes)| {
            let client = (provider.and_then(|it| clients.get(it)))
                .context("the plan has a change for a provider that it lacks")?;
            read_region(plan, client, journal, indexes).await
        })
        .collect();
    let (mut instances, mut stale) = (vec![None; plan.changes.len()], BTreeMap::new());
    loop {
        let has_some = reads.len() < groups.len();
        let is_silent = |it: &Client| it.gateway().last_reply().elapsed() >= STRAGGLER;
        match tokio::time::timeout(STRAGGLER / 4, reads.next()).await {
            Ok(Some(read)) => {
                for (index, verdict) in read? {
                    match verdict {
                        Ok(instance) => instances[index] = Some(instance),
                        Err(reason) => {
                            stale.insert(index, detail(&plan.changes[index], &reason));
                        }
                    }
                }
            }
            Err(_) if !(has_some && clients.iter().all(is_silent)) => {}
            Ok(None) | Err(_) if stale.is_empty() => return Ok(instances),
            Ok(None) | Err(_) => return Err(stale_error(stale.into_values().collect())),
        }
    }
}

/// For changes of one provider and region: each one's instance, or why the change is stale.
pub async fn read_region(
    plan: &Plan,
    client: &Client,
    journal: &Journal,
    indexes: &[usize],
) -> anyhow::Result<Vec<(usize, Result<Instance, String>)>> {
    let changes = || indexes.iter().map(|index| &plan.changes[*index]);
    let inventory = fetch::inventory(client, &scope(changes())).await?;
    let verdict = |change: &Change| {
        let Some(instance) = inventory.instances.get(&change.id) else {
            return Err(Trouble::gone(change).message);
        };
        let staleness = match progress(change, instance) {
            Progress::Diverged => Some(divergence(change, instance)),
            Progress::Untouched if is_spent(change, journal, plan.created_at) => {
                Some(SPENT.to_owned())
            }
            Progress::Untouched => basis::lost(&change.basis, &inventory),
            Progress::Partly if change.lapse_risk || next_order(change, instance).is_some() => {
                basis::lost(&change.basis, &inventory)
            }
            _ => None,
        };
        staleness.map_or_else(|| Ok(instance.clone()), Err)
    };
    let verdicts = changes().map(verdict);
    Ok(indexes.iter().copied().zip(verdicts).collect())
}

fn scope<'a>(changes: impl Iterator<Item = &'a Change>) -> Scope {
    let (mut scope, mut named) = (Scope::default(), BTreeMap::new());
    for change in changes {
        scope.regions = change.region.clone().map(|region| vec![region]);
        let product =
            products::of_recorded(&change.id, change.kind).filter(|_| change.region.is_some());
        named.insert(
            &change.id,
            Named::new(&change.id, product, change.has_orders()),
        );
        for (id, facts) in &change.basis {
            let machine = facts.get("attached_to").into_iter().flatten();
            for other in machine.chain([id]) {
                let only_read = Named::new(other, products::of_id(other), false);
                named.entry(other).or_insert(only_read);
            }
            let is_billing_only =
                *id == change.id && change.kind.is_subscription() && !change.has_orders();
            scope.subscription_tags |=
                is_billing_only && facts.keys().any(|it| it.starts_with("tags"));
            if facts.contains_key("project") {
                scope.projects = Some(Need::Required);
            }
        }
    }
    scope.named = named.into_values().collect();
    scope
}

/// An instance can look as it did when a conversion was approved, but one approval must not pay twice.
fn is_spent(change: &Change, journal: &Journal, approved_at: Timestamp) -> bool {
    change.conversion.is_some() && journal.has_ordered(change, approved_at)
}

/// For a fresh plan whose approval is older: refuses a conversion that has been made since.
pub fn check_unspent(plan: &Plan, journal: &Journal, approved_at: Timestamp) -> anyhow::Result<()> {
    let spent = (plan.changes.iter()).filter(|change| is_spent(change, journal, approved_at));
    let details: Vec<String> = spent.map(|change| detail(change, SPENT)).collect();
    if details.is_empty() {
        Ok(())
    } else {
        Err(stale_error(details))
    }
}

fn detail(change: &Change, reason: &str) -> String {
    format!("{} ({}): {reason}", change.id, change.address)
}

fn stale_error(details: Vec<String>) -> anyhow::Error {
    let message = format!(
        "the plan is stale, so nothing was written: {} changed since it was made",
        count(details.len(), "instance")
    );
    refusal(message, details, PLAN_AGAIN.to_owned())
}
