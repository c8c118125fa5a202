//! Lighthouse: its listing, renewals and their prices.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{Action, Call, PREPAID, Reply, Service, float, prepaid, tags, utc_text, zone};
use super::listing::Filters;
use super::region;
use super::shop::{Shop, latest_operation, orders};
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::{Change, Instance};
use crate::sandbox::gateway::parameters::Shape::{Boolean, Integer};
use crate::sandbox::gateway::parameters::{Field, TEXTS, optional, required, texts};
use crate::sandbox::gateway::refuse;

const BAD_PERIOD: &str = "InvalidParameterValue.Period";
const SHOP: &Shop = &Shop {
    service: Service {
        name: "lighthouse",
        version: "2020-03-24",
        serves: Some(|region| region.is_some_and(|region| region.cvm)),
    },
    not_found: "ResourceNotFound.InstanceIdNotFound",
    busy: "UnsupportedOperation.LatestOperationUnfinished",
    wrong_state: "UnsupportedOperation.InvalidInstanceState",
    short_balance: "FailedOperation.InsufficientBalance",
};
const LIGHTHOUSE: &Service = &SHOP.service;
const ANYWHERE: &Service = &Service {
    serves: None,
    ..*LIGHTHOUSE
};
const RENEWAL: &[Field] = &[
    required("InstanceIds", TEXTS),
    required("InstanceChargePrepaid", PREPAID),
    optional("RenewDataDisk", Boolean),
];

pub const ACTIONS: &[Action] = &[
    Action::read(ANYWHERE, "DescribeRegions", 10, regions),
    Action::read(LIGHTHOUSE, "DescribeInstances", 10, list).taking(&[
        optional("InstanceIds", TEXTS),
        optional("Offset", Integer),
        optional("Limit", Integer),
    ]),
    Action::read(LIGHTHOUSE, "InquirePriceRenewInstances", 10, quote).taking(RENEWAL),
    Action::write(LIGHTHOUSE, "RenewInstances", 20, renew).taking(RENEWAL),
];

fn regions(call: &mut Call) -> Reply {
    region::own_list(call, |region| region.cvm)
}

/// An unknown id fails the read.
fn list(call: &mut Call) -> Reply {
    for id in texts(&call.parameters["InstanceIds"]) {
        SHOP.find(call, id)?;
    }
    let page = call.page(20, 0..=100)?;
    Ok(SHOP.list(call, "InstanceSet", page, &Filters::default(), entry))
}

fn entry(server: &Instance, call: &Call) -> Value {
    let latest = latest_operation(server, call.now);
    json!({
        "InstanceId": server.id,
        "InstanceName": server.name,
        "InstanceState": if server.isolated { "SHUTDOWN" } else { "RUNNING" },
        "InstanceChargeType": "PREPAID",
        "RenewFlag": server.renewal.map(Renewal::flag),
        "CreatedTime": utc_text(Some(server.created)),
        "ExpiredTime": utc_text(server.expires),
        "Zone": zone(server),
        "LatestOperationState": latest.map(|(_, state, _)| state),
        "LatestOperationRequestId": latest.map(|(_, _, request_id)| request_id),
        "Tags": tags(server, ["Key", "Value"]),
    })
}

/// `Price` is the first server's alone, and data disks are left out unless asked for.
fn quote(call: &mut Call) -> Reply {
    let (months, _) = prepaid(&call.parameters["InstanceChargePrepaid"], BAD_PERIOD)?;
    let servers = SHOP.named(call, ChargeType::Prepaid)?;
    if servers.len() > 50 {
        return refuse(
            "InvalidParameterValue.LimitExceeded",
            "`InstanceIds` takes at most 50 ids.",
        );
    }
    let cost = |it: &&Instance| it.cost(months, call.parameters["RenewDataDisk"] == true);
    let details = Vec::from_iter(servers.iter().map(|it| json!({"InstanceId": it.id, "InstancePrice": {"DiscountPrice": float(cost(it)), "Currency": call.account.rules.site.currency()}})));
    let total: Decimal = servers.iter().map(cost).sum();
    Ok(
        json!({"Price": details.first(), "TotalPrice": {"DiscountPrice": float(total)}, "InstancePriceDetailSet": details}),
    )
}

/// Data disks are paid for unless they are ruled out.
fn renew(call: &mut Call) -> Reply {
    let (months, renewal) = prepaid(&call.parameters["InstanceChargePrepaid"], BAD_PERIOD)?;
    let disks = call.parameters["RenewDataDisk"] != false;
    let servers = SHOP.named(call, ChargeType::Prepaid)?;
    let orders = orders(&servers, |it| {
        Change::renewal(it, months, Some(renewal), disks)
    });
    SHOP.accept(call, orders).map(|_| json!({}))
}
