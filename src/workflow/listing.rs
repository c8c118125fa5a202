//! Which instances `list` shows.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::Survey;
use crate::model::{Deadline, Instance, Need, Product, Renewal, Scope, in_regions};
use crate::plan::Resolver;
use crate::products;
use crate::render::list::ListRow;

#[derive(Clone, Copy)]
pub enum Expiring {
    Within(std::time::Duration),
    By(Deadline),
}

/// An instance must pass each, with any of its values. An empty one passes all.
pub struct Filters {
    pub expiring: Option<Expiring>,
    pub product: Vec<String>,
    pub project: Vec<String>,
    pub region: Vec<String>,
    pub tag: Vec<(String, Option<String>)>,
    pub renewal: Vec<Option<Renewal>>,
    pub unmanaged: bool,
}

impl Filters {
    /// Reads what is filtered on, and no product or region that is filtered out.
    pub fn adjust(&self, scope: &mut Scope) {
        scope.subscription_tags |= !self.tag.is_empty();
        (scope.claims, scope.listed_disks, scope.disks) = (false, false, None);
        if !self.project.is_empty() {
            scope.projects = Some(Need::Required);
        }
        if !self.product.is_empty() {
            let known: Vec<_> = self.product.iter().map(|it| products::named(it)).collect();
            // An unknown name may be billing's code for a product whose code is not published.
            let is_wanted = |it: &Product| {
                known.contains(&Some(it)) || (known.contains(&None) && !it.code_is_published)
            };
            scope.products.retain(|product, _| is_wanted(product));
            scope.named.retain(|it| it.product.is_none_or(is_wanted));
            scope.product_names = Some(self.product.clone());
        }
        if !self.region.is_empty() {
            let mut regions = self.region.clone();
            regions.retain(|region| in_regions(scope.regions.as_deref(), Some(region)));
            scope.regions = Some(regions);
            // The rest of what the config names is either in those regions or not wanted.
            (scope.named).retain(|named| named.region.iter().any(|it| self.region.contains(it)));
        }
    }

    pub fn rows<'a>(
        &self,
        survey: &'a Survey,
        resolver: &Resolver<'a>,
        now: Timestamp,
    ) -> anyhow::Result<Vec<ListRow<'a>>> {
        let has_all_tags = survey.scopes.iter().all(|scope| scope.subscription_tags);
        let mut rows = Vec::new();
        for (account, instance) in resolver.instances() {
            if !self.pass(instance, now) {
                continue;
            }
            let managed_by = resolver.manager(account, instance)?;
            if managed_by.is_none() || !self.unmanaged {
                let row = ListRow::new(instance, resolver.account_id(account), now);
                rows.push(ListRow {
                    managed_by,
                    tags: (row.tags).filter(|_| has_all_tags || instance.is_firsthand),
                    ..row
                });
            }
        }
        Ok(rows)
    }

    fn pass(&self, instance: &Instance, now: Timestamp) -> bool {
        fn any<T>(values: &[T], test: impl Fn(&T) -> bool) -> bool {
            values.is_empty() || values.iter().any(test)
        }
        let expires_within = |limit| {
            let deadline = match limit {
                Expiring::Within(span) => now.checked_add(span).unwrap_or(Timestamp::MAX),
                Expiring::By(deadline) => deadline.end(),
            };
            instance.expires.is_some_and(|expires| expires <= deadline)
        };
        let has_tag = |key: &String| {
            let mut wanted = self.tag.iter().filter(|(other, _)| other == key);
            (instance.tags.get(key)).is_some_and(|actual| {
                wanted.any(|(_, value)| value.as_ref().is_none_or(|value| value == actual))
            })
        };
        self.expiring.is_none_or(expires_within)
            && any(&self.product, |product| instance.is_product(product))
            && any(&self.project, |it| instance.project.as_ref() == Some(it))
            && any(&self.region, |it| instance.region.as_ref() == Some(it))
            && any(&self.renewal, |it| {
                instance.renewal == *it && instance.charge_type.has_term()
            })
            && self.tag.iter().all(|(key, _)| has_tag(key))
    }

    /// Values that cannot match, lest an empty list be taken for good news.
    pub fn fruitless(&self, survey: &Survey) -> Vec<String> {
        let instances = || (survey.readings.iter()).flat_map(|it| it.inventory.instances.values());
        let is_read = |region: &str| {
            (survey.scopes.iter()).any(|scope| in_regions(scope.regions.as_deref(), Some(region)))
        };
        let mut warnings = Vec::new();
        for region in self.region.iter().filter(|region| !is_read(region)) {
            warnings.push(format!(
                "{region} was not read: it is not in any provider's `regions`"
            ));
        }
        let present = BTreeSet::from_iter(instances().map(Instance::product));
        let present = Vec::from_iter(present).join(", ");
        for product in self.product.iter().filter(|_| !present.is_empty()) {
            if products::named(product).is_none() && !instances().any(|it| it.is_product(product)) {
                warnings.push(format!(
                    "no instance is of the product {product}; there are {present}"
                ));
            }
        }
        let projects = BTreeSet::from_iter(instances().filter_map(|it| it.project.as_deref()));
        let present = Vec::from_iter(projects.iter().copied()).join(", ");
        for project in self
            .project
            .iter()
            .filter(|it| !projects.contains(it.as_str()))
        {
            warnings.push(format!(
                "no instance is in the project {project}; there are {present}"
            ));
        }
        for (key, value) in &self.tag {
            let values = Vec::from_iter(instances().filter_map(|it| it.tags.get(key)));
            if values.is_empty() {
                warnings.push(format!("no instance has a tag with the key {key}"));
            } else if let Some(value) = value.as_ref().filter(|it| !values.contains(it)) {
                warnings.push(format!(
                    "no instance has the tag {key} with the value {value}"
                ));
            }
        }
        warnings
    }
}
