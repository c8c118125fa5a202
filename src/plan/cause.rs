//! Tells what an edit brings about from what was adrift before it.

use std::collections::HashSet;

use super::{Cause, Change, Plan, Planner, Selection, scopes};
use crate::config::{Config, Provider};
use crate::diagnostic::Diagnostics;
use crate::model::{Need, Reading, Scope, in_regions};

/// Adds what the base needs to judge the instances that `wanted` reaches. It adds no instance:
/// one that the edited config does not reach has no change to explain. Says whether it added any.
pub fn widen(wanted: &mut [Scope], config: &Config, base: &Config) -> bool {
    let mut is_wider = false;
    for (provider, needed) in base.providers.iter().zip(scopes(base)) {
        let scope = counterpart(provider, config).and_then(|index| wanted.get_mut(index));
        let Some(scope) = scope else { continue };
        let mut named = scope.named.iter().map(|named| named.product);
        let has_subscriptions =
            scope.subscriptions || named.any(|it| it.is_none_or(|it| it.kind.is_subscription()));
        if needed.subscription_tags && !scope.subscription_tags && has_subscriptions {
            (scope.subscription_tags, is_wider) = (true, true);
        }
        if needed.projects > scope.projects {
            (scope.projects, is_wider) = (Some(Need::Required), true);
        }
    }
    is_wider
}

/// The changes that the base would make, from the reading and the prices of `planner`.
pub fn changes_of(base: &Config, planner: Planner) -> Result<Vec<Change>, Diagnostics> {
    let reading = |(provider, scope): (&Provider, Scope)| {
        counterpart(provider, planner.config)
            .and_then(|index| planner.readings.get(index))
            .filter(|reading| may_lead_to(provider, &reading.account_id))
            .map_or_else(|| nothing_seen(provider), |seen| within(seen, &scope))
    };
    let readings = Vec::from_iter(base.providers.iter().zip(scopes(base)).map(reading));
    let planner = Planner {
        config: base,
        readings: &readings,
        selection: &Selection::default(),
        ..planner
    };
    Ok(planner.plan()?.changes)
}

/// Gives each change its cause.
pub fn attribute(plan: &mut Plan, base_changes: &[Change]) {
    let adrift: HashSet<_> = base_changes.iter().map(effect).collect();
    for change in &mut plan.changes {
        change.cause = Some(if adrift.contains(&effect(change)) {
            Cause::Drift
        } else {
            Cause::Config
        });
    }
}

/// What a change does, whichever block asks for it. A period that is only restated does nothing.
fn effect(change: &Change) -> impl Eq + std::hash::Hash + use<> {
    let Change { before, after, .. } = change;
    let period = (after.renewal_period).filter(|period| before.renewal_period != Some(*period));
    let order = (change.conversion).map(|it| (it.term.map(|term| term.months), it.data_disks));
    let instance = (change.account.clone(), change.id.clone());
    let months = change.extension.as_ref().map(|it| it.months);
    let state = (after.charge_type, after.renewal, period);
    (instance, state, order, months)
}

/// The edited config's provider of the same name, or else one that was only renamed.
fn counterpart(provider: &Provider, config: &Config) -> Option<usize> {
    let find = |is_same: &dyn Fn(&Provider) -> bool| config.providers.iter().position(is_same);
    find(&|other| other.alias == provider.alias && other.login.site == provider.login.site)
        .or_else(|| find(&|other| other.login == provider.login))
}

/// An edit can point a provider at another account, which the base then says nothing of.
fn may_lead_to(provider: &Provider, account: &str) -> bool {
    let allowed = provider.allowed_account_ids.as_ref();
    let role_owner = provider.login.assume_role.as_ref().and_then(|role| {
        let (_, rest) = role.role_arn.split_once(":uin/")?;
        rest.split(':').next()
    });
    allowed.is_none_or(|allowed| allowed.value.iter().any(|id| id == account))
        && role_owner.is_none_or(|owner| owner == account)
}

fn nothing_seen(provider: &Provider) -> Reading {
    Reading {
        // Distinct, so that two such providers are not taken for one account.
        account_id: provider.name(),
        ..Reading::default()
    }
}

/// Less what lies in regions where the base does not look.
fn within(reading: &Reading, scope: &Scope) -> Reading {
    let located = scope.named.iter().filter(|named| named.region.is_some());
    let located: HashSet<&String> = located.map(|named| &named.id).collect();
    let mut reading = reading.clone();
    reading.inventory.instances.retain(|id, instance| {
        // Billing lists a subscription wherever it is.
        instance.kind.is_subscription()
            || located.contains(id)
            || in_regions(scope.regions.as_deref(), instance.region.as_deref())
    });
    reading
}
