//! PostgreSQL: its listing, flags, orders and prices.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{
    Action, Call, FILTERS, Filters, Manner, Reply, Service, Test, named_ids, tags, term, text, zone,
};
use super::region;
use super::shop::{Shop, class, in_cents, price_when_new, storage_gb};
use crate::model::Renewal;
use crate::sandbox::account::{Change, Instance, Order, Selection};
use crate::sandbox::calendar::local_text;
use crate::sandbox::gateway::parameters::Shape::{Boolean, Integer, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, optional, required, texts};
use crate::sandbox::gateway::{Refusal, refuse};

const BAD_VALUE: &str = "InvalidParameterValue.InvalidParameterValueError";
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
    Action::new(
        POSTGRES,
        "DescribeDBInstances",
        1000,
        list,
        &[
            FILTERS,
            optional("Limit", Unsigned),
            optional("Offset", Unsigned),
            optional("OrderBy", Text),
            optional("OrderByType", Text),
        ],
    ),
    Action::new(
        POSTGRES,
        "SetAutoRenewFlag",
        100,
        set_flag,
        &[
            required("DBInstanceIdSet", TEXTS),
            required("AutoRenewFlag", Integer),
        ],
    )
    .writing(Manner::WriteAtOnce),
    Action::new(
        POSTGRES,
        "ModifyDBInstanceChargeType",
        20,
        convert,
        &[
            required("DBInstanceId", Text),
            required("InstanceChargeType", Text),
            required("Period", Integer),
            optional("AutoRenewFlag", Integer),
            optional("AutoVoucher", Integer),
        ],
    )
    .writing(Manner::WriteLate),
    Action::new(
        POSTGRES,
        "RenewInstance",
        100,
        |call| renew(call, false),
        &[
            required("DBInstanceId", Text),
            required("Period", Integer),
            optional("AutoVoucher", Integer),
        ],
    )
    .writing(Manner::WriteLate),
    Action::new(
        POSTGRES,
        "DisIsolateDBInstances",
        100,
        |call| renew(call, true).map(|_| json!({})),
        &[
            required("DBInstanceIdSet", TEXTS),
            optional("Period", Integer),
            optional("AutoVoucher", Boolean),
        ],
    )
    .writing(Manner::WriteLate),
    Action::new(
        POSTGRES,
        "InquiryPriceRenewDBInstance",
        20,
        quote_renewal,
        &[required("DBInstanceId", Text), required("Period", Integer)],
    ),
    Action::new(
        POSTGRES,
        "InquiryPriceCreateDBInstances",
        20,
        quote_creation,
        &[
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
        ],
    ),
    Action::new(
        ANYWHERE,
        "DescribeRegions",
        20,
        |call| region::own_list(call, |region| region.postgres),
        &[],
    ),
];

fn find_idle<'a>(call: &'a Call, id: &str) -> Result<&'a Instance, Refusal> {
    let database = SHOP.find(call, id)?;
    if database.isolated || database.is_busy(call.now) {
        return refuse(
            "OperationDenied.InstanceStatusLimitOpError",
            "The instance's status does not allow this.",
        );
    }
    Ok(database)
}

fn wrong_charge_type() -> Reply {
    refuse(
        "InvalidParameterValue.IllegalInstanceChargeType",
        "The charge type does not allow this.",
    )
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
        return wrong_charge_type();
    }
    Ok(json!({"DealName": SHOP.convert(call, Some((months, renewal)))?}))
}

/// An isolated database has an action of its own.
fn renew(call: &mut Call, is_for_isolated: bool) -> Reply {
    for id in named_ids(call.parameters) {
        if SHOP.find(call, id)?.isolated != is_for_isolated {
            return refuse(
                "InvalidParameter",
                "The instance's status does not allow this.",
            );
        }
    }
    let months = term(&call.parameters["Period"], BAD_VALUE)?;
    Ok(json!({"DealName": SHOP.renew(call, months, None)?}))
}

fn quote_renewal(call: &mut Call) -> Reply {
    let months = call.number("Period", 1, 1..=60)?;
    in_cents(call, SHOP.renewal_price(call, 1)? * Decimal::from(months))
}

fn quote_creation(call: &mut Call) -> Reply {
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
        _ => return wrong_charge_type(),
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
    let ids = named_ids(given);
    let region = call.region;
    let keep =
        |instance: &Instance| instance.is_in(POSTGRES.name, region) && filters.pass(instance);
    let order = order(text(&given["OrderBy"]))?;
    let name = format!(
        "postgres {region} {} {}",
        given["Filters"], given["OrderBy"]
    );
    let fleet = &mut call.account.fleet;
    let rows = if !ids.is_empty() {
        fleet.sorted(fleet.select_ids(&ids, keep), order)
    } else if filters.0.is_empty() && given["OrderBy"] != "EndTime" {
        fleet.select_sorted(Selection::Whole(name), keep, order)
    } else {
        fleet.select_sorted(Selection::Filtered(name), keep, order)
    };
    let entry = |instance| entry(instance, call.now);
    let mut reply = json!({"TotalCount": rows.len()});
    reply["DBInstanceSet"] = match text(&given["OrderByType"]) {
        "" | "asc" => fleet.page(rows.iter(), offset, limit).map(entry).collect(),
        "desc" => fleet
            .page(rows.iter().rev(), offset, limit)
            .map(entry)
            .collect(),
        _ => return refuse(BAD_VALUE, "`OrderByType` must be asc or desc."),
    };
    Ok(reply)
}

fn order(field: &str) -> Result<Order, Refusal> {
    Ok(match field {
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
    })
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

fn entry(database: &Instance, now: Timestamp) -> Value {
    let status = match (database.isolated, database.is_busy(now)) {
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
