//! PostgreSQL: its listing, flags, orders and prices.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{Action, Call, Manner, Reply, Service, named_ids, tags, term, text, zone};
use super::listing::{FILTERS, Filters, Test};
use super::region;
use super::shop::{Shop, class, in_cents, price_when_new, storage_gb};
use crate::model::Renewal;
use crate::sandbox::account::{Change, Instance, Order, Page, Selection};
use crate::sandbox::calendar::local_text;
use crate::sandbox::gateway::parameters::Shape::{Boolean, Integer, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, optional, required, texts};
use crate::sandbox::gateway::{Refusal, bad_parameter, refuse};

const BAD_VALUE: &str = "InvalidParameterValue.InvalidParameterValueError";
const WRONG_STATUS: &str = "The instance's status does not allow this.";
const SHOP: &Shop = &Shop {
    service: Service {
        name: "postgres",
        version: "2017-03-12",
        serves: Some(|region| region.is_some_and(|region| region.postgres)),
    },
    not_found: "ResourceNotFound.InstanceNotFoundError",
    busy: "OperationDenied.InstanceStatusLimitOpError",
    wrong_state: "InvalidParameterValue.IllegalInstanceChargeType",
    short_balance: "OperationDenied.InsufficientBalanceError",
};
const POSTGRES: &Service = &SHOP.service;
/// The list of regions can be had in any of them.
const ANYWHERE: &Service = &Service {
    serves: None,
    ..*POSTGRES
};

pub const ACTIONS: &[Action] = &[
    Action::read(POSTGRES, "DescribeDBInstances", 1000, list).taking(&[
        FILTERS,
        optional("Limit", Unsigned),
        optional("Offset", Unsigned),
        optional("OrderBy", Text),
        optional("OrderByType", Text),
    ]),
    Action::write(POSTGRES, "SetAutoRenewFlag", 100, set_flag)
        .taking(&[
            required("DBInstanceIdSet", TEXTS),
            required("AutoRenewFlag", Integer),
        ])
        .writing(Manner::WriteAtOnce),
    Action::write(POSTGRES, "ModifyDBInstanceChargeType", 20, convert).taking(&[
        required("DBInstanceId", Text),
        required("InstanceChargeType", Text),
        required("Period", Integer),
        optional("AutoRenewFlag", Integer),
        optional("AutoVoucher", Integer),
    ]),
    Action::write(POSTGRES, "RenewInstance", 100, renew).taking(&[
        required("DBInstanceId", Text),
        required("Period", Integer),
        optional("AutoVoucher", Integer),
    ]),
    Action::write(POSTGRES, "DisIsolateDBInstances", 100, rescue).taking(&[
        required("DBInstanceIdSet", TEXTS),
        optional("Period", Integer),
        optional("AutoVoucher", Boolean),
    ]),
    Action::read(POSTGRES, "InquiryPriceRenewDBInstance", 20, quote_renewal)
        .taking(&[required("DBInstanceId", Text), required("Period", Integer)]),
    Action::read(POSTGRES, "InquiryPriceCreateDBInstances", 20, estimate).taking(&[
        required("Zone", Text),
        required("SpecCode", Text),
        required("Storage", Unsigned),
        required("InstanceCount", Unsigned),
        required("Period", Unsigned),
        optional("Pid", Unsigned),
        optional("InstanceChargeType", Text),
        optional("InstanceType", Text),
        optional("DBEngine", Text),
        optional("StorageType", Text),
    ]),
    Action::read(ANYWHERE, "DescribeRegions", 20, regions),
];

fn regions(call: &mut Call) -> Reply {
    region::own_list(call, |region| region.postgres)
}

fn find_idle<'a>(call: &'a Call, id: &str) -> Result<&'a Instance, Refusal> {
    let database = SHOP.find(call, id)?;
    if database.isolated || database.is_busy(call.now) {
        return refuse(SHOP.busy, WRONG_STATUS);
    }
    Ok(database)
}

fn flag(call: &Call, highest: usize) -> Result<Renewal, Refusal> {
    Ok(match call.number("AutoRenewFlag", 0, 0..=highest)? {
        0 => Renewal::Manual,
        1 => Renewal::Auto,
        _ => Renewal::Expire,
    })
}

fn set_flag(call: &mut Call) -> Reply {
    let renewal = flag(call, 2)?;
    let [id] = texts(&call.parameters["DBInstanceIdSet"])[..] else {
        return refuse(BAD_VALUE, "`DBInstanceIdSet` takes one id.");
    };
    let database = find_idle(call, id)?;
    if database.charge_type.has_term()
        && !database.is_flag_locked(call.now)
        && !call.must_fail_inside
    {
        call.orders
            .push((id.to_owned(), Change::product_flag(renewal)));
    }
    Ok(json!({"Count": call.orders.len()}))
}

fn convert(call: &mut Call) -> Reply {
    let given = call.parameters;
    let (months, renewal) = (term(&given["Period"], BAD_VALUE)?, flag(call, 1)?);
    find_idle(call, text(&given["DBInstanceId"]))?;
    if given["InstanceChargeType"] != "PREPAID" {
        return SHOP.wrong_charge_type();
    }
    Ok(json!({"DealName": SHOP.convert(call, Some((months, renewal)))?}))
}

fn renew(call: &mut Call) -> Reply {
    Ok(json!({"DealName": extend(call, false)?}))
}

