//! CVM: its listing, flags, orders and prices.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{
    Action, Call, PREPAID, Reply, Service, float, prepaid, renewal, tags, text, undiscounted,
    utc_text, zone,
};
use super::listing::{FILTERS, Filters, Test};
use super::shop::{Shop, converted_from, discounted, latest_operation, orders};
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::{Bond, Change, Instance, Obstacle, Page};
use crate::sandbox::gateway::parameters::Shape::{Boolean, Integer, Text};
use crate::sandbox::gateway::parameters::{Field, TEXTS, missing, optional, required, texts};
use crate::sandbox::gateway::{Refusal, bad_value, refuse};

const SHOP: &Shop = &Shop {
    service: Service {
        name: "cvm",
        version: "2017-03-12",
        serves: Some(|region| region.is_some_and(|region| region.cvm)),
    },
    not_found: "InvalidInstanceId.NotFound",
    busy: "OperationDenied.InstanceOperationInProgress",
    wrong_state: "UnsupportedOperation.InstanceChargeType",
    short_balance: "InvalidAccount.InsufficientBalance",
};
const CVM: &Service = &SHOP.service;

const CONVERSION: &[Field] = &[
    required("InstanceIds", TEXTS),
    required("InstanceChargeType", Text),
    optional("InstanceChargePrepaid", PREPAID),
    optional("ModifyPortableDataDisk", Boolean),
];

pub const ACTIONS: &[Action] = &[
    Action::read(CVM, "DescribeInstances", 40, list).taking(&[
        optional("InstanceIds", TEXTS),
        FILTERS,
        optional("Offset", Integer),
        optional("Limit", Integer),
    ]),
    Action::write(CVM, "ModifyInstancesRenewFlag", 10, set_flag)
        .taking(&[required("InstanceIds", TEXTS), required("RenewFlag", Text)]),
    Action::write(CVM, "ModifyInstancesChargeType", 10, convert).taking(CONVERSION),
    Action::read(
        CVM,
        "InquiryPriceModifyInstancesChargeType",
        10,
        quote_change,
    )
    .taking(CONVERSION),
    Action::read(CVM, "InquiryPriceRenewInstances", 10, quote_renewal).taking(&[
        required("InstanceIds", TEXTS),
        required("InstanceChargePrepaid", PREPAID),
        optional("DryRun", Boolean),
        optional("RenewPortableDataDisk", Boolean),
    ]),
    Action::write(CVM, "RenewInstances", 10, renew).taking(&[
        required("InstanceIds", TEXTS),
        optional("InstanceChargePrepaid", PREPAID),
        optional("RenewPortableDataDisk", Boolean),
    ]),
    Action::read(CVM, "DescribeZoneInstanceConfigInfos", 10, price_list).taking(&[FILTERS]),
];

/// One bad id fails the whole batch.
fn batch<'a>(call: &'a Call, most: usize) -> Result<Vec<&'a Instance>, Refusal> {
    let mut machines: Vec<&Instance> = Vec::new();
    for id in ids(call.parameters, most)? {
        if machines.iter().any(|other| other.id == id) {
            return refuse(
                "InvalidParameterValue.Duplicate",
                "An instance is named twice.",
            );
        }
        machines.push(SHOP.find(call, id)?);
    }
    Ok(machines)
}

fn check_not_isolated(machine: &Instance) -> Result<(), Refusal> {
    if machine.isolated {
        return refuse(
            "UnsupportedOperation.InstanceStateIsolating",
            "An instance is isolated.",
        );
    }
    Ok(())
}

fn wrong_charge_type<T>() -> Result<T, Refusal> {
    refuse(
        SHOP.wrong_state,
        "An instance's charge type does not allow this.",
    )
}

