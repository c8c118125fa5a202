//! CVM's `DescribeInstances`.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::{Call, Filters, Reply, Test, zone};
use crate::model::{ChargeType, Kind, Renewal};
use crate::sandbox::account::{Instance, Obstacle, Selection};
use crate::sandbox::gateway::parameters::texts;
use crate::sandbox::gateway::{Refusal, refuse};

pub fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    let (offset, limit) = (call.offset()?, call.number("Limit", 20, 0..=100)?);
    let ids = ids(given, 100)?;
    let filters = Filters::read(given, filter, "InvalidFilter")?;
    if !ids.is_empty() && !filters.0.is_empty() {
        return refuse(
            "InvalidParameterCombination",
            "Give `InstanceIds` or `Filters`, not both.",
        );
    }
    if filters.0.len() > 10 || filters.0.iter().any(|(_, values)| values.len() > 5) {
        return refuse(
            "InvalidFilterValue.LimitExceeded",
            "The most is 10 filters of 5 values.",
        );
    }
    let region = call.region;
    let keep =
        |instance: &Instance| instance.is_in(Kind::Machine, region) && filters.pass(instance);
    let fleet = &mut call.account.fleet;
    let rows = if !ids.is_empty() {
        fleet.select_ids(&ids, keep)
    } else if filters.0.is_empty() {
        fleet.select(Selection::Whole(format!("cvm {region}")), keep)
    } else {
        fleet.select(
            Selection::Filtered(format!("cvm {region} {}", given["Filters"])),
            keep,
        )
    };
    let mut reply = json!({"TotalCount": rows.len()});
    reply["InstanceSet"] = fleet
        .page(rows.iter(), offset, limit)
        .map(|it| entry(it, call.now))
        .collect();
    Ok(reply)
}

/// No error about a batch names the id at fault, since the real ones need not.
pub fn ids(given: &Value, most: usize) -> Result<Vec<&str>, Refusal> {
    let ids = texts(&given["InstanceIds"]);
    if ids.len() > most {
        return refuse(
            "InvalidParameterValue.LimitExceeded",
            format!("`InstanceIds` takes at most {most} ids."),
        );
    }
    if !ids.iter().all(|id| Kind::Machine.accepts_id(id)) {
        return refuse(
            "InvalidInstanceId.Malformed",
            "An instance id is malformed.",
        );
    }
    Ok(ids)
}

fn filter(name: &str) -> Option<Test<'_>> {
    Some(match name {
        "instance-id" => Box::new(|it, id| it.id == id),
        "instance-name" => Box::new(|it, part| it.name.contains(part)),
        "instance-charge-type" => Box::new(|it, wanted| charge_type(it) == wanted),
        "zone" => Box::new(|it, wanted| zone(it) == wanted),
        "tag-key" => Box::new(|it, key| it.tags.contains_key(key)),
        "tag-value" => Box::new(|it, wanted| it.tags.values().any(|value| value == wanted)),
        _ => {
            let key = name.strip_prefix("tag:")?;
            Box::new(move |it, wanted| it.tags.get(key).is_some_and(|value| value == wanted))
        }
    })
}

fn charge_type(instance: &Instance) -> &'static str {
    match instance.charge_type {
        ChargeType::Prepaid => "PREPAID",
        ChargeType::Postpaid => "POSTPAID_BY_HOUR",
        ChargeType::Spot => "SPOTPAID",
        ChargeType::Dedicated => "CDHPAID",
        ChargeType::Underwritten => "UNDERWRITE",
        ChargeType::Unknown => "NOT_YET_INVENTED",
    }
}

/// The action, state and request id of the latest operation that a reader can see.
fn latest_operation(instance: &Instance, now: Timestamp) -> Option<(&str, &str, &str)> {
    match (&instance.operation, &instance.last_operation) {
        (Some(running), _) if running.shows <= now => {
            let state = if now < running.until {
                "OPERATING"
            } else {
                "SUCCESS"
            };
            Some((&running.action, state, &running.request_id))
        }
        (_, Some(last)) => Some((
            &last.action,
            if last.failed { "FAILED" } else { "SUCCESS" },
            &last.request_id,
        )),
        _ => None,
    }
}

