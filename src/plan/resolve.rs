//! Which blocks speak of an instance, and which of them decides each attribute.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;

use jiff::Timestamp;

use crate::config::{Config, Policy, Resource, Settings, Written};
use crate::diagnostic::{Diagnostic, Place};
use crate::model::{ChargeType, Deadline, Instance, Period, Reading, Renewal, in_regions};

#[derive(Clone, Copy)]
pub enum Block<'a> {
    Resource(&'a Resource),
    Policy(&'a Policy),
}

impl<'a> Block<'a> {
    /// The address of what this block asks of the instance `id`.
    pub fn address(self, id: &str) -> String {
        match self {
            Self::Resource(resource) if resource.id == id => resource.address.clone(),
            _ => format!("{}[{id:?}]", self.name()),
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

    pub fn may_convert(self, instance: &Instance) -> bool {
        match self {
            Self::Resource(_) => true,
            Self::Policy(policy) => policy.may_convert(instance.known_as),
        }
    }

    pub fn is(self, other: Self) -> bool {
        std::ptr::eq(self.settings(), other.settings())
    }

    pub fn settings(self) -> &'a Settings {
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
    pub paid_through: Option<Claim<'a, Deadline>>,
    /// A charge type that is passed over, as its policy does not name the product.
    pub withheld: Option<Claim<'a, ChargeType>>,
}

/// Several providers can lead to one account, so an account is known by the first that does.
pub struct Resolver<'a> {
    config: &'a Config,
    now: Timestamp,
    /// For each provider, the first provider with the same account.
    first_provider: Vec<usize>,
    resources: HashMap<(usize, &'a str), &'a Resource>,
    instances: BTreeMap<(usize, &'a str), &'a Instance>,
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
        let mut instances = BTreeMap::new();
        for (reading, account) in readings.iter().zip(&first_provider) {
            for (id, instance) in &reading.inventory.instances {
                let kept: &mut &Instance =
                    instances.entry((*account, id.as_str())).or_insert(instance);
                // Each provider reads only what its own blocks need.
                let detail = |it: &Instance| {
                    (
                        it.is_firsthand,
                        !it.tags.is_empty(),
                        it.project.is_some(),
                        it.attached_to.is_some(),
                    )
                };
                if detail(instance) > detail(kept) {
                    *kept = instance;
                }
            }
        }
        Ok(Self {
            config,
            now,
            first_provider,
            resources,
            instances,
        })
    }

    pub fn account_of(&self, provider: usize) -> usize {
        self.first_provider[provider]
    }

    /// Every instance once, by account and id.
    pub fn instances(&self) -> impl Iterator<Item = ((usize, &'a str), &'a Instance)> {
        self.instances
            .iter()
            .map(|(key, instance)| (*key, *instance))
    }

    pub fn instance(&self, account: usize, id: &'a str) -> Option<&'a Instance> {
        self.instances.get(&(account, id)).copied()
    }

    pub fn machine_of(&self, account: usize, disk: &Instance) -> Option<&'a Instance> {
        let id = disk.attached_to.as_deref()?;
        self.instances.get(&(account, id)).copied()
    }

    /// Whether the policy's provider leads to this account and looks where the instance is.
    pub fn reaches(&self, policy: &Policy, account: usize, instance: &Instance) -> bool {
        let regions = self.config.providers[policy.provider].regions.as_deref();
        self.account_of(policy.provider) == account
            && in_regions(regions, instance.region.as_deref())
    }

    /// Every block that speaks of the instance: its own, the strongest first, and then its machine's.
    pub fn blocks(
        &self,
        account: usize,
        instance: &Instance,
    ) -> Result<Vec<Block<'a>>, Diagnostic> {
        let (own, lent) = self.own_and_lent(account, instance)?;
        Ok(merged(&own, &lent))
    }

    /// The blocks that name or match it, and those of its machine under `include_disks`.
    pub(super) fn own_and_lent(
        &self,
        account: usize,
        instance: &Instance,
    ) -> Result<(Vec<Block<'a>>, Vec<Block<'a>>), Diagnostic> {
        let mut lent = Vec::new();
        if let Some(machine) = self
            .machine_of(account, instance)
            .filter(|_| !instance.is_shared)
        {
            let blocks = self.own_blocks(account, machine, false)?;
            let contest = Contest {
                blocks: &blocks,
                id: &machine.id,
            };
            if contest
                .winner("include_disks", |it| &it.include_disks)?
                .is_some_and(|it| it.value)
            {
                lent = blocks;
            }
        }
        let is_lent_order = lent.iter().any(|it| it.settings().charge_type.is_some());
        Ok((self.own_blocks(account, instance, is_lent_order)?, lent))
    }

    fn own_blocks(
        &self,
        account: usize,
        instance: &Instance,
        is_lent_order: bool,
    ) -> Result<Vec<Block<'a>>, Diagnostic> {
        let named = self.resources.get(&(account, instance.id.as_str()));
        let mut blocks = Vec::from_iter(named.map(|resource| Block::Resource(resource)));
        let policies =
            || (self.config.policies.iter()).filter(|it| self.reaches(it, account, instance));
        // Billing lists no pay-as-you-go subscription, so a policy for subscriptions need not expect
        // one. It comes into view only when some block asks for an order for it.
        let hourly = (instance.known_as)
            .filter(|it| it.kind.is_subscription() && !instance.charge_type.has_term());
        let mut is_in_view = hourly.is_none() || named.is_some() || is_lent_order;
        for policy in policies().filter(|it| hourly.is_some_and(|product| it.may_order(product))) {
            is_in_view = is_in_view || policy.matches(instance, self.now)?;
        }
        for policy in policies().filter(|_| is_in_view) {
            if policy.matches(instance, self.now)? {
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
        let (own, lent) = self.own_and_lent(account, instance)?;
        let contest = |blocks| Contest {
            blocks,
            id: &instance.id,
        };
        let (converters, others): (Vec<Block>, Vec<Block>) =
            own.iter().partition(|block| block.may_convert(instance));
        let charge_type = contest(&converters).or(&lent, "charge_type", |it| &it.charge_type)?;
        // A disk that stays pay-as-you-go has no use for its machine's renewal.
        let has_term = charge_type
            .map_or(instance.charge_type, |it| it.value)
            .has_term();
        let (own_first, inherited) = (contest(&own), if has_term { &lent[..] } else { &[] });
        Ok(Wanted {
            charge_type,
            withheld: contest(&others)
                .claims(|it| &it.charge_type)
                .next()
                .filter(|_| charge_type.is_none()),
            purchase_months: own_first
                .or(inherited, "purchase_months", |it| &it.purchase_months)?,
            convert_data_disks: own_first
                .winner("convert_data_disks", |it| &it.convert_data_disks)?,
            renewal: own_first.or(inherited, "renewal", |it| &it.renewal)?,
            renewal_period: own_first.or(inherited, "renewal_period", |it| &it.renewal_period)?,
            // A date in the past asks for nothing.
            paid_through: (own_first.or(inherited, "paid_through", |it| &it.paid_through)?)
                .filter(|it| it.value.end() >= self.now),
            blocks: merged(&own, &lent),
        })
    }
}

fn merged<'a>(own: &[Block<'a>], lent: &[Block<'a>]) -> Vec<Block<'a>> {
    let more = lent
        .iter()
        .filter(|block| !own.iter().any(|it| it.is(**block)));
    own.iter().chain(more).copied().collect()
}

type Field<T> = fn(&Settings) -> &Option<Written<T>>;

struct Contest<'a, 'b> {
    blocks: &'b [Block<'a>],
    id: &'b str,
}

impl<'a> Contest<'a, '_> {
    fn claims<T: Copy + 'a>(&self, field: Field<T>) -> impl Iterator<Item = Claim<'a, T>> {
        self.blocks.iter().filter_map(move |block| {
            let written = field(block.settings()).as_ref()?;
            Some(Claim {
                value: written.value,
                block: *block,
                place: &written.place,
            })
        })
    }

    /// The winner, or else the winner among `others`.
    fn or<T: Copy + PartialEq + Display + 'a>(
        &self,
        others: &[Block<'a>],
        attribute: &str,
        field: Field<T>,
    ) -> Result<Option<Claim<'a, T>>, Diagnostic> {
        match self.winner(attribute, field)? {
            None => Contest {
                blocks: others,
                id: self.id,
            }
            .winner(attribute, field),
            winner => Ok(winner),
        }
    }

    fn winner<T: Copy + PartialEq + Display + 'a>(
        &self,
        attribute: &str,
        field: Field<T>,
    ) -> Result<Option<Claim<'a, T>>, Diagnostic> {
        let mut claims = self.claims(field);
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