fn set_flag(call: &mut Call) -> Reply {
    let renewal = renewal(text(&call.parameters["RenewFlag"]))?;
    let mut orders = Vec::new();
    for machine in batch(call, 100)? {
        SHOP.check_idle(call, machine)?;
        check_not_isolated(machine)?;
        if !machine.charge_type.has_term() || machine.is_flag_locked(call.now) {
            return wrong_charge_type();
        }
        if machine.charge_type == ChargeType::Underwritten && renewal != Renewal::Auto {
            return refuse(
                "UnsupportedOperation.UnderwritingInstanceTypeOnlySupportAutoRenew",
                "An underwritten instance takes only auto-renewal.",
            );
        }
        orders.push((machine.id.clone(), Change::product_flag(renewal)));
    }
    call.orders = orders;
    Ok(json!({}))
}

/// The term that a conversion asks for. `None` is a move to postpaid.
fn new_term(call: &Call) -> Result<Option<(u16, Renewal)>, Refusal> {
    match text(&call.parameters["InstanceChargeType"]) {
        "PREPAID" => prepaid_term(call.parameters).map(Some),
        "POSTPAID_BY_HOUR" if call.account.rules.converts_to_postpaid => Ok(None),
        other => bad_value(format!("Instances cannot be converted to `{other}`.")),
    }
}

fn to_convert<'a>(call: &'a Call, from: ChargeType) -> Result<Vec<&'a Instance>, Refusal> {
    let region = call.account.regions.get(call.region);
    if !region.is_some_and(|region| region.conversion) {
        return refuse(
            "UnsupportedRegion",
            "This action is not offered in this region.",
        );
    }
    let machines = batch(call, 20)?;
    for machine in &machines {
        check_not_isolated(machine)?;
        if machine.charge_type != from {
            return wrong_charge_type();
        }
        machine.unconvertible.map_or(Ok(()), refuse_conversion)?;
    }
    if machines.iter().any(|it| it.edge_zone) && machines.iter().any(|it| !it.edge_zone) {
        return refuse(
            "UnsupportedOperation.InstanceMixedZoneType",
            "Central and edge zones cannot share a request.",
        );
    }
    Ok(machines)
}

fn prepaid_term(given: &Value) -> Result<(u16, Renewal), Refusal> {
    match given.get("InstanceChargePrepaid") {
        Some(term) => prepaid(term, "InvalidPeriod"),
        None => missing("InstanceChargePrepaid"),
    }
}

fn refuse_conversion(obstacle: Obstacle) -> Result<(), Refusal> {
    let (code, reason) = match obstacle {
        Obstacle::StoppedWithoutCharge => (
            "UnsupportedOperation.StoppedModeStopCharging",
            "is stopped without charge",
        ),
        Obstacle::BatchFamily => ("InvalidInstance.NotSupported", "is of a batch family"),
        Obstacle::TimedTermination => ("InvalidInstance.NotSupported", "has a timed termination"),
        Obstacle::RedHat => (
            "UnsupportedOperation.RedHatInstanceUnsupported",
            "runs Red Hat",
        ),
        Obstacle::CommercialImage => (
            "UnsupportedOperation.CommercialImageChangeChargeType",
            "runs a commercial image",
        ),
    };
    let message = format!("An instance that {reason} cannot be converted.");
    refuse(code, message)
}

/// Adds the data disks that an order for these machines takes along.
fn add_disks<'a>(call: &'a Call, machines: &mut Vec<&'a Instance>, of: ChargeType) {
    let disks = (machines.iter()).flat_map(|it| call.account.fleet.disks_of(&it.id));
    let disks = Vec::from_iter(disks.filter(|it| it.bound.is_none() && it.charge_type == of));
    machines.extend(disks);
}

fn convert(call: &mut Call) -> Reply {
    let term = new_term(call)?;
    let mut instances = to_convert(call, converted_from(term))?;
    let disks = call.parameters["ModifyPortableDataDisk"] == true;
    if disks {
        add_disks(call, &mut instances, converted_from(term));
    }
    let orders = orders(&instances, |it| Change::conversion(it, term, disks));
    SHOP.accept(call, orders).map(|_| json!({}))
}

