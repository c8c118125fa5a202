//! Reads a plan's instances again, and refuses a plan that the cloud has moved away from.

use std::collections::{BTreeMap, HashMap};

use anyhow::Context;
use futures_util::future::try_join_all;
use jiff::Timestamp;

use super::Journal;
use crate::fetch;
use crate::hint::Hinted;
use crate::model::{Instance, Kind, Renewal};
use crate::plan::{Change, Plan, State};
use crate::tencent::Client;
use crate::text::count;

const MOST_NAMED: usize = 50;
const SPENT: &str = "it was converted after this plan was made, and has been converted back";

/// Where an instance stands between a change's `before` and `after`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Untouched,
    /// Bought, with the renewal settings still to make.
    Converted,
    Done,
    Diverged,
}

pub fn progress(change: &Change, instance: &Instance) -> Progress {
    let state = State::of(instance, change.after.renewal_period.is_some());
    let left_by_order = match change.after.renewal {
        Some(Renewal::Expire) if change.kind == Kind::Database => Some(Renewal::Manual),
        renewal => renewal,
    };
    if state == change.after {
        Progress::Done
    } else if instance.isolated {
        Progress::Diverged
    } else if state == change.before {
        Progress::Untouched
    } else if change.is_purchase()
        && state.charge_type == change.after.charge_type
        && [left_by_order, change.after.renewal].contains(&state.renewal)
    {
        Progress::Converted
    } else {
        Progress::Diverged
    }
}

pub fn divergence(change: &Change, instance: &Instance) -> String {
    if instance.isolated {
        return "it has been isolated".to_owned();
    }
    let state = State::of(instance, change.after.renewal_period.is_some());
    format!(
        "it is now {state}, where the plan found {} and wants {}",
        change.before, change.after
    )
}

/// The instance of each change, in order. `clients` has one for each of the plan's accounts.
pub async fn recheck(
    plan: &Plan,
    clients: &[Client],
    journal: &Journal,
) -> anyhow::Result<Vec<Instance>> {
    let mut groups: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for change in &plan.changes {
        let provider = plan
            .provider_of(change)
            .context("the plan has a change for a provider that it lacks")?;
        groups
            .entry((provider, change.kind, change.region.as_deref()))
            .or_default()
            .push(&change.id);
    }
    let reads = groups.iter().map(async |((provider, kind, region), ids)| {
        let found = fetch::reread(&clients[*provider], *kind, *region, ids, true).await?;
        anyhow::Ok(
            found
                .into_iter()
                .map(|(id, instance)| ((plan.accounts[*provider].id.clone(), id), instance)),
        )
    });
    let mut found: HashMap<_, _> = try_join_all(reads).await?.into_iter().flatten().collect();

    let (mut instances, mut stale) = (Vec::new(), Vec::new());
    for change in &plan.changes {
        let instance = found.remove(&(change.account.clone(), change.id.clone()));
        let reason = instance
            .as_ref()
            .map_or(Some("it no longer exists".to_owned()), |instance| {
                why_stale(plan, change, instance, journal)
            });
        stale.extend(reason.map(|reason| detail(change, &reason)));
        instances.extend(instance);
    }
    if stale.is_empty() {
        Ok(instances)
    } else {
        Err(stale_error(stale))
    }
}

fn why_stale(
    plan: &Plan,
    change: &Change,
    instance: &Instance,
    journal: &Journal,
) -> Option<String> {
    match progress(change, instance) {
        Progress::Diverged => Some(divergence(change, instance)),
        Progress::Untouched if is_spent(change, journal, plan.created_at) => Some(SPENT.to_owned()),
        Progress::Untouched if change.ends_term() && instance.expires > change.expires => {
            Some("it has been renewed, so a longer term would be ended".to_owned())
        }
        _ => None,
    }
}

/// An instance can look as it did when a conversion was approved, but one approval must not pay twice.
fn is_spent(change: &Change, journal: &Journal, approved_at: Timestamp) -> bool {
    change.conversion.is_some() && journal.has_converted(change, approved_at)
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

fn stale_error(mut details: Vec<String>) -> anyhow::Error {
    let message = format!(
        "the plan is stale, so nothing was written: {} changed since it was made",
        count(details.len(), "instance")
    );
    if details.len() > MOST_NAMED {
        let more = details.len() - MOST_NAMED;
        details.truncate(MOST_NAMED);
        details.push(format!("and {more} more"));
    }
    Hinted {
        message,
        details,
        hints: vec!["plan again, and review the new plan".to_owned()],
    }
    .into()
}
