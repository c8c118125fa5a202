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
    pub(super) struct Regions { region_set: List<Listed> }
    struct Listed { region: Scalar, region_state: Scalar }
}

pub struct Region {
    pub name: String,
    /// One that is closed to new orders can still hold instances.
    pub is_available: bool,
}

impl Regions {
    pub(super) fn into_list(self) -> Vec<Region> {
        let regions = self.region_set.0.into_iter().map(|listed| Region {
            name: listed.region.into_string(),
            is_available: !listed.region_state.is_any_of(&["UNAVAILABLE"]),
        });
        regions.filter(|region| is_region(&region.name)).collect()
    }
}

pub fn is_finance_zone(region: &str) -> bool {
    region.ends_with("-fsi")
}

pub async fn with_machines(client: &Client) -> Result<Vec<Region>, ApiError> {
    let request = DESCRIBE.request(
        Some(home_region(client.gateway().site())),
        json!({ "Product": "cvm" }),
    );
    Ok(client.read::<Regions>(request).await?.into_list())
}
