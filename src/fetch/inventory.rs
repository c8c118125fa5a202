//! Reads what a scope asks for, with every service and region side by side.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use futures_util::future::{try_join_all, try_join4};
use tokio::sync::OnceCell;

use super::join::join;
use super::listing::{self, Listed};
use super::products;
use super::regions::Regions;
use super::tokens::every_page;
use crate::model::{Instance, Inventory, Kind, Named, Scope, Tags, in_regions};
use crate::tencent::{Client, ErrorKind, cvm, tag};

/// The kinds that have a service of their own.
const REGIONAL: [Kind; 2] = [Kind::Machine, Kind::Database];

pub async fn inventory(client: &Client, scope: &Scope) -> anyhow::Result<Inventory> {
    let named = scope
        .named
        .iter()
        .map(|named| (named.id.as_str(), named))
        .collect();
    Reading {
        client,
        scope,
        named,
        regions: OnceCell::new(),
        found: RefCell::default(),
    }
    .run()
    .await
}

struct Reading<'a> {
    client: &'a Client,
    scope: &'a Scope,
    named: HashMap<&'a str, &'a Named>,
    regions: OnceCell<Regions>,
    found: RefCell<Inventory>,
}

impl Reading<'_> {
    async fn run(self) -> anyhow::Result<Inventory> {
        let located = self.scope.named.iter().filter_map(|named| {
            let region = self.region_of(named)?;
            (!self.sweeps(named.kind, Some(region))).then_some((
                named.kind,
                region,
                named.id.as_str(),
            ))
        });
        let (mut listed, tags, (), ()) = try_join4(
            self.read_listing(),
            self.read_tags(),
            self.sweep_known_regions(),
            self.read_by_id(located),
        )
        .await?;
        self.follow_listing(&listed).await?;
        self.search_for_named().await?;

        // What the walk missed shows that the listing moved under it, so it may have missed more.
        let missed = self.read_unlisted(&listed).await?;
        if self.walks_listing() && !missed.is_empty() {
            listed.extend(listing::all(self.client, true).await?);
            self.follow_listing(&listed).await?;
        }
        listed.extend(missed);
        Ok(self.finish(listed, tags))
    }

    fn sweeps(&self, kind: Kind, region: Option<&str>) -> bool {
        self.scope.kinds.contains(&kind) && in_regions(self.scope.regions.as_deref(), region)
    }

    /// Only the whole listing shows the other products, and regions that no list of regions has.
    fn walks_listing(&self) -> bool {
        self.scope.kinds.contains(&Kind::Subscription)
            || (self.scope.regions.is_none() && !self.scope.kinds.is_empty())
    }

    fn region_of<'a>(&'a self, named: &'a Named) -> Option<&'a str> {
        match self.scope.regions.as_deref() {
            Some([only]) if named.region.is_none() => Some(only),
            _ => named.region.as_deref(),
        }
    }

    fn has(&self, id: &str) -> bool {
        self.found.borrow().instances.contains_key(id)
    }

    fn add(&self, instances: Vec<Instance>) {
        self.found.borrow_mut().instances.extend(
            instances
                .into_iter()
                .map(|instance| (instance.id.clone(), instance)),
        );
    }

    async fn regions(&self) -> anyhow::Result<&Regions> {
        let discover = || Regions::discover(self.client, self.scope);
        self.regions.get_or_try_init(discover).await
    }

    async fn read_listing(&self) -> anyhow::Result<Listed> {
        if self.walks_listing() {
            return listing::all(self.client, false).await;
        }
        let ids: Vec<&str> = self
            .scope
            .named
            .iter()
            .map(|named| named.id.as_str())
            .collect();
        listing::by_ids(self.client, &ids).await
    }

    async fn read_tags(&self) -> anyhow::Result<Vec<(String, Tags)>> {
        if !self.scope.subscription_tags {
            return Ok(Vec::new());
        }
        every_page("the tag listing", async |token| {
            tag::page(self.client, token).await
        })
        .await
    }

    async fn sweep_known_regions(&self) -> anyhow::Result<()> {
        if !REGIONAL.iter().any(|kind| self.scope.kinds.contains(kind)) {
            return Ok(());
        }
        let known = self.regions().await?;
        self.sweep(known, known.names.iter().map(String::as_str))
            .await
    }

    async fn sweep(
        &self,
        known: &Regions,
        regions: impl Iterator<Item = &str>,
    ) -> anyhow::Result<()> {
        let pairs = regions.flat_map(|region| REGIONAL.map(|kind| (kind, region)));
        let reads = pairs
            .filter(|(kind, _)| self.scope.kinds.contains(kind))
            .map(async |(kind, region)| {
                let read = products::in_region(self.client, kind, region).await;
                match known.excuse(kind, region, read)? {
                    Some(instances) => self.add(instances),
                    None if self.scope.regions.is_some() && self.is_unknown(kind, region).await => {
                        self.found
                            .borrow_mut()
                            .unknown_regions
                            .push(region.to_owned());
                    }
                    None => {}
                }
                anyhow::Ok(())
            });
        try_join_all(reads).await.map(drop)
    }

    /// Every region has machines, so their service tells whether one that lacks `unserved` exists.
    async fn is_unknown(&self, unserved: Kind, region: &str) -> bool {
        if self.scope.kinds.contains(&Kind::Machine) {
            return unserved == Kind::Machine;
        }
        let read = cvm::page(self.client, region, 0).await;
        read.is_err_and(|error| error.kind == ErrorKind::NotServed)
    }

    async fn read_by_id(
        &self,
        sought: impl Iterator<Item = (Kind, &str, &str)>,
    ) -> anyhow::Result<()> {
        let mut groups: BTreeMap<(Kind, &str), Vec<&str>> = BTreeMap::new();
        for (kind, region, id) in
            sought.filter(|(kind, _, id)| REGIONAL.contains(kind) && !self.has(id))
        {
            groups.entry((kind, region)).or_default().push(id);
        }
        let reads = groups
            .iter()
            .map(|((kind, region), ids)| products::by_ids(self.client, *kind, region, ids));
        try_join_all(reads)
            .await?
            .into_iter()
            .for_each(|instances| self.add(instances));
        Ok(())
    }

    /// Goes where billing points: to regions not yet seen, and to instances not yet found.
    async fn follow_listing(&self, listed: &Listed) -> anyhow::Result<()> {
        if let (None, Some(known)) = (&self.scope.regions, self.regions.get()) {
            let mentioned: BTreeSet<&str> = listed
                .values()
                .filter_map(|listed| listed.region.as_deref())
                .collect();
            let unseen = mentioned
                .into_iter()
                .filter(|region| !known.names.contains(*region));
            self.sweep(known, unseen).await?;
        }
        let sought = listed.values().filter_map(|listed| {
            let region = listed.region.as_deref()?;
            let is_named_here = self.named.get(listed.id.as_str()).is_some_and(|named| {
                self.region_of(named).is_none()
                    && in_regions(self.scope.regions.as_deref(), Some(region))
            });
            (is_named_here || self.sweeps(listed.kind, Some(region))).then_some((
                listed.kind,
                region,
                listed.id.as_str(),
            ))
        });
        self.read_by_id(sought).await
    }

    /// Looks in every region for what has no region in the config and is not in the listing.
    async fn search_for_named(&self) -> anyhow::Result<()> {
        let is_lost = |named: &&Named| {
            REGIONAL.contains(&named.kind)
                && self.region_of(named).is_none()
                && !self.sweeps(named.kind, None)
                && !self.has(&named.id)
        };
        let lost: Vec<&Named> = self.scope.named.iter().filter(is_lost).collect();
        if lost.is_empty() {
            return Ok(());
        }
        let known = self.regions().await?;
        let pairs =
            (known.names.iter()).flat_map(|region| REGIONAL.map(|kind| (kind, region.as_str())));
        let searches = pairs.map(async |(kind, region)| {
            let of_kind = lost.iter().filter(|named| named.kind == kind);
            let sought = of_kind.map(|named| (kind, region, named.id.as_str()));
            known.excuse(kind, region, self.read_by_id(sought).await)
        });
        try_join_all(searches).await.map(drop)
    }

    /// Asks billing by id for what should be in the listing and has not been seen there.
    async fn read_unlisted(&self, listed: &Listed) -> anyhow::Result<Listed> {
        let mut ids: Vec<String> = self
            .found
            .borrow()
            .instances
            .values()
            .filter(|found| found.charge_type.has_term())
            .map(|found| found.id.clone())
            .collect();
        if self.walks_listing() {
            ids.extend(
                self.scope
                    .named
                    .iter()
                    .filter(|named| named.kind == Kind::Subscription)
                    .map(|named| named.id.clone()),
            );
        } else {
            ids.retain(|id| !self.named.contains_key(id.as_str()));
        }
        let ids: Vec<&str> = ids
            .iter()
            .map(String::as_str)
            .filter(|id| !listed.contains_key(*id))
            .collect();
        listing::by_ids(self.client, &ids).await
    }

    fn finish(&self, listed: Listed, tags: Vec<(String, Tags)>) -> Inventory {
        let mut inventory = self.found.take();
        for (id, listed) in listed {
            if let Some(instance) = inventory.instances.get_mut(&id) {
                join(instance, listed);
            } else if self.named.contains_key(id.as_str())
                || self.sweeps(listed.kind, listed.region.as_deref())
            {
                let is_whole = listed.kind == Kind::Subscription;
                let shelf = if is_whole {
                    &mut inventory.instances
                } else {
                    &mut inventory.billing_only
                };
                shelf.insert(id, listed);
            }
        }
        for (id, tags) in tags {
            if let Some(instance) = inventory
                .instances
                .get_mut(&id)
                .filter(|found| found.kind == Kind::Subscription)
            {
                instance.tags.extend(tags);
            }
        }
        inventory.unknown_regions.sort();
        inventory
    }
}
