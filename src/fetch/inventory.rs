//! Reads what a scope asks for, with every service and region side by side.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use futures_util::future::try_join_all;

use super::join::{join, link_disks};
use super::listing::{self, Care, Listed};
use super::pages;
use super::projects::Projects;
use super::regions::{Atlas, Regions};
use super::tokens::every_page;
use crate::model::{Instance, Inventory, Named, Need, Product, Scope, Tags, in_regions};
use crate::products::{self, Api, Place, UBIQUITOUS, Which};
use crate::tencent::{ApiError, Client, ErrorKind, tag};

pub async fn inventory(client: &Client, scope: &Scope) -> anyhow::Result<Inventory> {
    let reading = Reading {
        client,
        scope,
        named: scope.named.iter().map(|it| (it.id.as_str(), it)).collect(),
        atlas: Atlas::new(client, scope.regions.as_deref()),
        unread: RefCell::default(),
        found: RefCell::default(),
    };
    reading.run().await
}

/// The values of the tag that claims instances for orders.
pub async fn claims(client: &Client) -> anyhow::Result<Vec<String>> {
    let page = async |token: Option<&str>| tag::claims(client, token).await;
    every_page("the list of claims", page).await
}

struct Reading<'a> {
    client: &'a Client,
    scope: &'a Scope,
    named: HashMap<&'a str, &'a Named>,
    atlas: Atlas<'a>,
    /// Their own services failed, and the result does without them.
    unread: RefCell<BTreeSet<&'static Product>>,
    found: RefCell<Inventory>,
}

/// One instance to read from its own service: its product, how much that matters, its region and its id.
type Sought<'a> = (&'static Product, Need, &'a str, &'a str);

