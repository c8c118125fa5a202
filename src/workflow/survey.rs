//! Reads every instance in view: the steps that `import`, `list` and `forecast` share.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::cloud::Cloud;
use super::{Session, planning, workspace};
use crate::config::{Config, Inputs};
use crate::model::{Need, Reading, Scope};
use crate::plan::{self, Plan, Resolver, Selection};
use crate::products;
use crate::text::first_few;

const IDS_NAMED: usize = 5;

pub struct Survey {
    /// The default, if the directory has none.
    pub config: Config,
    pub has_config: bool,
    pub cloud: Cloud,
    /// One of each for each provider.
    pub scopes: Vec<Scope>,
    pub readings: Vec<Reading>,
}

impl Survey {
    /// Reads all that a plan would and every other instance, once `adjust` has seen each scope.
    pub async fn take(
        session: &Session,
        inputs: &Inputs,
        adjust: impl Fn(&mut Scope),
    ) -> anyhow::Result<Self> {
        let config = workspace::optional_config(session, inputs)?;
        let has_config = config.is_some();
        let config = config.unwrap_or_default();
        let mut scopes = plan::scopes(&config);
        for scope in &mut scopes {
            for product in products::all() {
                // The released CAM policies do not cover a subscription's own service.
                let need = if product.kind.is_subscription() {
                    Need::Optional
                } else {
                    Need::Required
                };
                scope.products.entry(product).or_insert(need);
            }
            (scope.subscriptions, scope.product_names) = (true, None);
            scope.projects = scope.projects.or(Some(Need::Optional));
            adjust(scope);
        }
        let cloud = Cloud::for_providers(session, &config.providers)?;
        let readings = cloud.read(&config.providers, &scopes).await?;
        Ok(Self {
            config,
            has_config,
            cloud,
            scopes,
            readings,
        })
    }

    /// Plans the config, if there is one, from what has been read.
    pub async fn plan(&self) -> anyhow::Result<Option<Plan>> {
        if !self.has_config {
            return Ok(None);
        }
        let all = Selection::default();
        let (plan, _) = planning::priced(&self.cloud, &self.config, &all, &self.readings).await?;
        Ok(Some(plan))
    }

    pub fn resolver(&self, now: Timestamp) -> anyhow::Result<Resolver<'_>> {
        Ok(Resolver::new(&self.config, &self.readings, now)?)
    }

    /// What went unchecked, as the key lacks a permission.
    pub fn notes(&self) -> Vec<String> {
        let notes = self.readings.iter().flat_map(|it| &it.inventory.notes);
        BTreeSet::from_iter(notes.cloned()).into_iter().collect()
    }

    /// What was sought and could not be seen.
    pub fn blind_spots(&self) -> Vec<String> {
        let inventories = || self.readings.iter().map(|reading| &reading.inventory);
        let found = || inventories().flat_map(|inventory| inventory.instances.values());
        let regions: BTreeSet<&String> = inventories()
            .flat_map(|inventory| &inventory.unknown_regions)
            .filter(|region| found().all(|found| found.region.as_ref() != Some(region)))
            .collect();
        let doubt =
            |it| format!("the cloud has no machines in the region {it}; check its spelling");
        let mut warnings: Vec<String> = regions.into_iter().map(doubt).collect();
        let unseen: BTreeSet<&str> = inventories()
            .flat_map(|inventory| inventory.billing_only.keys())
            .filter(|id| inventories().all(|inventory| !inventory.instances.contains_key(*id)))
            .map(String::as_str)
            .collect();
        if !unseen.is_empty() {
            let ids = first_few(unseen, IDS_NAMED);
            warnings.push(format!(
                "left out, as only billing lists them and not their own service: {ids}"
            ));
        }
        warnings
    }
}
