//! Looks machines up in the vendor's price list.

use std::collections::{BTreeMap, HashMap};

use futures_util::future::{join_all, try_join_all};

use crate::model::{Instance, Tariff};
use crate::tencent::{ApiError, Client, PAGE_SIZE, catalog};

/// By id: each machine's tariff, or why it could not be read. One that is not listed is left out.
pub async fn tariffs(
    client: &Client,
    machines: &[&Instance],
) -> HashMap<String, Result<Tariff, String>> {
    let mut regions: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for machine in machines {
        let region = machine.region.as_deref().unwrap_or_default();
        regions.entry(region).or_default().push(&machine.id);
    }
    let reads = regions.iter().map(async |(region, ids)| -> Vec<_> {
        match in_region(client, region, ids).await {
            Ok(found) => (found.into_iter())
                .map(|(id, tariff)| (id, Ok(tariff)))
                .collect(),
            Err(error) => (ids.iter())
                .map(|id| ((*id).to_owned(), Err(error.to_string())))
                .collect(),
        }
    });
    join_all(reads).await.into_iter().flatten().collect()
}

async fn in_region(
    client: &Client,
    region: &str,
    ids: &[&str],
) -> Result<Vec<(String, Tariff)>, ApiError> {
    let pages = (ids.chunks(PAGE_SIZE)).map(|ids| catalog::models(client, region, ids));
    let mut zones: BTreeMap<String, Vec<catalog::Model>> = BTreeMap::new();
    for model in try_join_all(pages).await?.into_iter().flatten() {
        zones.entry(model.zone.clone()).or_default().push(model);
    }
    let lists = (zones.keys()).map(|zone| catalog::tariffs(client, region, zone));
    let lists = try_join_all(lists).await?;
    let found = zones.values().zip(&lists).flat_map(|(models, list)| {
        (models.iter()).filter_map(|model| Some((model.id.clone(), list.get(&model.name)?.clone())))
    });
    Ok(found.collect())
}