impl Reading<'_> {
    async fn run(self) -> anyhow::Result<Inventory> {
        let (mut listed, tags, projects, ..) = tokio::try_join!(
            self.read_listing(),
            self.read_tags(),
            async { Ok(Projects::read(self.client, self.scope.projects).await) },
            self.read_claims(),
            self.sweep(None),
            self.read_located(),
        )?;
        self.follow_listing(&listed).await?;
        self.search_for_named(&listed).await?;
        let (missed, disks, ()) = tokio::try_join!(
            self.read_unlisted(&listed),
            self.list_disks(),
            self.read_disks()
        )?;
        // What the walk missed shows that the listing moved under it, so it may have missed more.
        if self.walks_listing() && !missed.is_empty() {
            listed.extend(listing::all(self.client, Care::Thorough).await?);
            self.follow_listing(&listed).await?;
        }
        listed.extend(missed.into_iter().chain(disks));
        let mut inventory = self.finish(listed, tags);
        projects.name(&mut inventory)?;
        Ok(inventory)
    }

    fn at<'a>(&'a self, region: &'a str) -> Place<'a> {
        let client = self.client;
        Place { client, region }
    }

    fn covers(&self, region: Option<&str>) -> bool {
        in_regions(self.scope.regions.as_deref(), region)
    }

    fn sweeps(&self, product: Option<&Product>, region: Option<&str>) -> Option<Need> {
        let need = self.scope.products.get(product?);
        need.copied().filter(|_| self.covers(region))
    }

    /// Only the whole listing shows the other products, and regions that no list of regions has.
    fn walks_listing(&self) -> bool {
        self.scope.subscriptions
            || (self.scope.regions.is_none() && !self.scope.products.is_empty())
    }

    /// Only billing shows a subscription, while a machine that it drops is found all the same.
    fn care(&self) -> Care {
        let is_swept =
            |name: &String| products::named(name).is_some_and(|it| !it.kind.is_subscription());
        let names = self.scope.product_names.as_ref();
        if !self.scope.subscriptions || names.is_some_and(|names| names.iter().all(is_swept)) {
            Care::Once
        } else {
            Care::Joined
        }
    }

    fn wants(&self, listed: &Instance) -> bool {
        let region = listed.region.as_deref();
        self.named.contains_key(listed.id.as_str())
            || self.sweeps(listed.known_as, region).is_some()
            || (self.scope.subscriptions && listed.kind.is_subscription() && self.covers(region))
    }

    fn matters(&self, listed: &Instance) -> bool {
        let names = self.scope.product_names.as_ref();
        self.named.contains_key(listed.id.as_str())
            || names.is_none_or(|names| names.iter().any(|name| listed.is_product(name)))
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
        let by_id = instances.into_iter().map(|it| (it.id.clone(), it));
        self.found.borrow_mut().instances.extend(by_id);
    }

    fn note(&self, error: &anyhow::Error, consequence: &str) {
        let note = match error.downcast_ref::<ApiError>() {
            Some(error) => error.note(consequence),
            None => format!("{consequence}: {error:#}"),
        };
        self.found.borrow_mut().notes.insert(note);
    }

    /// Reads from a product's own service, and does without it if it may.
    async fn consult(
        &self,
        product: &'static Product,
        need: Need,
        read: impl AsyncFnOnce(&Api) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let has_failed = need == Need::Optional && self.unread.borrow().contains(product);
        let Some(api) = products::api(Some(product)).filter(|_| !has_failed) else {
            return Ok(());
        };
        match read(api).await {
            Err(error) if need == Need::Optional => {
                if self.unread.borrow_mut().insert(product) {
                    self.note(&error, &format!("each {} is seen only as billing lists it, and a pay-as-you-go one not at all", product.noun));
                }
                Ok(())
            }
            read => read,
        }
    }

    async fn read_listing(&self) -> anyhow::Result<Listed> {
        if self.walks_listing() {
            return listing::all(self.client, self.care()).await;
        }
        let ids: Vec<&str> = self.scope.named.iter().map(|it| it.id.as_str()).collect();
        listing::by_ids(self.client, &ids).await
    }

    async fn read_tags(&self) -> anyhow::Result<Vec<(String, Tags)>> {
        if !self.scope.subscription_tags {
            return Ok(Vec::new());
        }
        let page = async |token: Option<&str>| tag::page(self.client, token).await;
        every_page("the tag listing", page).await
    }

    async fn read_claims(&self) -> anyhow::Result<()> {
        if self.scope.claims {
            match claims(self.client).await {
                Ok(values) => self.found.borrow_mut().claims = values,
                Err(error) => self.note(&error, "orders that other runners left open are not seen"),
            }
        }
        Ok(())
    }

    /// Reads each product's regions; or those of `mentioned` that are not among them.
    async fn sweep(&self, mentioned: Option<&BTreeSet<String>>) -> anyhow::Result<()> {
        let sweeps = self.scope.products.iter().map(|(product, need)| {
            self.consult(product, *need, async move |api| {
                let known = self.atlas.regions(api).await?;
                let regions = mentioned.unwrap_or(&known.names).iter();
                let regions =
                    regions.filter(|it| mentioned.is_none() || !known.names.contains(*it));
                let reads = regions.map(|it| self.sweep_region(api, &known, it));
                try_join_all(reads).await.map(drop)
            })
        });
        try_join_all(sweeps).await.map(drop)
    }

    async fn sweep_region(&self, api: &Api, known: &Regions, region: &str) -> anyhow::Result<()> {
        match known.excuse(region, pages::in_region(api, self.at(region)).await)? {
            Some(instances) => self.add(instances),
            None if self.scope.regions.is_some() && self.is_unknown(api, region).await => {
                let unknown = &mut self.found.borrow_mut().unknown_regions;
                unknown.insert(region.to_owned());
            }
            None => {}
        }
        Ok(())
    }

    /// Whether a region that lacks the product `unserved` exists at all.
    async fn is_unknown(&self, unserved: &Api, region: &str) -> bool {
        if self.scope.products.contains_key(UBIQUITOUS.product) {
            return unserved.product == UBIQUITOUS.product;
        }
        let read = UBIQUITOUS.describe(self.at(region), Which::From(0));
        (read.await).is_err_and(|error| error.kind == ErrorKind::NotServed)
    }

    /// With `may_be_unserved`, a region that lacks the product is taken to lack the instances.
    async fn read_by_id(
        &self,
        sought: impl Iterator<Item = Sought<'_>>,
        may_be_unserved: bool,
    ) -> anyhow::Result<()> {
        let mut groups: BTreeMap<_, Vec<&str>> = BTreeMap::new();
        for (product, need, region, id) in sought.filter(|(.., id)| !self.has(id)) {
            groups.entry((product, need, region)).or_default().push(id);
        }
        let reads = groups.iter().map(|(&(product, need, region), ids)| {
            self.consult(product, need, async move |api| {
                match pages::by_ids(api, self.at(region), ids).await {
                    Err(error) if error.kind == ErrorKind::NotServed && may_be_unserved => {}
                    Err(error) if error.kind == ErrorKind::NotServed => {
                        let what = format!("billing lists {} in {region}, but its own service cannot be read there", ids.first().unwrap_or(&""));
                        return Err(anyhow::Error::new(error).context(what));
                    }
                    read => self.add(read?),
                }
                Ok(())
            })
        });
        try_join_all(reads).await.map(drop)
    }

    async fn read_located(&self) -> anyhow::Result<()> {
        let located = self.scope.named.iter().filter_map(|named| {
            let (product, region) = (firsthand(named)?, self.region_of(named)?);
            let is_swept = self.sweeps(named.product, Some(region)) == Some(Need::Required);
            (!is_swept).then_some((product, Need::Required, region, named.id.as_str()))
        });
        self.read_by_id(located, true).await
    }

    /// Goes where billing points: to regions not yet seen, and to instances not yet found.
    async fn follow_listing(&self, listed: &Listed) -> anyhow::Result<()> {
        if self.scope.regions.is_none() {
            let mentioned = listed.values().filter_map(|it| it.region.clone());
            self.sweep(Some(&mentioned.collect())).await?;
        }
        let sought = listed.values().filter_map(|listed| {
            let (product, region) = (listed.known_as?, listed.region.as_deref()?);
            let is_named_here = self.named.get(listed.id.as_str()).is_some_and(|named| {
                firsthand(named).is_some()
                    && self.region_of(named).is_none()
                    && self.covers(Some(region))
            });
            // Billing can still call it isolated after it was restored.
            let is_doubted = listed.isolated
                && listed.kind.is_subscription()
                && self.wants(listed)
                && self.matters(listed);
            let need = (is_named_here.then_some(Need::Required))
                .or(self.sweeps(listed.known_as, Some(region)))
                .or(is_doubted.then_some(Need::Optional))?;
            Some((product, need, region, listed.id.as_str()))
        });
        self.read_by_id(sought, false).await
    }

    /// Looks everywhere for what is named and has not turned up.
    async fn search_for_named(&self, listed: &Listed) -> anyhow::Result<()> {
        let mut lost: BTreeMap<_, Vec<&str>> = BTreeMap::new();
        for named in self.scope.named.iter().filter(|named| !self.has(&named.id)) {
            let (region, swept) = (self.region_of(named), self.sweeps(named.product, None));
            let need = match firsthand(named) {
                Some(_) if region.is_none() && swept != Some(Need::Required) => Need::Required,
                // Billing drops an instance at times, and never lists one that is pay-as-you-go.
                None if !listed.contains_key(&named.id) && swept.is_none() => Need::Optional,
                _ => continue,
            };
            if let Some(product) = named.product {
                lost.entry((product, need)).or_default().push(&named.id);
            }
        }
        let searches = lost.iter().map(|(&(product, need), ids)| {
            self.consult(product, need, async move |api| {
                let known = self.atlas.regions(api).await?;
                let reads = known.names.iter().map(async |region| {
                    let read = pages::by_ids(api, self.at(region), ids).await;
                    let found = known.excuse(region, read.map_err(Into::into));
                    found.map(|found| self.add(found))
                });
                try_join_all(reads).await.map(drop)
            })
        });
        try_join_all(searches).await.map(drop)
    }

    /// Asks billing by id for what should be in the listing and has not been seen there.
    async fn read_unlisted(&self, listed: &Listed) -> anyhow::Result<Listed> {
        let mut ids: Vec<String> = (self.found.borrow().instances.values())
            .filter(|found| found.charge_type.has_term() && !found.is_part)
            .map(|found| found.id.clone())
            .collect();
        if self.walks_listing() {
            let is_unseen = |it: &&Named| firsthand(it).is_none() && !self.has(&it.id);
            let unseen = self.scope.named.iter().filter(is_unseen);
            ids.extend(unseen.map(|named| named.id.clone()));
        } else {
            ids.retain(|id| !self.named.contains_key(id.as_str()));
        }
        ids.retain(|id| !listed.contains_key(id));
        let ids = Vec::from_iter(ids.iter().map(String::as_str));
        listing::by_ids(self.client, &ids).await
    }

    /// The region of each data disk of the machines found so far, by the disk's id.
    fn disks(&self) -> BTreeMap<String, String> {
        let found = self.found.borrow();
        let disks = found.instances.values().flat_map(|machine| {
            (machine.data_disks.iter())
                .filter_map(|disk| Some((disk.clone(), machine.region.clone()?)))
        });
        disks.collect()
    }

    async fn list_disks(&self) -> anyhow::Result<Listed> {
        if !self.scope.listed_disks || self.walks_listing() {
            return Ok(Listed::new());
        }
        let disks = self.disks();
        let ids = Vec::from_iter(disks.keys().map(String::as_str));
        listing::by_ids(self.client, &ids).await
    }

    async fn read_disks(&self) -> anyhow::Result<()> {
        let Some(need) = self.scope.disks else {
            return Ok(());
        };
        let disks = self.disks();
        let sought = (disks.iter()).filter_map(|(id, region)| {
            Some((products::of_id(id)?, need, region.as_str(), id.as_str()))
        });
        self.read_by_id(sought, true).await
    }

    fn finish(&self, listed: Listed, tags: Vec<(String, Tags)>) -> Inventory {
        let disks = if self.scope.listed_disks {
            self.disks()
        } else {
            BTreeMap::new()
        };
        let mut inventory = self.found.take();
        for (id, listed) in listed {
            if let Some(instance) = inventory.instances.get_mut(&id) {
                join(instance, listed);
            } else if self.wants(&listed) || disks.contains_key(&id) {
                if listed.kind.is_subscription() {
                    inventory.instances.insert(id, listed);
                } else {
                    inventory.billing_only.insert(id, listed);
                }
            }
        }
        for (id, tags) in tags {
            let instance = inventory.instances.get_mut(&id);
            if let Some(instance) = instance.filter(|it| !it.is_firsthand) {
                instance.tags.extend(tags);
            }
        }
        link_disks(&mut inventory);
        inventory.regions = self.atlas.seen();
        inventory
    }
}

/// Its product, if billing's word on it is not enough.
fn firsthand(named: &Named) -> Option<&'static Product> {
    (named.product).filter(|product| named.is_for_order || !product.kind.is_subscription())
}
