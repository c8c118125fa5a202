//! CVM: renewal flags, charge types and their prices.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::{
    Action, Call, FILTERS, Manner, Reply, Service, cvm_catalog, cvm_listing, renewal, term, text,
    undiscounted,
};
use crate::model::{ChargeType, Kind, Renewal};
use crate::sandbox::account::{Change, Instance, Obstacle};
use crate::sandbox::gateway::parameters::Shape::{Boolean, Integer, Object, Text};
use crate::sandbox::gateway::parameters::{Field, Shape, TEXTS, missing, optional, required};
use crate::sandbox::gateway::{Refusal, refuse};

const CVM: &Service = &Service {
    name: "cvm",
    version: "2017-03-12",
    serves: Some(|region| region.is_some_and(|region| region.cvm)),
};

const PREPAID: Shape = Object(&[required("Period", Integer), optional("RenewFlag", Text)]);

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
        cvm_listing::list,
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
        "DescribeZoneInstanceConfigInfos",
        10,
        cvm_catalog::list,
        &[FILTERS],
    ),
];

/// One bad id fails the whole batch.
fn batch<'a>(call: &'a Call, most: usize) -> Result<Vec<&'a Instance>, Refusal> {
    let mut machines: Vec<&Instance> = Vec::new();
    for id in cvm_listing::ids(call.parameters, most)? {
        match call
            .account
            .fleet
            .get(id)
            .filter(|it| it.is_in(Kind::Machine, call.region))
        {
            None => return refuse("InvalidInstanceId.NotFound", "An instance was not found."),
            Some(_) if machines.iter().any(|other| other.id == id) => {
                return refuse(
                    "InvalidParameterValue.Duplicate",
                    "An instance is named twice.",
                );
            }
            Some(machine) => machines.push(machine),
        }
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
    let Some(prepaid) = given.get("InstanceChargePrepaid") else {
        return missing("InstanceChargePrepaid");
    };
    let flag = prepaid["RenewFlag"]
        .as_str()
        .map_or(Ok(Renewal::Manual), renewal)?;
    Ok((term(&prepaid["Period"], "InvalidPeriod")?, flag))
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

fn convert(call: &mut Call) -> Reply {
    let Conversion {
        machines,
        term,
        disks,
    } = Conversion::read(call)?;
    let mut orders = Vec::new();
    let mut total = Decimal::ZERO;
    for machine in machines {
        check_writable(call, machine)?;
        let change = term.map_or(Change::ToPostpaid { disks }, |(months, renewal)| {
            let cost = machine.cost(months, disks);
            total += cost;
            Change::ToPrepaid {
                months,
                renewal,
                disks,
                cost,
            }
        });
        orders.push((machine.id.clone(), change));
    }
    if term.is_some() && total > call.account.balance {
        return refuse(
            "InvalidAccount.InsufficientBalance",
            "The balance is too low.",
        );
    }
    call.orders = orders;
    Ok(json!({}))
}

fn quote_conversion(call: &mut Call) -> Reply {
    let Conversion {
        machines,
        term,
        disks,
    } = Conversion::read(call)?;
    if let Some((months, _)) = term {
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
    let machines = batch(call, 100)?;
    if machines
        .iter()
        .any(|machine| !machine.charge_type.has_term())
    {
        return wrong_charge_type();
    }
    let disks = call.parameters["RenewPortableDataDisk"] != false;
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

/// By way of text, which gives the float that prints as the same digits.
pub fn float(amount: Decimal) -> f64 {
    amount.to_string().parse().unwrap_or_default()
}
