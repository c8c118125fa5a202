//! CVM: its listing, flags, orders and prices.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{
    Action, Call, FILTERS, Filters, Manner, PREPAID, Reply, Service, Test, float, prepaid, renewal,
    tags, text, undiscounted, utc_text, zone,
};
use super::shop::{Shop, latest_operation};
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::{Bond, Change, Fleet, Instance, Obstacle, Selection};
use crate::sandbox::gateway::parameters::Shape::{Boolean, Integer, Text};
use crate::sandbox::gateway::parameters::{Field, TEXTS, missing, optional, required, texts};
use crate::sandbox::gateway::{Refusal, refuse};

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
    Action::new(
        CVM,
        "DescribeInstances",
        40,
        list,
        &[
            optional("InstanceIds", TEXTS),
            FILTERS,
            optional("Offset", Integer),
            optional("Limit", Integer),
        ],
    ),
    Action::new(
        CVM,
        "ModifyInstancesRenewFlag",
        10,
        set_flag,
        &[required("InstanceIds", TEXTS), required("RenewFlag", Text)],
    )
    .writing(Manner::WriteLate),
    Action::new(CVM, "ModifyInstancesChargeType", 10, convert, CONVERSION)
        .writing(Manner::WriteLate),
    Action::new(
        CVM,
        "InquiryPriceModifyInstancesChargeType",
        10,
        quote_conversion,
        CONVERSION,
    ),
    Action::new(
        CVM,
        "InquiryPriceRenewInstances",
        10,
        quote_renewal,
        &[
            required("InstanceIds", TEXTS),
            required("InstanceChargePrepaid", PREPAID),
            optional("DryRun", Boolean),
            optional("RenewPortableDataDisk", Boolean),
        ],
    ),
    Action::new(
        CVM,
        "RenewInstances",
        10,
        renew,
        &[
            required("InstanceIds", TEXTS),
            optional("InstanceChargePrepaid", PREPAID),
            optional("RenewPortableDataDisk", Boolean),
        ],
    )
    .writing(Manner::WriteLate),
    Action::new(
        CVM,
        "DescribeZoneInstanceConfigInfos",
        10,
        price_list,
        &[FILTERS],
    ),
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

fn check_writable(call: &Call, machine: &Instance) -> Result<(), Refusal> {
    if machine.is_busy(call.now) {
        return refuse(
            "OperationDenied.InstanceOperationInProgress",
            "Another operation on an instance is in progress.",
        );
    }
    check_not_isolated(machine)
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
        "UnsupportedOperation.InstanceChargeType",
        "An instance's charge type does not allow this.",
    )
}

fn set_flag(call: &mut Call) -> Reply {
    let renewal = renewal(text(&call.parameters["RenewFlag"]))?;
    let mut orders = Vec::new();
    for machine in batch(call, 100)? {
        check_writable(call, machine)?;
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

struct Conversion<'a> {
    machines: Vec<&'a Instance>,
    /// `None` for a move to postpaid.
    term: Option<(u16, Renewal)>,
    disks: bool,
}

impl<'a> Conversion<'a> {
    fn read(call: &'a Call) -> Result<Self, Refusal> {
        let given = call.parameters;
        let (term, from) = match text(&given["InstanceChargeType"]) {
            "PREPAID" => (Some(prepaid_term(given)?), ChargeType::Postpaid),
            "POSTPAID_BY_HOUR" if call.account.converts_to_postpaid => (None, ChargeType::Prepaid),
            other => {
                return refuse(
                    "InvalidParameterValue",
                    format!("Instances cannot be converted to `{other}`."),
                );
            }
        };
        if !call
            .account
            .regions
            .get(call.region)
            .is_some_and(|region| region.conversion)
        {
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
        Ok(Self {
            machines,
            term,
            disks: given["ModifyPortableDataDisk"] == true,
        })
    }
}

fn prepaid_term(given: &Value) -> Result<(u16, Renewal), Refusal> {
    let term = given.get("InstanceChargePrepaid");
    term.map_or_else(
        || missing("InstanceChargePrepaid"),
        |term| prepaid(term, "InvalidPeriod"),
    )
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
    refuse(
        code,
        format!("An instance that {reason} cannot be converted."),
    )
}

/// The data disks that an order for these machines takes along, if it is told to.
fn disks_along<'a>(
    call: &'a Call,
    machines: &[&Instance],
    charge_type: ChargeType,
    is_told: bool,
) -> Vec<&'a Instance> {
    let disks = machines
        .iter()
        .flat_map(|it| call.account.fleet.disks_of(&it.id));
    disks
        .filter(|it| is_told && it.bound.is_none() && it.charge_type == charge_type)
        .collect()
}

