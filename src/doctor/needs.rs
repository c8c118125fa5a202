//! The calls that a config can lead to, whatever the account holds.

use std::collections::BTreeMap;

use crate::config::{Config, Provider, Settings};
use crate::model::Need::{Optional, Required};
use crate::model::{ChargeType, Need, Product, Scope};
use crate::tencent::{self, Action, Purpose};
use crate::{plan, products};

/// One provider's. `None` in place of a product stands for the account-wide services.
pub struct Needs {
    pub provider: Provider,
    purposes: BTreeMap<(Option<&'static Product>, Purpose), Need>,
}

/// A row of the table of actions.
#[derive(Clone, Copy)]
pub struct Call {
    pub product: Option<&'static Product>,
    pub action: &'static Action,
    pub purpose: Purpose,
}

impl Call {
    pub fn all() -> impl Iterator<Item = Self> {
        let own = (products::ALL.iter()).map(|api| (Some(api.product), api.actions));
        let shared = tencent::ACTIONS.iter().map(|table| (None, *table));
        shared.chain(own).flat_map(|(product, table)| {
            table.iter().map(move |&(action, purpose)| Self {
                product,
                action,
                purpose,
            })
        })
    }
}

impl Needs {
    /// A config that manages nothing stands for every command and any config.
    pub fn of(config: &Config) -> Vec<Self> {
        let scopes = config.providers.iter().zip(plan::scopes(config));
        let needs = scopes.enumerate().map(|(index, (provider, scope))| {
            let mut needs = Self {
                provider: provider.clone(),
                purposes: BTreeMap::new(),
            };
            needs.add(None, Purpose::Always, Required);
            needs.add(None, Purpose::SeeClaims, Optional);
            if Self::are_general(config) {
                needs.everything();
            } else {
                needs.scope(&scope);
                needs.blocks(config, index);
            }
            needs
        });
        needs.collect()
    }

    pub fn are_general(config: &Config) -> bool {
        config.resources.is_empty() && config.policies.is_empty()
    }

    /// By permission, each with the greatest need of it.
    pub fn calls(&self) -> BTreeMap<String, (Need, Call)> {
        let need = |call: Call| Some((self.need(call.product, call.purpose)?, call));
        let mut calls: Vec<_> = Call::all().filter_map(need).collect();
        calls.sort_by_key(|(need, _)| *need);
        (calls.into_iter().map(|it| (it.1.action.permission(), it))).collect()
    }

    pub fn has(&self, product: Option<&'static Product>, purpose: Purpose) -> bool {
        self.need(product, purpose).is_some()
    }

    pub fn need(&self, product: Option<&'static Product>, purpose: Purpose) -> Option<Need> {
        self.purposes.get(&(product, purpose)).copied()
    }

    fn add(&mut self, product: Option<&'static Product>, purpose: Purpose, need: Need) {
        let known = self.purposes.entry((product, purpose)).or_insert(need);
        *known = need.max(*known);
    }

    fn everything(&mut self) {
        for purpose in [Purpose::Tags, Purpose::Projects, Purpose::Forecast] {
            self.add(None, purpose, Optional);
        }
        for product in products::all() {
            self.add(Some(product), Purpose::Forecast, Optional);
            let is_optional = product.kind.is_subscription();
            self.sweep(product, if is_optional { Optional } else { Required });
            for purpose in [Purpose::Renew, Purpose::ToPrepaid, Purpose::ToPostpaid] {
                self.order(product, purpose, Optional);
            }
        }
    }

    fn scope(&mut self, scope: &Scope) {
        (scope.products.iter()).for_each(|(product, need)| self.sweep(product, *need));
        if scope.subscription_tags {
            self.add(None, Purpose::Tags, Required);
        }
        if let Some(need) = scope.projects {
            self.add(None, Purpose::Projects, need);
        }
        for (product, need) in disks().zip(scope.disks) {
            self.add(Some(product), Purpose::Instances, need);
        }
    }