/// The machines, and the data disks that go along.
fn to_renew<'a>(call: &'a Call) -> Result<(Vec<&'a Instance>, bool), Refusal> {
    let mut instances = batch(call, 100)?;
    if instances.iter().any(|it| !it.charge_type.has_term()) {
        return wrong_charge_type();
    }
    let disks = call.parameters["RenewPortableDataDisk"] != false;
    if disks {
        add_disks(call, &mut instances, ChargeType::Prepaid);
    }
    Ok((instances, disks))
}

fn renew(call: &mut Call) -> Reply {
    let (months, renewal) = prepaid_term(call.parameters)?;
    let (instances, disks) = to_renew(call)?;
    let orders = orders(&instances, |it| {
        Change::renewal(it, months, Some(renewal), disks && it.disks_prepaid)
    });
    SHOP.accept(call, orders).map(|_| json!({}))
}

fn quote_change(call: &mut Call) -> Reply {
    let term = new_term(call)?;
    let mut machines = to_convert(call, converted_from(term))?;
    if let Some((months, _)) = term {
        let disks = call.parameters["ModifyPortableDataDisk"] == true;
        if disks {
            add_disks(call, &mut machines, ChargeType::Postpaid);
        }
        return Ok(prepaid_price(&machines, months, |_| disks));
    }
    let hourly: Decimal = machines.iter().map(|machine| machine.hourly()).sum();
    Ok(json!({"Price": {
        "InstancePrice": {
            "ChargeUnit": "HOUR",
            "UnitPrice": float(undiscounted(hourly)),
            "UnitPriceDiscount": float(hourly),
            "Discount": 80.0,
        },
        "BandwidthPrice": {"ChargeUnit": "GB", "UnitPrice": 0.08, "UnitPriceDiscount": 0.08},
    }}))
}

fn quote_renewal(call: &mut Call) -> Reply {
    let (months, _) = prepaid_term(call.parameters)?;
    let (machines, disks) = to_renew(call)?;
    let with_disks = |it: &Instance| disks && it.disks_prepaid;
    Ok(prepaid_price(&machines, months, with_disks))
}

fn prepaid_price(
    machines: &[&Instance],
    months: u16,
    with_disks: impl Fn(&Instance) -> bool,
) -> Value {
    let item = |monthly: Decimal| {
        let mut price = discounted(monthly * Decimal::from(months));
        price["Discount"] = 80.0.into();
        price
    };
    let instances = machines.iter().map(|it| it.monthly(with_disks(it))).sum();
    let bandwidth: Decimal = machines.iter().map(|it| it.bandwidth_price).sum();
    let mut price = json!({"InstancePrice": item(instances)});
    if !bandwidth.is_zero() {
        price["BandwidthPrice"] = item(bandwidth);
    }
    json!({"Price": price})
}

fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    let (offset, limit) = (call.offset()?, call.number("Limit", 20, 0..=100)?);
    let ids = ids(given, 100)?;
    let filters = Filters::read(given, filter, "InvalidFilter")?;
    if !ids.is_empty() && !filters.tests.is_empty() {
        return refuse(
            "InvalidParameterCombination",
            "Give `InstanceIds` or `Filters`, not both.",
        );
    }
    if filters.tests.len() > 10 || filters.tests.iter().any(|(_, values)| values.len() > 5) {
        return refuse(
            "InvalidFilterValue.LimitExceeded",
            "The most is 10 filters of 5 values.",
        );
    }
    Ok(SHOP.list(call, "InstanceSet", Page { offset, limit }, &filters, entry))
}

