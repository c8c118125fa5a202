//! The list of regions.

use serde_json::json;

use super::action::{Action, Purpose, Service, Table};
use super::endpoint::home_region;
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client};
use crate::model::is_region;

const DESCRIBE: Action = Service {
    name: "region",
    version: "2022-06-27",
}
.action("DescribeRegions", 20);
pub(super) const ACTIONS: Table = &[(&DESCRIBE, Purpose::Regions)];

reply! {
    struct Regions { region_set: List<Listed> }
    struct Listed { region: Scalar, region_state: Scalar }
}

#[derive(Clone)]
pub struct Region {
    pub name: String,
    /// One that is closed to new orders can still hold instances.
    pub is_available: bool,
}

impl Regions {
    fn into_list(self) -> Vec<Region> {
        let regions = self.region_set.0.into_iter().map(|listed| Region {
            name: listed.region.into_string(),
            is_available: !listed.region_state.is_any_of(&["UNAVAILABLE"]),
        });
        regions.filter(|region| is_region(&region.name)).collect()
    }
}

/// Where the product of this name is sold.
pub async fn of_product(client: &Client, product: &str) -> Result<Vec<Region>, ApiError> {
    list(client, &DESCRIBE, json!({ "Product": product })).await
}

/// Some products have an action of their own for this, with the same reply.
pub async fn list(
    client: &Client,
    action: &'static Action,
    parameters: serde_json::Value,
) -> Result<Vec<Region>, ApiError> {
    let request = action.request(Some(home_region(client.gateway().site())), parameters);
    Ok(client.read::<Regions>(request).await?.into_list())
}
