//! The list of regions.

use serde_json::json;

use super::action::{Action, Purpose, Service, Table};
use super::endpoint::home_region;
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client};
use crate::model::is_region;

const SERVICE: Service = Service::new("region", "2022-06-27");
const DESCRIBE: Action = SERVICE.action("DescribeRegions", 20);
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

/// Who knows where a product is sold.
#[derive(Clone, Copy)]
pub enum Source {
    /// The region service, which has this name for it.
    Shared(&'static str),
    /// An action of the product's own, with the same reply.
    Own(&'static Action),
}

pub async fn list(client: &Client, source: Source) -> Result<Vec<Region>, ApiError> {
    let home = Some(home_region(client.gateway().site()));
    let request = match source {
        Source::Shared(product) => DESCRIBE.request(home, json!({ "Product": product })),
        Source::Own(action) => action.request(home, json!({})),
    };
    let reply: Regions = client.read(request).await?;
    let regions = reply.region_set.into_iter().map(|listed| Region {
        name: listed.region.into_string(),
        is_available: !listed.region_state.is("UNAVAILABLE"),
    });
    Ok(regions.filter(|region| is_region(&region.name)).collect())
}