/// An isolated database has an action of its own.
fn rescue(call: &mut Call) -> Reply {
    extend(call, true).map(|_| json!({}))
}

fn extend(call: &mut Call, is_for_isolated: bool) -> Result<String, Refusal> {
    for id in named_ids(call.parameters) {
        if SHOP.find(call, id)?.isolated != is_for_isolated {
            return bad_parameter(WRONG_STATUS);
        }
    }
    SHOP.renew(call, term(&call.parameters["Period"], BAD_VALUE)?, None)
}

fn quote_renewal(call: &mut Call) -> Reply {
    let months = call.number("Period", 1, 1..=60)?;
    in_cents(call, SHOP.renewal_price(call, 1)? * Decimal::from(months))
}

fn estimate(call: &mut Call) -> Reply {
    let given = call.parameters;
    let months = term(&given["Period"], BAD_VALUE)?;
    let count = call.number("InstanceCount", 1, 1..=100)?;
    let model = SHOP.alike(call, |it| {
        given["Storage"] == storage_gb(it)
            && given["SpecCode"] == class(it)
            && given["Zone"] == zone(it)
    })?;
    let each = match text(&given["InstanceChargeType"]) {
        "" | "PREPAID" => price_when_new(model, Some(months)),
        "POSTPAID" => price_when_new(model, None),
        _ => return SHOP.wrong_charge_type(),
    };
    in_cents(call, each * Decimal::from(count))
}

fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    let offset = call.offset()?;
    let limit = match call.number("Limit", 0, 0..=100)? {
        0 => 10,
        limit => limit,
    };
    let filters = Filters::read(given, filter, BAD_VALUE)?;
    let (region, field) = (call.region, text(&given["OrderBy"]));
    let order: Order = match field {
        "" | "CreateTime" => |a, b| a.created.cmp(&b.created),
        "DBInstanceId" => |a, b| a.id.cmp(&b.id),
        "Name" => |a, b| a.name.cmp(&b.name),
        "EndTime" => |a, b| a.expires.cmp(&b.expires),
        _ => {
            return refuse(
                BAD_VALUE,
                format!("Instances cannot be ordered by `{field}`."),
            );
        }
    };
    let is_reversed = match text(&given["OrderByType"]) {
        "" | "asc" => false,
        "desc" => true,
        _ => return refuse(BAD_VALUE, "`OrderByType` must be asc or desc."),
    };
    let name = format!("postgres {region} {} {field}", filters.name);
    let is_whole = filters.tests.is_empty() && field != "EndTime";
    let keep = |it: &Instance| it.is_in(POSTGRES.name, region) && filters.pass(it);
    let (ids, fleet) = (named_ids(given), &mut call.account.fleet);
    let rows = fleet.select(&ids, Selection { name, is_whole }, keep, Some(order));
    let shown = (call.account.fleet).page(&rows, Page { offset, limit }, is_reversed);
    let mut reply = json!({"TotalCount": rows.len()});
    reply["DBInstanceSet"] = shown.iter().map(|it| entry(it, call)).collect();
    Ok(reply)
}

fn filter(name: &str) -> Option<Test<'_>> {
    Some(match name {
        "db-instance-id" => Box::new(|it, id| it.id == id),
        "db-instance-name" => Box::new(|it, part| it.name.contains(part)),
        "db-pay-mode" => Box::new(|it, mode| it.charge_type.name() == mode),
        "db-tag-key" => Box::new(|it, key| it.tags.contains_key(key)),
        _ => return None,
    })
}

fn entry(database: &Instance, call: &Call) -> Value {
    let status = match (database.isolated, database.is_busy(call.now)) {
        (true, _) => "isolated",
        (_, true) => "job running",
        _ => "running",
    };
    json!({
        "DBInstanceId": database.id,
        "DBInstanceName": database.name,
        "DBInstanceStatus": status,
        "Region": database.region,
        "Zone": zone(database),
        "PayType": database.charge_type.name(),
        // Manual and expire look the same here.
        "AutoRenew": u8::from(database.renewal == Some(Renewal::Auto)),
        "CreateTime": local_text(Some(database.created)),
        "UpdateTime": local_text(Some(database.created)),
        "ExpireTime": local_text(database.expires),
        "IsolatedTime": local_text(database.expires.filter(|_| database.isolated)),
        "TagList": tags(database, ["TagKey", "TagValue"]),
        "DBInstanceClass": class(database),
        "DBInstanceStorage": storage_gb(database),
        "DBInstanceStorageType": "PHYSICAL_LOCAL_SSD",
        "DBInstanceType": if database.id.starts_with("pgro-") { "readonly" } else { "primary" },
        "DBInstanceVersion": "standard",
        "DBInstanceCpu": 2,
        "DBInstanceMemory": 4,
        "DBEngine": "postgresql",
        "DBMajorVersion": "15",
        "DBVersion": "15.6",
        "DBCharset": "UTF8",
        "VpcId": "vpc-3k7d2m9x",
        "SubnetId": "subnet-8q4w1z6c",
        "DBInstanceNetInfo": [{"Ip": "10.0.1.8", "Port": 5432, "NetType": "private", "Status": "opened"}],
        "ProjectId": database.project_id(),
        "NetworkAccessList": null,
        "DeletionProtection": false,
    })
}
