//! Puts a plan together from the decision on each instance.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::Timestamp;

use super::change;
use super::decide::{Case, Decision, decide};
use super::digest::digest;
use super::disks::{self, Owner};
use super::obstacles::{misdescription, why_not_found};
use super::resolve::{Block, Resolver, Wanted};
use super::selection::Reach;
use super::{
    Account, Change, Obstacle, Plan, Prices, Quotes, Selection, Warning, limits, slips, stability,
    totals, warnings,
};
use crate::config::Config;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::model::{Instance, Reading};

static NO_QUOTES: Quotes = Quotes {
    conversion: None,
    renewals: std::collections::BTreeMap::new(),
};

/// A plan in the making, and what its last steps need to know of the instances.
#[derive(Default)]
struct Draft<'a> {
    plan: Plan,
    /// The policies that match something.
    matched: HashSet<&'a str>,
    owners: Vec<Owner<'a>>,
    /// By id. Kept only for `--target` and `--exclude`.
    reaches: HashMap<&'a str, Reach>,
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
        let mut errors = slips::far_dates(self.config, self.now);
        if !errors.is_empty() {
            return Err(Diagnostics(errors));
        }
        let mut draft = Draft {
            plan: self.empty_plan(),
            ..Draft::default()
        };
        // One fault in a config shows on every instance that it touches; the first stands for all.
        let mut reported = HashSet::new();
        for (account, instance) in resolver.instances() {
            if let Err(error) =
                self.plan_instance(&mut draft, self.case(&resolver, account, instance))
            {
                let places = error.places.iter().map(|(place, _)| place.to_string());
                if reported.insert(Vec::from_iter(places)) {
                    errors.push(error);
                }
            }
        }
        if errors.is_empty() {
            let ids = resolver.instances().map(|(_, it)| it.id.as_str());
            errors = (self.selection).unknown_entries(self.config, ids, &draft.reaches);
        }
        if !errors.is_empty() {
            return Err(Diagnostics(errors));
        }
        let mut plan = draft.plan;
        let mismatches = disks::mismatches(&plan, &draft.owners);
        plan.warnings.extend(mismatches);
        for resource in &self.config.resources {
            let found = resolver.instance(resolver.account_of(resource.provider), &resource.id);
            let address = std::slice::from_ref(&resource.address);
            if found.is_none() && self.selection.includes(&resource.id, address) {
                plan.managed += 1;
                plan.blocked.push(Obstacle {
                    address: resource.address.clone(),
                    id: resource.id.clone(),
                    name: String::new(),
                    reason: why_not_found(resource, self.config, &self.readings[resource.provider]),
                });
            }
        }
        self.finish(&mut plan, &draft.matched);
        Ok(plan)
    }

    fn empty_plan(&self) -> Plan {
        let providers = self.config.providers.iter().zip(self.readings);
        let accounts = providers.map(|(provider, reading)| Account {
            provider: provider.name(),
            id: reading.account_id.clone(),
            login: provider.login.clone(),
            check_balance: !provider.ignores_balance,
        });
        Plan {
            max_spend: self.config.limits.max_spend.as_ref().map(|it| it.value),
            created_at: self.now,
            sandbox: self.sandbox,
            partial: !self.selection.is_everything(),
            accounts: accounts.collect(),
            ..Plan::default()
        }
    }

    fn case<'a>(&'a self, resolver: &'a Resolver, account: usize, of: &'a Instance) -> Case<'a> {
        let id = &self.readings[account].account_id;
        let quotes = self.prices.quotes.get(&(id.clone(), of.id.clone()));
        Case {
            resolver,
            account,
            instance: of,
            site: self.config.providers[account].login.site,
            quotes: quotes.unwrap_or(&NO_QUOTES),
            objection: self.prices.objections.get(id).map(String::as_str),
        }
    }

    fn decide<'a>(&self, case: Case, wanted: &Wanted<'a>) -> Result<Decision<'a>, Diagnostic> {
        let instance = case.instance;
        if let Some(block @ Block::Resource(resource)) = wanted.blocks.first()
            && resource.id == instance.id
            && let Some(reason) = misdescription(resource, instance)
        {
            return Ok(Decision::refused(instance, *block, reason));
        }
        let decision = decide(case, wanted);
        let is_met = decision.causes.is_empty() && decision.obstacles.is_empty();
        // The machine's order pays for this disk, or ends its term, so the disk gets none of its own.
        if let Some(machine) = case.machine().filter(|_| !is_met) {
            let machine = self.case(case.resolver, case.account, machine);
            let order = decide(machine, &machine.wanted()?);
            let is_affected =
                order.after.charge_type != instance.charge_type || decision.conversion.is_some();
            if order.conversion.is_some_and(|it| it.data_disks) && is_affected {
                return Ok(Decision {
                    is_carried: true,
                    ..Decision::unchanged(instance)
                });
            }
        }
        Ok(decision)
    }

    fn plan_instance<'a>(&self, draft: &mut Draft<'a>, case: Case<'a>) -> Result<(), Diagnostic> {
        let (instance, id, wanted) = (case.instance, &case.instance.id, case.wanted()?);
        let Some(strongest) = wanted.blocks.first().copied() else {
            return Ok(());
        };
        for block in &wanted.blocks {
            if let Block::Policy(policy) = block {
                draft.matched.insert(&policy.name);
            }
        }
        let named = Some(strongest).filter(|block| block.is_resource());
        let decision = self.decide(case, &wanted)?;
        let is_changed = !decision.causes.is_empty();
        let changes_again = is_changed
            && !self.config.policies.is_empty()
            && stability::changes_again(case, &decision)?;

        // A policy that merely matches does not select a change that another block asks for.
        let involved = if is_changed {
            &decision.causes
        } else {
            &wanted.blocks
        };
        let addresses = Vec::from_iter(involved.iter().chain(&named).map(|it| it.address(id)));
        let is_selected = self.selection.includes(id, &addresses);
        if draft.plan.partial {
            let all = wanted.blocks.iter().map(|it| it.address(id)).collect();
            let deciding = if is_changed { addresses } else { Vec::new() };
            draft.reaches.insert(id, Reach { all, deciding });
        }
        if !is_selected {
            return Ok(());
        }
        let (change, address) = (change::of(case, &wanted, &decision), strongest.address(id));
        let plan = &mut draft.plan;
        plan.managed += 1;
        let about = |predicate: &str| warnings::about(instance, &address, predicate);
        if let Some(danger) = warnings::danger(instance, &wanted, &decision, self.now) {
            // An instance that has a resource cannot be given a second.
            let mut warning = about(&danger);
            warning.block = warnings::rescue_block(instance, self.now).filter(|_| named.is_none());
            plan.warnings.push(warning);
        }
        let mut remarks = warnings::remarks(instance, &wanted, &decision, changes_again);
        if let Some(change) = &change {
            let unpriced = change.price_unknown.as_ref();
            remarks.extend(unpriced.map(|why| format!("has no known price: {why}")));
            let mut askers = vec![change.address.clone()];
            askers.extend(named.map(|it| it.address(id)));
            if (change.has_orders() || change.lapse_risk) && !self.selection.includes(id, &askers) {
                remarks.push(format!(
                    "is changed whole, so also gets what {} asks for, which is not targeted",
                    change.address
                ));
            }
        }
        let gap = (decision.obstacles.first()).filter(|_| decision.is_underspecified);
        remarks.extend(gap.map(|(_, reason)| format!("is passed over: {reason}")));
        plan.warnings.extend(remarks.iter().map(|it| about(it)));
        for (block, reason) in &decision.obstacles {
            let list = if decision.has_failed || block.is_resource() {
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
        plan.changes.extend(change);
        if !instance.data_disks.is_empty() {
            draft.owners.push(Owner {
                case,
                wanted,
                address,
            });
        }
        Ok(())
    }

    fn finish(&self, plan: &mut Plan, matched: &HashSet<&str>) {
        plan.changes
            .sort_by(|a, b| (&a.address, &a.account).cmp(&(&b.address, &b.account)));
        plan.blocked.sort_by(|a, b| a.address.cmp(&b.address));
        plan.skipped.sort_by(|a, b| a.address.cmp(&b.address));

        plan.warnings
            .extend(slips::idle_members(self.config, self.readings, matched));
        let of_config = self.config.warnings.iter().map(Diagnostic::line);
        plan.warnings.extend(of_config.map(Warning::general));
        let notes = BTreeSet::from_iter(self.readings.iter().flat_map(|it| &it.inventory.notes));
        plan.notes = notes.into_iter().cloned().map(Warning::general).collect();
        if self.config.resources.is_empty() && self.config.policies.is_empty() {
            let message = "the config has no resource and no policy, so it manages nothing";
            plan.warnings.push(Warning::general(message.to_owned()));
        }
        plan.warnings
            .extend(warnings::blind_spots(self.config, self.readings));

        plan.totals = totals::of(plan, self.prices);
        for total in &plan.totals {
            let balance = self.prices.balances.get(&total.account);
            (plan.warnings).extend(balance.and_then(|it| warnings::about_balance(total, it)));
        }
        plan.exceeded_limits = limits::exceeded(plan, &self.config.limits);
        plan.format_version = 1 + u32::from(plan.changes.iter().any(Change::needs_format_2));
        plan.digest = digest(plan);
    }
}