pub fn model(instance: &Instance) -> &str {
    match (&instance.class, instance.unconvertible) {
        (Some(class), _) => class,
        (None, Some(Obstacle::BatchFamily)) => "BC1.LARGE8",
        (None, _) => "S5.MEDIUM4",
    }
}

fn entry(instance: &Instance, now: Timestamp) -> Value {
    let suffix = instance.id.trim_start_matches("ins-");
    let has = |obstacle| instance.unconvertible == Some(obstacle);
    let is_stopped = has(Obstacle::StoppedWithoutCharge);
    let (state, restriction, isolation) = match (instance.isolated, instance.expires) {
        (true, Some(_)) => ("SHUTDOWN", "EXPIRED", "EXPIRE"),
        (true, None) => ("SHUTDOWN", "NORMAL", "ARREAR"),
        _ if is_stopped => ("STOPPED", "NORMAL", "NOTISOLATED"),
        _ => ("RUNNING", "NORMAL", "NOTISOLATED"),
    };
    // A machine without a term still shows a flag, which means nothing.
    let flag = if instance.charge_type.has_term() {
        instance.renewal
    } else {
        Some(Renewal::Manual)
    };
    let latest = latest_operation(instance, now);
    let has_failed = latest.is_some_and(|(_, state, _)| state == "FAILED");
    let data_disks = (!instance.disk_price.is_zero()).then(
        || json!([{"DiskId": format!("disk-{suffix}"), "DiskType": "CLOUD_SSD", "DiskSize": 200}]),
    );
    let tags: Vec<Value> = instance
        .tags
        .iter()
        .map(|(key, value)| json!({"Key": key, "Value": value}))
        .collect();
    json!({
        "InstanceId": instance.id,
        "InstanceName": instance.name,
        "InstanceType": model(instance),
        "InstanceState": state,
        "RestrictState": restriction,
        "IsolatedSource": isolation,
        "InstanceChargeType": charge_type(instance),
        "RenewFlag": flag.map(Renewal::flag),
        "CreatedTime": instance.created.strftime("%Y-%m-%dT%H:%M:%S+00:00").to_string(),
        "ExpiredTime": instance.expires.map(|time| time.strftime("%Y-%m-%dT%H:%M:%SZ").to_string()),
        "StopChargingMode": if is_stopped { "STOP_CHARGING" } else { "NOT_APPLICABLE" },
        "LatestOperation": latest.map(|(action, _, _)| action),
        "LatestOperationState": latest.map(|(_, state, _)| state),
        "LatestOperationRequestId": latest.map(|(_, _, request_id)| request_id),
        "LatestOperationErrorMsg": has_failed.then_some("The operation could not be completed."),
        "Tags": tags,
        "Placement": {"Zone": zone(instance), "ProjectId": 0, "HostId": null},
        "CPU": 2,
        "Memory": 4,
        "OsName": if has(Obstacle::RedHat) { "Red Hat Enterprise Linux 9.4" } else { "TencentOS Server 4" },
        "ImageId": "img-6n21msk1",
        "LicenseType": "TencentCloud",
        "SystemDisk": {"DiskId": "disk-0sys0000", "DiskType": "CLOUD_BSSD", "DiskSize": 50},
        "DataDisks": data_disks,
        "PrivateIpAddresses": ["10.0.0.12"],
        "PublicIpAddresses": null,
        "InternetAccessible": {"InternetChargeType": "TRAFFIC_POSTPAID_BY_HOUR", "InternetMaxBandwidthOut": 10},
        "VirtualPrivateCloud": {"VpcId": "vpc-3k7d2m9x", "SubnetId": "subnet-8q4w1z6c", "AsVpcGateway": false},
        "SecurityGroupIds": ["sg-5h2n8b4v"],
        "LoginSettings": {"KeyIds": null},
        "DisableApiTermination": false,
        "DefaultLoginUser": "root",
        "DefaultLoginPort": 22,
    })
}