fn convert(call: &mut Call) -> Reply {
    let Conversion {
        machines,
        term,
        disks,
    } = Conversion::read(call)?;
    let from = if term.is_some() {
        ChargeType::Postpaid
    } else {
        ChargeType::Prepaid
    };
    let along = disks_along(call, &machines, from, disks);
    let orders = (machines.iter().chain(&along))
        .map(|it| (it.id.clone(), Change::conversion(it, term, disks)));
    let orders = orders.collect();
    SHOP.accept(call, orders).map(|_| json!({}))
}

/// The machines, and the data disks that go along.
fn to_renew<'a>(call: &'a Call) -> Result<(Vec<&'a Instance>, bool), Refusal> {
    let mut machines = batch(call, 100)?;
    if machines
        .iter()
        .any(|machine| !machine.charge_type.has_term())
    {
        return wrong_charge_type();
    }
    let disks = call.parameters["RenewPortableDataDisk"] != false;
    machines.extend(disks_along(call, &machines, ChargeType::Prepaid, disks));
    Ok((machines, disks))
}

fn renew(call: &mut Call) -> Reply {
    let (months, renewal) = prepaid_term(call.parameters)?;
    let (instances, disks) = to_renew(call)?;
    let orders = instances.into_iter().map(|it| {
        let cost = it.cost(months, disks && it.disks_prepaid);
        (
            it.id.clone(),
            Change::Renew {
                months,
                renewal: Some(renewal),
                cost,
            },
        )
    });
    let orders = orders.collect();
    SHOP.accept(call, orders).map(|_| json!({}))
}

fn quote_conversion(call: &mut Call) -> Reply {
    let Conversion {
        mut machines,
        term,
        disks,
    } = Conversion::read(call)?;
    if let Some((months, _)) = term {
        machines.extend(disks_along(call, &machines, ChargeType::Postpaid, disks));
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
    Ok(prepaid_price(&machines, months, |machine| {
        disks && machine.disks_prepaid
    }))
}

fn prepaid_price(
    machines: &[&Instance],
    months: u16,
    with_disks: impl Fn(&Instance) -> bool,
) -> Value {
    let item = |monthly: Decimal| {
        let amount = monthly * Decimal::from(months);
        json!({"OriginalPrice": float(undiscounted(amount)), "DiscountPrice": float(amount), "Discount": 80.0})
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
    let keep = |instance: &Instance| instance.is_in(CVM.name, region) && filters.pass(instance);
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
        .map(|it| entry(it, fleet, call.now))
        .collect();
    Ok(reply)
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
    let is_sound = |tail: &str| {
        tail.len() == 8
            && tail
                .bytes()
                .all(|b| b.is_ascii_lowercase() || b.is_ascii_digit())
    };
    if !ids
        .iter()
        .all(|id| id.strip_prefix("ins-").is_some_and(is_sound))
    {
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

fn entry(instance: &Instance, fleet: &Fleet, now: Timestamp) -> Value {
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
    let (system, data): (Vec<_>, Vec<_>) =
        (fleet.disks_of(&instance.id)).partition(|it| it.bound == Some(Bond::SystemDisk));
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
            samples
                .entry((zone(machine), model(machine)))
                .or_insert(machine);
        }
    }
    let offers = samples.iter().flat_map(|((zone, model), machine)| {
        let (monthly, hourly) = (machine.price, machine.hourly());
        let prepaid = json!({"OriginalPrice": float(undiscounted(monthly)), "DiscountPrice": float(monthly)});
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