    fn blocks(&mut self, config: &Config, provider: usize) {
        let mut blocks = Vec::new();
        for resource in config.resources.iter().filter(|it| it.provider == provider) {
            blocks.push((resource.product, &resource.settings, true));
            if let Some(product) = resource.product.filter(|it| !it.kind.is_subscription()) {
                self.add(Some(product), Purpose::Instances, Required);
            }
        }
        for policy in config.policies.iter().filter(|it| it.provider == provider) {
            let all = products::all().map(Some).chain([None]);
            let matched = all.filter(|product| policy.matcher.may_match(*product));
            blocks.extend(matched.map(|it| (it, &policy.settings, policy.may_convert(it))));
        }
        let lends =
            (blocks.iter()).any(|(_, it, _)| it.include_disks.as_ref().is_some_and(|on| on.value));
        for (product, settings, may_convert) in blocks {
            self.settings(product, settings, may_convert);
            if lends && product.is_some_and(|it| it.has_data_disks) {
                disks().for_each(|disk| self.settings(Some(disk), settings, true));
            }
        }
    }

    fn settings(
        &mut self,
        product: Option<&'static Product>,
        settings: &Settings,
        may_convert: bool,
    ) {
        let sets_flag = settings.renewal.is_some() || settings.renewal_period.is_some();
        if sets_flag {
            self.add(None, Purpose::SetFlag, Required);
            self.add(product, Purpose::SetFlag, Required);
        }
        let Some(product) = product else { return };
        self.sweep(product, Optional);
        if sets_flag {
            // For the next charge of a commitment.
            self.quote(product, false, Optional);
        }
        if settings.paid_through.is_some() {
            self.order(product, Purpose::Renew, Required);
        }
        match (settings.charge_type.as_ref()).filter(|_| may_convert) {
            Some(to) if to.value == ChargeType::Prepaid => {
                self.order(product, Purpose::ToPrepaid, Required)
            }
            Some(_) => self.order(product, Purpose::ToPostpaid, Required),
            None => {}
        }
    }

    fn sweep(&mut self, product: &'static Product, need: Need) {
        self.add(Some(product), Purpose::Instances, need);
        if self.provider.regions.is_none() {
            self.add(None, Purpose::Regions, need);
            self.add(Some(product), Purpose::Regions, need);
        }
    }

    fn quote(&mut self, product: &'static Product, is_conversion: bool, need: Need) {
        // A renewal that has no quote is estimated as a conversion is.
        let as_conversion = is_conversion || product.estimates(self.provider.login.site, false);
        let purpose = if as_conversion {
            Purpose::QuoteConversion
        } else {
            Purpose::QuoteRenewal
        };
        self.add(Some(product), purpose, need);
    }

    fn order(&mut self, product: &'static Product, purpose: Purpose, need: Need) {
        let site = &self.provider.login.site;
        match purpose {
            Purpose::ToPrepaid if !product.to_prepaid.contains(site) => return,
            Purpose::ToPostpaid if !product.to_postpaid.contains(site) => return,
            _ => self.quote(product, purpose != Purpose::Renew, need),
        }
        for own in [purpose, Purpose::Instances, Purpose::SetFlag] {
            self.add(Some(product), own, need);
        }
        for shared in [Purpose::Claim, Purpose::Orders, Purpose::SetFlag] {
            self.add(None, shared, Optional);
        }
        if purpose == Purpose::ToPostpaid {
            return;
        }
        // Without a past order, only their quotes confirm the account's currency.
        for telling in products::all().filter(|it| it.quotes_name_currency) {
            self.quote(telling, false, Optional);
        }
        if !self.provider.ignores_balance {
            self.add(None, Purpose::Balance, need);
        }
    }
}

fn disks() -> impl Iterator<Item = &'static Product> {
    products::all().filter(|product| product.attaches)
}
