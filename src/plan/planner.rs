//! Puts a plan together from the decision on each instance.

use std::collections::{BTreeMap, HashMap, HashSet};

use jiff::Timestamp;

use super::decide::{Decision, decide};
use super::digest::digest;
use super::resolve::{Block, Resolver};
use super::{
    Account, Change, FORMAT_VERSION, Obstacle, Plan, Selection, State, Total, limits, stability,
    warnings,
};
use crate::config::{Config, Resource};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{Instance, Kind, Money, Period, Quote, Reading, Renewal};

/// Plan once without prices to learn which are needed, and again with them: a refused quote
/// changes what else is planned for its instance.
#[derive(Default)]
pub struct Prices {
    /// By account id and instance id.
    pub quotes: HashMap<(String, String), Quote>,
    /// By account id; or why it could not be read.
    pub balances: HashMap<String, Result<Money, String>>,
}

#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub config: &'a Config,
    /// One for each of the config's providers.
    pub readings: &'a [Reading],
    pub prices: &'a Prices,
    pub selection: &'a Selection,
    pub now: Timestamp,
    pub sandbox: bool,
}

impl Planner<'_> {
    pub fn plan(&self) -> Result<Plan, Diagnostics> {
        let resolver = Resolver::new(self.config, self.readings, self.now)?;
        let instances = resolver.instances();
        let mut errors = self
            .selection
            .unknown_entries(self.config, instances.keys().map(|(_, id)| *id));
        let mut plan = self.empty_plan();
        let mut matched = HashSet::new();
        // One fault in a config shows on every instance that it touches; the first stands for all.
        let mut reported = HashSet::new();
        for ((account, _), instance) in &instances {
            if let Err(error) =
                self.plan_instance(&mut plan, &resolver, *account, instance, &mut matched)
                && reported.insert(format!(
                    "{:?}",
                    error
                        .places
                        .iter()
                        .map(|(place, _)| place)
                        .collect::<Vec<_>>()
                ))
            {
                errors.push(error);
            }
        }
        if !errors.is_empty() {
            return Err(Diagnostics(errors));
        }
        for resource in &self.config.resources {
            let is_found = instances
                .contains_key(&(resolver.account_of(resource.provider), resource.id.as_str()));
            if !is_found
                && self
                    .selection
                    .includes(&resource.id, std::slice::from_ref(&resource.address))
            {
                plan.managed += 1;
                plan.blocked.push(Obstacle {
                    address: resource.address.clone(),
                    id: resource.id.clone(),
                    name: String::new(),
                    reason: self.why_not_found(resource),
                });
            }
        }
        self.finish(&mut plan, &matched);
        Ok(plan)
    }

    fn empty_plan(&self) -> Plan {
        let accounts =
            self.config
                .providers
                .iter()
                .zip(self.readings)
                .map(|(provider, reading)| Account {
                    provider: provider.name(),
                    id: reading.account_id.clone(),
                    login: provider.login.clone(),
                });
        Plan {
            format_version: FORMAT_VERSION,
            created_at: self.now,
            sandbox: self.sandbox,
            partial: !self.selection.is_everything(),
            accounts: accounts.collect(),
            ..Plan::default()
        }
    }

    fn plan_instance<'a>(
        &self,
        plan: &mut Plan,
        resolver: &Resolver<'a>,
        account: usize,
        instance: &Instance,
        matched: &mut HashSet<&'a str>,
    ) -> Result<(), Diagnostic> {
        let wanted = resolver.wanted(account, instance)?;
        let Some(strongest) = wanted.blocks.first().copied() else {
            return Ok(());
        };
        matched.extend(wanted.blocks.iter().filter_map(|block| match block {
            Block::Policy(policy) => Some(policy.name.as_str()),
            Block::Resource(_) => None,
        }));
        let id = &instance.id;
        let quote = self
            .prices
            .quotes
            .get(&(self.readings[account].account_id.clone(), id.clone()));
        let (named, mistake) = match strongest {
            Block::Resource(resource) => (Some(strongest), misdescription(resource, instance)),
            Block::Policy(_) => (None, None),
        };
        let decision = match mistake {
            Some(reason) => Decision {
                obstacles: vec![(strongest, reason)],
                ..Decision::unchanged(instance)
            },
            None => decide(instance, &wanted, quote),
        };
        let is_changed = !decision.causes.is_empty();
        let changes_again = is_changed
            && !self.config.policies.is_empty()
            && stability::changes_again(resolver, account, instance, &decision, quote, self.now)?;

        // A policy that merely matches does not select a change that another block asks for.
        let involved = if is_changed {
            &decision.causes
        } else {
            &wanted.blocks
        };
        let addresses: Vec<String> = involved
            .iter()
            .chain(&named)
            .map(|block| block.address(id))
            .collect();
        if !self.selection.includes(id, &addresses) {
            return Ok(());
        }
        plan.managed += 1;
        let mut warn = |predicate: &str| {
            plan.warnings
                .push(warnings::about(instance, &strongest.address(id), predicate))
        };
        if let Some(danger) = warnings::danger(instance, decision.after, self.now) {
            warn(&danger);
        }
        if changes_again {
            warn("will match other policies after this change, so the next run changes it further");
        }
        if let (Some(_), Some(Quote::Unknown(reason))) = (decision.conversion, quote) {
            warn(&format!("has no known price: {reason}"));
        }
        if let Some((_, reason)) = decision
            .obstacles
            .first()
            .filter(|_| decision.is_underspecified)
        {
            warn(&format!("is passed over: {reason}"));
        }
        for (block, reason) in &decision.obstacles {
            let list = if matches!(block, Block::Resource(_)) {
                &mut plan.blocked
            } else {
                &mut plan.skipped
            };
            list.push(Obstacle {
                address: block.address(id),
                id: id.clone(),
                name: instance.name.clone(),
                reason: reason.clone(),
            });
        }
        plan.changes.extend(self.change(instance, &decision, quote));
        Ok(())
    }

    fn change(
        &self,
        instance: &Instance,
        decision: &Decision,
        quote: Option<&Quote>,
    ) -> Option<Change> {
        let (block, others) = decision.causes.split_first()?;
        let Decision {
            before,
            after,
            conversion,
            ..
        } = *decision;
        let is_purchase = conversion.is_some_and(|conversion| conversion.term.is_some());
        let (price, price_unknown) = match quote.filter(|_| conversion.is_some()) {
            Some(Quote::Price(price)) => (Some(price), None),
            Some(Quote::Unknown(reason) | Quote::Refused(reason)) => (None, Some(reason.clone())),
            None => (None, None),
        };
        Some(Change {
            address: block.address(&instance.id),
            place: block.place().to_string(),
            also_from: others
                .iter()
                .map(|block| block.address(&instance.id))
                .collect(),
            provider: self.config.providers[block.provider()].name(),
            account: self.readings[block.provider()].account_id.clone(),
            id: instance.id.clone(),
            kind: instance.kind,
            product: instance.product().to_owned(),
            region: instance.region.clone(),
            name: instance.name.clone(),
            expires: instance.expires,
            before,
            after,
            conversion,
            cost: price.filter(|_| is_purchase).cloned(),
            estimate: is_purchase && instance.kind == Kind::Database,
            hourly_price: price.filter(|_| !is_purchase).cloned(),
            price_unknown,
            lapse_risk: risks_lapse(before, after),
            commitment: after.renewal_period > Some(before.renewal_period.unwrap_or(Period::MONTH)),
            cause: None,
            extension: None,
            commitment_period: None,
            next_charge: None,
        })
    }

    fn why_not_found(&self, resource: &Resource) -> String {
        let Reading {
            account_id,
            inventory,
        } = &self.readings[resource.provider];
        if let Some(listed) = inventory.billing_only.get(&resource.id) {
            let region = listed.region.as_deref().unwrap_or("no region");
            return misdescription(resource, listed).unwrap_or_else(|| {
                format!("not found, although billing lists it in {region}; it was just deleted, or that is outside the provider's regions")
            });
        }
        let searched = match (
            &resource.region,
            &self.config.providers[resource.provider].regions,
        ) {
            _ if resource.kind == Kind::Subscription => "the billing listing".to_owned(),
            (Some(region), _) => region.clone(),
            (None, Some(regions)) => regions.join(", "),
            (None, None) => "any region".to_owned(),
        };
        format!(
            "not found in {searched} of account {account_id}; if it was deleted, remove it from the config"
        )
    }

    fn finish(&self, plan: &mut Plan, matched: &HashSet<&str>) {
        plan.changes
            .sort_by(|a, b| (&a.address, &a.account).cmp(&(&b.address, &b.account)));
        plan.blocked.sort_by(|a, b| a.address.cmp(&b.address));
        plan.skipped.sort_by(|a, b| a.address.cmp(&b.address));

        for policy in self
            .config
            .policies
            .iter()
            .filter(|policy| !matched.contains(policy.name.as_str()))
        {
            let address = Block::Policy(policy).name();
            if self.selection.includes("", std::slice::from_ref(&address)) {
                let warning =
                    warnings::general(format!("{address} ({}) matches no instance", policy.place));
                plan.warnings.push(super::Warning {
                    address: Some(address),
                    ..warning
                });
            }
        }
        if self.config.resources.is_empty() && self.config.policies.is_empty() {
            let message = "the config has no resource and no policy, so it manages nothing";
            plan.warnings.push(warnings::general(message.to_owned()));
        }
        plan.warnings
            .extend(warnings::blind_spots(self.config, self.readings));

        plan.totals = self.totals(plan);
        for total in &plan.totals {
            let problem = self
                .prices
                .balances
                .get(&total.account)
                .and_then(|balance| balance.as_ref().err());
            plan.warnings
                .extend(warnings::about_balance(total, problem.map(String::as_str)));
        }
        plan.exceeded_limits = limits::exceeded(plan, &self.config.limits);
        plan.digest = digest(plan);
    }

    fn totals(&self, plan: &Plan) -> Vec<Total> {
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
                balance: self
                    .prices
                    .balances
                    .get(account)
                    .and_then(|balance| balance.clone().ok()),
            });
        totals.collect()
    }
}

/// Taken off automatic renewal, set to expire, or made prepaid without automatic renewal.
fn risks_lapse(before: State, after: State) -> bool {
    match after.renewal {
        None | Some(Renewal::Auto) => false,
        Some(Renewal::Expire) => before.renewal != after.renewal,
        Some(Renewal::Manual) => {
            before.renewal == Some(Renewal::Auto) || !before.charge_type.has_term()
        }
    }
}

/// How a resource's type or region is at odds with the instance that has its id.
fn misdescription(resource: &Resource, instance: &Instance) -> Option<String> {
    if resource.kind != instance.kind {
        return Some(format!(
            "it is a {}, not a {}",
            instance.kind, resource.kind
        ));
    }
    let (written, actual) = resource.region.as_ref().zip(instance.region.as_ref())?;
    (written != actual).then(|| format!("not found in {written}; it is in {actual}"))
}
