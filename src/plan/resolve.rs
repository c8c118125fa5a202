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

    pub fn is_resource(self) -> bool {
        matches!(self, Self::Resource(_))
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

impl Wanted<'_> {
    pub fn converts_disks(&self) -> bool {
        self.convert_data_disks.is_some_and(|claim| claim.value)
    }

    pub fn is_meant_to_expire(&self) -> bool {
        self.renewal.is_some_and(|it| it.value == Renewal::Expire)
    }
}

/// Several providers can lead to one account, so an account is known by the first that does.
pub struct Resolver<'a> {
    pub(super) config: &'a Config,
    pub(super) now: Timestamp,
    readings: &'a [Reading],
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
        let sites = config.providers.iter().map(|provider| provider.login.site);
        let accounts = Vec::from_iter(sites.zip(readings.iter().map(|it| &it.account_id)));
        let first = |account| accounts.iter().take_while(|it| *it != account).count();
        let first_provider: Vec<usize> = accounts.iter().map(first).collect();
        let mut resources = HashMap::new();
        for resource in &config.resources {
            let account = first_provider[resource.provider];
            if let Some(first) = resources.insert((account, resource.id.as_str()), resource) {
                let (id, account) = (&resource.id, &readings[account].account_id);
                return Err(Diagnostic::error(format!("two resources name {id}"))
                    .at(&resource.place, "named again here")
                    .at(&first.place, "first named here")
                    .hint(format!("both providers lead to account {account}")));
            }
        }
        // Each provider reads only what its own blocks need.
        let detail = |it: &Instance| {
            let (has_project, has_machine) = (it.project.is_some(), it.attached_to.is_some());
            (
                it.is_firsthand,
                !it.tags.is_empty(),
                has_project,
                has_machine,
            )
        };
        let mut instances = BTreeMap::new();
        for (reading, account) in readings.iter().zip(&first_provider) {
            for (id, instance) in &reading.inventory.instances {
                let kept = instances.entry((*account, id.as_str())).or_insert(instance);
                if detail(instance) > detail(kept) {
                    *kept = instance;
                }
            }
        }
        Ok(Self {
            config,
            now,
            readings,
            first_provider,
            resources,
            instances,
        })
    }

    pub fn account_of(&self, provider: usize) -> usize {
        self.first_provider[provider]
    }

    pub fn account_id(&self, account: usize) -> &'a str {
        &self.readings[account].account_id
    }

    /// Every instance once, with its account, in the order of accounts and ids.
    pub fn instances(&self) -> impl Iterator<Item = (usize, &'a Instance)> {
        (self.instances.iter()).map(|((account, _), instance)| (*account, *instance))
    }

    pub fn instance(&self, account: usize, id: &str) -> Option<&'a Instance> {
        self.instances.get(&(account, id)).copied()
    }

    pub fn machine_of(&self, account: usize, disk: &Instance) -> Option<&'a Instance> {
        self.instance(account, disk.attached_to.as_deref()?)
    }

    /// Whether the policy's provider leads to this account and looks where the instance is.
    pub fn reaches(&self, policy: &Policy, account: usize, instance: &Instance) -> bool {
        let regions = self.config.providers[policy.provider].regions.as_deref();
        self.account_of(policy.provider) == account
            && in_regions(regions, instance.region.as_deref())
    }

    /// The name of the strongest block that speaks of the instance: its own, or else its machine's.
    pub fn manager(&self, account: usize, of: &Instance) -> Result<Option<String>, Diagnostic> {
        let (own, lent) = self.own_and_lent(account, of)?;
        Ok(own.first().or(lent.first()).map(|block| block.name()))
    }

    /// The blocks that name or match it, and those of its machine under `include_disks`.
    pub(super) fn own_and_lent(
        &self,
        account: usize,
        instance: &Instance,
    ) -> Result<(Vec<Block<'a>>, Vec<Block<'a>>), Diagnostic> {
        let mut lent = Vec::new();
        let machine = self.machine_of(account, instance);
        if let Some(machine) = machine.filter(|_| !instance.is_shared) {
            let blocks = self.own_blocks(account, machine, false)?;
            let lends = winner(&machine.id, &[&blocks], "include_disks", |it| {
                &it.include_disks
            })?;
            if lends.is_some_and(|it| it.value) {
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
        let id = &instance.id;
        let (converters, others): (Vec<Block>, Vec<Block>) =
            own.iter().partition(|block| block.may_convert(instance));
        let charge_type = winner(id, &[&converters, &lent], "charge_type", |it| {
            &it.charge_type
        })?;
        let withheld = claims(&others, |it| &it.charge_type).next();
        // A disk that stays pay-as-you-go has no use for its machine's renewal.
        let after = charge_type.map_or(instance.charge_type, |it| it.value);
        let tiers: &[&[Block]] = &[&own, if after.has_term() { &lent } else { &[] }];
        let more = lent
            .iter()
            .filter(|block| !own.iter().any(|it| it.is(**block)));
        Ok(Wanted {
            charge_type,
            withheld: withheld.filter(|_| charge_type.is_none()),
            purchase_months: winner(id, tiers, "purchase_months", |it| &it.purchase_months)?,
            convert_data_disks: winner(id, &[&own], "convert_data_disks", |it| {
                &it.convert_data_disks
            })?,
            renewal: winner(id, tiers, "renewal", |it| &it.renewal)?,
            renewal_period: winner(id, tiers, "renewal_period", |it| &it.renewal_period)?,
            // A date in the past asks for nothing.
            paid_through: winner(id, tiers, "paid_through", |it| &it.paid_through)?
                .filter(|it| it.value.end() >= self.now),
            blocks: own.iter().chain(more).copied().collect(),
        })
    }
}

type Field<T> = fn(&Settings) -> &Option<Written<T>>;

fn claims<'a, T: Copy + 'a>(
    blocks: &[Block<'a>],
    field: Field<T>,
) -> impl Iterator<Item = Claim<'a, T>> {
    blocks.iter().filter_map(move |block| {
        let written = field(block.settings()).as_ref()?;
        Some(Claim {
            value: written.value,
            block: *block,
            place: &written.place,
        })
    })
}

/// The strongest claim on an attribute of the instance `id`, from the first tier that makes any.
fn winner<'a, T: Copy + PartialEq + Display + 'a>(
    id: &str,
    tiers: &[&[Block<'a>]],
    attribute: &str,
    field: Field<T>,
) -> Result<Option<Claim<'a, T>>, Diagnostic> {
    for blocks in tiers {
        let mut claims = claims(blocks, field);
        let Some(first) = claims.next() else { continue };
        let rival =
            claims.find(|it| it.block.rank() == first.block.rank() && it.value != first.value);
        let Some(rival) = rival else {
            return Ok(Some(first));
        };
        let both = format!("{} and {}", first.block.name(), rival.block.name());
        let message = format!("{both} have the same priority and disagree on {attribute} for {id}");
        return Err(Diagnostic::error(message)
            .at(first.place, format!("{} here", first.value))
            .at(rival.place, format!("{} here", rival.value))
            .hint("give one of them a higher `priority`, or narrow its `match`"));
    }
    Ok(None)
}
