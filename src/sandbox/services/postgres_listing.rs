//! PostgreSQL's `DescribeDBInstances`.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::{Call, Filters, Reply, Test, named_ids, text, zone};
use crate::model::{Kind, Renewal};
use crate::sandbox::account::{Instance, Order, Selection};
use crate::sandbox::calendar::local_text;
use crate::sandbox::gateway::{Refusal, refuse};

pub const BAD_VALUE: &str = "InvalidParameterValue.InvalidParameterValueError";

pub fn list(call: &mut Call) -> Reply {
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
        |instance: &Instance| instance.is_in(Kind::Database, region) && filters.pass(instance);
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

/// A database with no class of its own gets a unique one, by which its estimate is found.
pub fn class(database: &Instance) -> String {
    database
        .class
        .clone()
        .unwrap_or_else(|| format!("pg.it.{}", database.id))
}

pub fn storage_gb(database: &Instance) -> u32 {
    database.storage_gb.unwrap_or(100)
}

fn entry(database: &Instance, now: Timestamp) -> Value {
    let status = match (database.isolated, database.is_busy(now)) {
        (true, _) => "isolated",
        (_, true) => "job running",
        _ => "running",
    };
    let tags: Vec<Value> = database
        .tags
        .iter()
        .map(|(key, value)| json!({"TagKey": key, "TagValue": value}))
        .collect();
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
        "TagList": tags,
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
        "ProjectId": 0,
        "NetworkAccessList": null,
        "DeletionProtection": false,
    })
}
