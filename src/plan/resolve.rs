//! Which blocks speak of an instance, and which of them decides each attribute.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;

use jiff::Timestamp;

use crate::config::{Config, Policy, Resource, Settings, Written};
use crate::diagnostic::{Diagnostic, Place};
use crate::model::{ChargeType, Instance, Period, Reading, Renewal, in_regions};

#[derive(Clone, Copy)]
pub enum Block<'a> {
    Resource(&'a Resource),
    Policy(&'a Policy),
}

impl<'a> Block<'a> {
    /// The address of what this block asks of the instance `id`.
    pub fn address(self, id: &str) -> String {
        match self {
            Self::Resource(resource) => resource.address.clone(),
            Self::Policy(policy) => format!("policy.{}[{id:?}]", policy.name),
        }
    }

    /// As the config writes it.
    pub fn name(self) -> String {
        match self {
            Self::Resource(resource) => resource.address.clone(),
            Self::Policy(policy) => format!("policy.{}", policy.name),
        }
    }

    pub fn place(self) -> &'a Place {
        match self {
            Self::Resource(resource) => &resource.place,
            Self::Policy(policy) => &policy.place,
        }
    }

    pub fn provider(self) -> usize {
        match self {
            Self::Resource(resource) => resource.provider,
            Self::Policy(policy) => policy.provider,
        }
    }

    /// A resource beats every policy, and a higher priority beats a lower one.
    pub fn rank(self) -> (bool, i64) {
        match self {
            Self::Resource(_) => (true, 0),
            Self::Policy(policy) => (false, policy.priority),
        }
    }

    pub fn is(self, other: Self) -> bool {
        std::ptr::eq(self.settings(), other.settings())
    }

    fn settings(self) -> &'a Settings {
        match self {
            Self::Resource(resource) => &resource.settings,
            Self::Policy(policy) => &policy.settings,
        }
    }
}

/// The winning value of one attribute.
#[derive(Clone, Copy)]
pub struct Claim<'a, T> {
    pub value: T,
    pub block: Block<'a>,
    pub place: &'a Place,
}

pub struct Wanted<'a> {
    /// Every block that names or matches the instance, the strongest first.
    pub blocks: Vec<Block<'a>>,
    pub charge_type: Option<Claim<'a, ChargeType>>,
    pub purchase_months: Option<Claim<'a, u8>>,
    pub convert_data_disks: Option<Claim<'a, bool>>,
    pub renewal: Option<Claim<'a, Renewal>>,
    pub renewal_period: Option<Claim<'a, Period>>,
}

/// Several providers can lead to one account, so an account is known by the first that does.
pub struct Resolver<'a> {
    config: &'a Config,
    readings: &'a [Reading],
    now: Timestamp,
    /// For each provider, the first provider with the same account.
    first_provider: Vec<usize>,
    resources: HashMap<(usize, &'a str), &'a Resource>,
}

impl<'a> Resolver<'a> {
    /// `readings` has one entry for each of the config's providers.
    pub fn new(
        config: &'a Config,
        readings: &'a [Reading],
        now: Timestamp,
    ) -> Result<Self, Diagnostic> {
        let accounts: Vec<_> = config
            .providers
            .iter()
            .zip(readings)
            .map(|(provider, reading)| (provider.login.site, &reading.account_id))
            .collect();
        let first_provider: Vec<usize> = accounts
            .iter()
            .map(|account| {
                accounts
                    .iter()
                    .take_while(|other| *other != account)
                    .count()
            })
            .collect();
        let mut resources = HashMap::new();
        for resource in &config.resources {
            let account = first_provider[resource.provider];
            if let Some(first) = resources.insert((account, resource.id.as_str()), resource) {
                return Err(
                    Diagnostic::error(format!("two resources name {}", resource.id))
                        .at(&resource.place, "named again here")
                        .at(&first.place, "first named here")
                        .hint(format!(
                            "both providers lead to account {}",
                            readings[account].account_id
                        )),
                );
            }
        }
        Ok(Self {
            config,
            readings,
            now,
            first_provider,
            resources,
        })
    }

    pub fn account_of(&self, provider: usize) -> usize {
        self.first_provider[provider]
    }

    /// Every instance once, by account and id.
    pub fn instances(&self) -> BTreeMap<(usize, &'a str), &'a Instance> {
        let mut instances = BTreeMap::new();
        for (reading, account) in self.readings.iter().zip(&self.first_provider) {
            for (id, instance) in &reading.inventory.instances {
                let kept: &mut &Instance =
                    instances.entry((*account, id.as_str())).or_insert(instance);
                // Only some of the providers may have asked for tags.
                if kept.tags.is_empty() {
                    *kept = instance;
                }
            }
        }
        instances
    }

    /// Every block that names or matches the instance, the strongest first.
    pub fn blocks(
        &self,
        account: usize,
        instance: &Instance,
    ) -> Result<Vec<Block<'a>>, Diagnostic> {
        let named = self.resources.get(&(account, instance.id.as_str()));
        let mut blocks: Vec<Block> = named
            .map(|resource| Block::Resource(resource))
            .into_iter()
            .collect();
        for policy in &self.config.policies {
            let regions = self.config.providers[policy.provider].regions.as_deref();
            if self.account_of(policy.provider) == account
                && in_regions(regions, instance.region.as_deref())
                && policy.matches(instance, self.now)?
            {
                blocks.push(Block::Policy(policy));
            }
        }
        blocks.sort_by_key(|block| Reverse(block.rank()));
        Ok(blocks)
    }

    pub(super) fn wanted(
        &self,
        account: usize,
        instance: &Instance,
    ) -> Result<Wanted<'a>, Diagnostic> {
        let blocks = self.blocks(account, instance)?;
        let contest = Contest {
            blocks: &blocks,
            id: &instance.id,
        };
        Ok(Wanted {
            charge_type: contest.winner("charge_type", |settings| &settings.charge_type)?,
            purchase_months: contest
                .winner("purchase_months", |settings| &settings.purchase_months)?,
            convert_data_disks: contest.winner("convert_data_disks", |settings| {
                &settings.convert_data_disks
            })?,
            renewal: contest.winner("renewal", |settings| &settings.renewal)?,
            renewal_period: contest
                .winner("renewal_period", |settings| &settings.renewal_period)?,
            blocks,
        })
    }
}

struct Contest<'a, 'b> {
    blocks: &'b [Block<'a>],
    id: &'b str,
}

impl<'a> Contest<'a, '_> {
    fn winner<T: Copy + PartialEq + Display + 'a>(
        &self,
        attribute: &str,
        field: fn(&Settings) -> &Option<Written<T>>,
    ) -> Result<Option<Claim<'a, T>>, Diagnostic> {
        let mut claims = self.blocks.iter().filter_map(|block| {
            let written = field(block.settings()).as_ref()?;
            Some(Claim {
                value: written.value,
                block: *block,
                place: &written.place,
            })
        });
        let Some(winner) = claims.next() else {
            return Ok(None);
        };
        match claims
            .find(|rival| rival.block.rank() == winner.block.rank() && rival.value != winner.value)
        {
            None => Ok(Some(winner)),
            Some(rival) => Err(Diagnostic::error(format!(
                "{} and {} have the same priority and disagree on {attribute} for {}",
                winner.block.name(),
                rival.block.name(),
                self.id
            ))
            .at(winner.place, format!("{} here", winner.value))
            .at(rival.place, format!("{} here", rival.value))
            .hint("give one of them a higher `priority`, or narrow its `match`")),
        }
    }
}