/// No error about a batch names the id at fault, since the real ones need not.
fn ids(given: &Value, most: usize) -> Result<Vec<&str>, Refusal> {
    let ids = texts(&given["InstanceIds"]);
    if ids.len() > most {
        return refuse(
            "InvalidParameterValue.LimitExceeded",
            format!("`InstanceIds` takes at most {most} ids."),
        );
    }
    let is_allowed = |b: u8| b.is_ascii_lowercase() || b.is_ascii_digit();
    let is_sound = |tail: &str| tail.len() == 8 && tail.bytes().all(is_allowed);
    if !(ids.iter()).all(|id| id.strip_prefix("ins-").is_some_and(is_sound)) {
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

fn model(instance: &Instance) -> &str {
    match (&instance.class, instance.unconvertible) {
        (Some(class), _) => class,
        (None, Some(Obstacle::BatchFamily)) => "BC1.LARGE8",
        (None, _) => "S5.MEDIUM4",
    }
}

fn entry(instance: &Instance, call: &Call) -> Value {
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
    let latest = latest_operation(instance, call.now);
    let has_failed = latest.is_some_and(|(_, state, _)| state == "FAILED");
    let (system, data): (Vec<_>, Vec<_>) = (call.account.fleet.disks_of(&instance.id))
        .partition(|it| it.bound == Some(Bond::SystemDisk));
    let priced = (!instance.disk_price.is_zero()).then(|| format!("disk-{suffix}"));
    let data_disks = (priced.iter().chain(data.iter().map(|it| &it.id)))
        .map(|id| json!({"DiskId": id, "DiskType": "CLOUD_SSD", "DiskSize": 200}));
    let data_disks = Some(Vec::from_iter(data_disks)).filter(|disks| !disks.is_empty());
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
        "ExpiredTime": utc_text(instance.expires),
        "StopChargingMode": if is_stopped { "STOP_CHARGING" } else { "NOT_APPLICABLE" },
        "LatestOperation": latest.map(|(action, _, _)| action),
        "LatestOperationState": latest.map(|(_, state, _)| state),
        "LatestOperationRequestId": latest.map(|(_, _, request_id)| request_id),
        "LatestOperationErrorMsg": has_failed.then_some("The operation could not be completed."),
        "Tags": tags(instance, ["Key", "Value"]),
        "Placement": {"Zone": zone(instance), "ProjectId": instance.project_id(), "HostId": null},
        "CPU": 2,
        "Memory": 4,
        "OsName": if has(Obstacle::RedHat) { "Red Hat Enterprise Linux 9.4" } else { "TencentOS Server 4" },
        "ImageId": "img-6n21msk1",
        "LicenseType": "TencentCloud",
        "SystemDisk": {"DiskId": system.first().map_or("disk-0sys0000", |it| &it.id), "DiskType": "CLOUD_BSSD", "DiskSize": 50},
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

/// A model costs what the zone's first pay-as-you-go machine of it does.
fn price_list(call: &mut Call) -> Reply {
    let filters = Filters::read(call.parameters, filter, "InvalidFilter")?;
    let mut samples: BTreeMap<(String, &str), &Instance> = BTreeMap::new();
    for machine in call.account.fleet.all() {
        if machine.is_in(CVM.name, call.region)
            && machine.charge_type == ChargeType::Postpaid
            && machine.unconvertible.is_none()
            && filters.pass(machine)
        {
            let offer = (zone(machine), model(machine));
            samples.entry(offer).or_insert(machine);
        }
    }
    let offers = samples.iter().flat_map(|((zone, model), machine)| {
        let (prepaid, hourly) = (discounted(machine.price), machine.hourly());
        let postpaid = json!({
            "ChargeUnit": "HOUR",
            "UnitPrice": float(undiscounted(hourly)),
            "UnitPriceDiscount": float(hourly),
            "UnitPriceDiscountSecondStep": 0,
            "UnitPriceDiscountThirdStep": 0,
        });
        [("PREPAID", prepaid), ("POSTPAID_BY_HOUR", postpaid)].map(|(charge_type, price)| {
            json!({"Zone": zone, "InstanceType": model, "InstanceChargeType": charge_type, "Status": "SELL", "Price": price})
        })
    });
    Ok(json!({"InstanceTypeQuotaSet": Value::from_iter(offers)}))
}
