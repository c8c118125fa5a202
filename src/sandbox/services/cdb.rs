//! MySQL: its listing, orders and prices.

use serde_json::{Value, json};

use super::action::{Action, Call, Reply, Service, tags, term, zone};
use super::listing::Filters;
use super::shop::{Shop, flag_number, in_cents, price_when_new, storage_gb};
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::Instance;
use crate::sandbox::calendar::local_text;
use crate::sandbox::gateway::parameters::Shape::{Integer, List, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, items, optional, required, texts};
use crate::sandbox::gateway::refuse;

const BAD_VALUE: &str = "InvalidParameter";
const ISOLATED: u8 = 5;
const SHOP: &Shop = &Shop {
    service: Service {
        name: "cdb",
        version: "2017-03-20",
        serves: Some(|region| region.is_some_and(|region| region.cvm)),
    },
    not_found: "InvalidParameter.InstanceNotFound",
    busy: "ResourceBusy",
    wrong_state: "OperationDenied.InstanceStatusError",
    // The service names no code for this.
    short_balance: "InternalError.TradeError",
};
const CDB: &Service = &SHOP.service;

pub const ACTIONS: &[Action] = &[
    Action::read(CDB, "DescribeDBInstances", 100, list).taking(&[
        optional("InstanceIds", TEXTS),
        optional("Status", List(&Unsigned)),
        optional("CdbErrors", List(&Integer)),
        optional("Offset", Unsigned),
        optional("Limit", Unsigned),
    ]),
    Action::read(CDB, "DescribeDBPrice", 10, quote).taking(&[
        required("Period", Integer),
        optional("InstanceId", Text),
        optional("Zone", Text),
        optional("Memory", Integer),
        optional("Volume", Integer),
        optional("InstanceRole", Text),
        optional("Cpu", Integer),
        optional("DeviceType", Text),
        optional("DiskType", Text),
        optional("InstanceNodes", Integer),
        optional("ProtectMode", Integer),
        optional("GoodsNum", Integer),
        optional("PayType", Text),
    ]),
    Action::write(CDB, "RenewDBInstance", 20, renew).taking(&[
        required("InstanceId", Text),
        required("TimeSpan", Integer),
        optional("ModifyPayType", Text),
        optional("AutoRenew", Integer),
    ]),
    Action::write(CDB, "ModifyInstanceChargeType", 10, end_term)
        .taking(&[
            required("InstanceId", Text),
            required("InstanceChargeType", Text),
        ])
        .china_only(),
];

/// An unknown id fails the read, and an isolated instance shows only when asked for.
fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    for id in texts(&given["InstanceIds"]) {
        SHOP.find(call, id)?;
    }
    let filters = if items(&given["Status"]).contains(&json!(ISOLATED)) {
        Filters::default()
    } else {
        Filters::not_isolated()
    };
    Ok(SHOP.list(call, "Items", call.page(20, 1..=2000)?, &filters, entry))
}

fn entry(database: &Instance, call: &Call) -> Value {
    json!({
        "InstanceId": database.id,
        "InstanceName": database.name,
        "InstanceType": if database.id.starts_with("cdb-") { 1 } else { 3 },
        "Status": if database.isolated { ISOLATED } else { 1 },
        "TaskStatus": u8::from(database.is_busy(call.now)),
        "PayType": u8::from(database.charge_type != ChargeType::Prepaid),
        "AutoRenew": flag_number(database),
        "DeadlineTime": local_text(database.expires),
        "CreateTime": local_text(Some(database.created)),
        "ProjectId": database.project_id(),
        "Zone": zone(database),
        "Memory": 4000,
        "Cpu": 2,
        "DeviceType": "CLOUD_NATIVE_CLUSTER",
        "DiskType": "CLOUD_SSD",
        "InstanceNodes": 3,
        "ProtectMode": 1,
        "Volume": storage_gb(database),
        "TagList": tags(database, ["TagKey", "TagValue"]),
    })
}

fn quote(call: &mut Call) -> Reply {
    let given = call.parameters;
    let months = term(&given["Period"], "InvalidParameterValue.Period")?;
    let amount = match given["InstanceId"].as_str() {
        Some(id) => SHOP.find(call, id)?.cost(months, false),
        None => {
            let model = SHOP.alike(call, |it| given["Volume"] == storage_gb(it))?;
            price_when_new(model, (given["PayType"] != "HOUR_PAID").then_some(months))
        }
    };
    in_cents(call, amount)
}

fn renew(call: &mut Call) -> Reply {
    let months = term(&call.parameters["TimeSpan"], BAD_VALUE)?;
    let renewal = [Renewal::Manual, Renewal::Auto][call.number("AutoRenew", 0, 0..=1)?];
    let deal = if call.parameters["ModifyPayType"] == "PREPAID" {
        SHOP.convert(call, Some((months, renewal)))
    } else {
        SHOP.renew(call, months, Some(renewal))
    };
    Ok(json!({"DealId": deal?}))
}

fn end_term(call: &mut Call) -> Reply {
    if call.parameters["InstanceChargeType"] != "POSTPAID_BY_HOUR" {
        return refuse(BAD_VALUE, "This action only ends a prepaid term.");
    }
    SHOP.convert(call, None).map(|_| json!({"DealName": "0"}))
}
