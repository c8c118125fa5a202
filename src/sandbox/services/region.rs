//! The lists of regions.

use serde_json::{Value, json};

use super::action::{Action, Call, Reply, Service, text};
use crate::sandbox::gateway::parameters::Shape::{Integer, Text};
use crate::sandbox::gateway::parameters::{optional, required};
use crate::sandbox::gateway::refuse;
use crate::sandbox::scenario::Region;

const REGION: &Service = &Service {
    name: "region",
    version: "2022-06-27",
    serves: None,
};

pub const ACTIONS: &[Action] = &[Action::read(REGION, "DescribeRegions", 20, list)
    .taking(&[required("Product", Text), optional("Scene", Integer)])];

fn advertised<'a>(call: &'a Call, serves: fn(&Region) -> bool) -> impl Iterator<Item = &'a String> {
    (call.account.regions.iter())
        .filter(move |(name, region)| {
            serves(region) && region.advertised.unwrap_or(!name.ends_with("-fsi"))
        })
        .map(|(name, _)| name)
}

fn list(call: &mut Call) -> Reply {
    let serves: fn(&Region) -> bool = match text(&call.parameters["Product"]) {
        "cvm" | "cdb" | "redis" => |region| region.cvm,
        "postgres" => |region| region.postgres,
        other => {
            return refuse(
                "InvalidParameter.ParameterError",
                format!("There is no product `{other}`."),
            );
        }
    };
    let regions: Vec<Value> = advertised(call, serves)
        .map(|name| json!({"Region": name, "RegionName": name, "RegionState": "AVAILABLE", "RegionTypeMC": null}))
        .collect();
    Ok(json!({"TotalCount": regions.len(), "RegionSet": regions}))
}

/// The reply of a product's own action for this.
pub fn own_list(call: &Call, serves: fn(&Region) -> bool) -> Reply {
    let regions: Vec<Value> = advertised(call, serves)
        .zip(1..)
        .map(|(name, number)| {
            json!({
                "Region": name,
                "RegionName": name,
                "RegionId": number,
                "RegionState": "AVAILABLE",
                "SupportInternational": 1,
            })
        })
        .collect();
    Ok(json!({"TotalCount": regions.len(), "RegionSet": regions}))
}
