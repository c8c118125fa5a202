//! Puts a plan together from the decision on each instance.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::Timestamp;

use super::change::{self, Subject};
use super::decide::{Circumstances, Decision, decide};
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

impl<'a> Planner<'a> {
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
        for ((account, _), instance) in resolver.instances() {
            if let Err(error) = self.plan_instance(&mut draft, &resolver, account, instance)
                && reported.insert(Vec::from_iter(
                    error.places.iter().map(|it| it.0.to_string()),
                ))
            {
                errors.push(error);
            }
        }
        if errors.is_empty() {
            let ids = resolver.instances().map(|((_, id), _)| id);
            errors = self
                .selection
                .unknown_entries(self.config, ids, &draft.reaches);
        }
        if !errors.is_empty() {
            return Err(Diagnostics(errors));
        }
        let mut plan = draft.plan;
        let mismatches = disks::mismatches(&plan, &resolver, &draft.owners);
        plan.warnings.extend(mismatches);
        for resource in &self.config.resources {
            let is_found = resolver
                .instance(resolver.account_of(resource.provider), &resource.id)
                .is_some();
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

    fn circumstances(&self, account: usize, instance: &Instance) -> Circumstances<'a> {
        let id = &self.readings[account].account_id;
        Circumstances {
            now: self.now,
            site: self.config.providers[account].login.site,
            quotes: (self.prices.quotes.get(&(id.clone(), instance.id.clone())))
                .unwrap_or(&NO_QUOTES),
            objection: self.prices.objections.get(id).map(String::as_str),
        }
    }

    fn decide(
        &self,
        resolver: &Resolver<'a>,
        account: usize,
        instance: &Instance,
        wanted: &Wanted<'a>,
    ) -> Result<Decision<'a>, Diagnostic> {
        let refused = |block, reason| Decision {
            obstacles: vec![(block, reason)],
            ..Decision::unchanged(instance)
        };
        if let Some(block @ Block::Resource(resource)) = wanted.blocks.first()
            && resource.id == instance.id
            && let Some(reason) = misdescription(resource, instance)
        {
            return Ok(refused(*block, reason));
        }
        let decision = decide(instance, wanted, self.circumstances(account, instance));
        // The machine's order pays for this disk, or ends its term, so the disk gets none of its own.
        if let Some(machine) = resolver
            .machine_of(account, instance)
            .filter(|_| !decision.causes.is_empty() || !decision.obstacles.is_empty())
        {
            let order = decide(
                machine,
                &resolver.wanted(account, machine)?,
                self.circumstances(account, machine),
            );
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

    fn plan_instance(
        &self,
        draft: &mut Draft<'a>,
        resolver: &Resolver<'a>,
        account: usize,
        instance: &'a Instance,
    ) -> Result<(), Diagnostic> {
        let wanted = resolver.wanted(account, instance)?;
        let Some(strongest) = wanted.blocks.first().copied() else {
            return Ok(());
        };
        draft
            .matched
            .extend(wanted.blocks.iter().filter_map(|block| match block {
                Block::Policy(policy) => Some(policy.name.as_str()),
                Block::Resource(_) => None,
            }));
        let (id, given) = (&instance.id, self.circumstances(account, instance));
        let named = Some(strongest).filter(|block| matches!(block, Block::Resource(_)));
        let decision = self.decide(resolver, account, instance, &wanted)?;
        let is_changed = !decision.causes.is_empty();
        let changes_again = is_changed
            && !self.config.policies.is_empty()
            && stability::changes_again(resolver, account, instance, &decision, given)?;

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
        let is_selected = self.selection.includes(id, &addresses);
        if draft.plan.partial {
            let all = wanted
                .blocks
                .iter()
                .map(|block| block.address(id))
                .collect();
            let deciding = if is_changed { addresses } else { Vec::new() };
            draft.reaches.insert(id, Reach { all, deciding });
        }
        if !is_selected {
            return Ok(());
        }
        if !instance.data_disks.is_empty() {
            draft.owners.push(Owner::new(
                account,
                instance,
                strongest.address(id),
                &wanted,
            ));
        }
        let change = change::of(
            Subject {
                instance,
                machine: resolver.machine_of(account, instance),
                account: &self.readings[account].account_id,
            },
            self.config,
            &wanted,
            &decision,
            given,
        );
        let plan = &mut draft.plan;
        plan.managed += 1;
        let about = |predicate: &str| warnings::about(instance, &strongest.address(id), predicate);
        if let Some(danger) = warnings::danger(instance, &wanted, &decision, self.now) {
            // An instance that has a resource cannot be given a second.
            let block = warnings::rescue_block(instance, self.now).filter(|_| named.is_none());
            plan.warnings.push(Warning {
                block,
                ..about(&danger)
            });
        }
        let mut remarks = warnings::remarks(instance, &wanted, &decision, changes_again);
        if let Some(change) = &change {
            remarks.extend(
                (change.price_unknown.iter()).map(|why| format!("has no known price: {why}")),
            );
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
            let list = if decision.has_failed || matches!(block, Block::Resource(_)) {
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
        let notes: BTreeSet<_> = self
            .readings
            .iter()
            .flat_map(|it| &it.inventory.notes)
            .collect();
        plan.notes = notes.into_iter().cloned().map(Warning::general).collect();
        if self.config.resources.is_empty() && self.config.policies.is_empty() {
            let message = "the config has no resource and no policy, so it manages nothing";
            plan.warnings.push(Warning::general(message.to_owned()));
        }
        plan.warnings
            .extend(warnings::blind_spots(self.config, self.readings));

        plan.totals = totals::of(plan, self.prices);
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
        plan.format_version = 1 + u32::from(plan.changes.iter().any(Change::needs_format_2));
        plan.digest = digest(plan);
    }
}
