//! The list of regions.

use serde_json::json;

use super::action::{Action, Service};
use super::endpoint::home_region;
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client};
use crate::model::is_region;

const DESCRIBE: Action = Service {
    name: "region",
    version: "2022-06-27",
}
.action("DescribeRegions", 20);

reply! {
    pub(super) struct Regions { region_set: List<Region> }
    struct Region { region: Scalar }
}

impl Regions {
    /// Unavailable regions too: one that is closed to new orders can still hold instances.
    pub(super) fn names(self) -> Vec<String> {
        let names = self
            .region_set
            .0
            .into_iter()
            .map(|region| region.region.into_string());
        names.filter(|name| is_region(name)).collect()
    }
}

pub async fn with_machines(client: &Client) -> Result<Vec<String>, ApiError> {
    let request = DESCRIBE.request(
        Some(home_region(client.gateway().site())),
        json!({ "Product": "cvm" }),
    );
    Ok(client.read::<Regions>(request).await?.names())
}
