//! Cloud disks: their listing, orders and prices.

use serde_json::{Value, json};

use super::action::{Action, Call, PREPAID, Reply, Service, float, prepaid, tags, zone};
use super::listing::{FILTERS, Filters, Test};
use super::shop::{Shop, class, discounted, price_when_new, storage_gb};
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::{Bond, Instance};
use crate::sandbox::calendar::local_text;
use crate::sandbox::gateway::bad_value;
use crate::sandbox::gateway::parameters::Shape::{Boolean, List, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, items, optional, required};

const BAD_VALUE: &str = "InvalidParameterValue";
const SHOP: &Shop = &Shop {
    service: Service {
        name: "cbs",
        version: "2017-03-12",
        serves: Some(|region| region.is_some_and(|region| region.cvm)),
    },
    not_found: "InvalidDiskId.NotFound",
    busy: "InvalidDisk.Busy",
    wrong_state: "InvalidDisk.NotSupported",
    short_balance: "InvalidAccount.InsufficientBalance",
};
const CBS: &Service = &SHOP.service;

pub const ACTIONS: &[Action] = &[
    Action::read(CBS, "DescribeDisks", 10, list).taking(&[
        optional("DiskIds", TEXTS),
        FILTERS,
        optional("Offset", Unsigned),
        optional("Limit", Unsigned),
    ]),
    Action::write(CBS, "ModifyDisksChargeType", 10, convert)
        .taking(&[
            required("DiskIds", TEXTS),
            optional("DiskChargePrepaid", PREPAID),
            optional("DiskChargePostpaid", Boolean),
        ])
        .china_only(),
    Action::write(CBS, "RenewDisk", 20, renew).taking(&[
        required("DiskId", Text),
        required("DiskChargePrepaid", PREPAID),
    ]),
    Action::read(CBS, "InquiryPriceRenewDisks", 10, quote_renewal).taking(&[
        required("DiskIds", TEXTS),
        required("DiskChargePrepaids", List(&PREPAID)),
    ]),
    Action::read(CBS, "InquiryPriceCreateDisks", 10, quote_creation).taking(&[
        required("DiskChargeType", Text),
        required("DiskType", Text),
        required("DiskSize", Unsigned),
        optional("DiskChargePrepaid", PREPAID),
        optional("DiskBackupQuota", Unsigned),
        optional("ThroughputPerformance", Unsigned),
    ]),
];

fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    let filters = Filters::read(given, filter, "InvalidFilter")?;
    if given["DiskIds"].is_array() && !filters.tests.is_empty() {
        return bad_value("Give `DiskIds` or `Filters`, not both.");
    }
    Ok(SHOP.list(call, "DiskSet", call.page(20, 0..=100)?, &filters, entry))
}

fn filter(name: &str) -> Option<Test<'_>> {
    (name == "portable")
        .then(|| -> Test { Box::new(|it, wanted| it.bound.is_none() == (wanted == "TRUE")) })
}

fn entry(disk: &Instance, call: &Call) -> Value {
    let state = match &disk.attached_to {
        _ if disk.isolated => "TORECYCLE",
        _ if disk.is_busy(call.now) => "EXPANDING",
        Some(_) => "ATTACHED",
        None => "UNATTACHED",
    };
    json!({
        "DiskId": disk.id,
        "DiskName": disk.name,
        "DiskState": state,
        "DiskUsage": if disk.bound == Some(Bond::SystemDisk) { "SYSTEM_DISK" } else { "DATA_DISK" },
        "DiskChargeType": if disk.charge_type == ChargeType::Prepaid { "PREPAID" } else { "POSTPAID_BY_HOUR" },
        "DiskType": class(disk),
        "DiskSize": storage_gb(disk),
        "DiskBackupQuota": 1,
        "ThroughputPerformance": 100,
        "Portable": disk.bound.is_none(),
        "RenewFlag": disk.renewal.map(Renewal::flag),
        "DeadlineTime": local_text(disk.expires),
        "CreateTime": local_text(Some(disk.created)),
        "InstanceId": disk.attached_to.as_deref().unwrap_or_default(),
        "InstanceIdList": Vec::from_iter(&disk.attached_to),
        "Placement": {"Zone": zone(disk), "ProjectId": disk.project_id()},
        "Tags": tags(disk, ["Key", "Value"]),
    })
}

fn convert(call: &mut Call) -> Reply {
    let given = call.parameters;
    let term = (given["DiskChargePostpaid"] != true)
        .then(|| prepaid(&given["DiskChargePrepaid"], BAD_VALUE));
    SHOP.convert(call, term.transpose()?).map(|_| json!({}))
}

fn renew(call: &mut Call) -> Reply {
    let (months, renewal) = prepaid(&call.parameters["DiskChargePrepaid"], BAD_VALUE)?;
    SHOP.renew(call, months, Some(renewal)).map(|_| json!({}))
}

fn quote_renewal(call: &mut Call) -> Reply {
    let terms = items(&call.parameters["DiskChargePrepaids"]);
    if terms.len() != items(&call.parameters["DiskIds"]).len() {
        return bad_value("Each disk needs a term of its own.");
    }
    let (months, _) = prepaid(terms.first().unwrap_or_default(), BAD_VALUE)?;
    let amount = SHOP.renewal_price(call, months)?;
    Ok(json!({"DiskPrice": discounted(amount)}))
}

fn quote_creation(call: &mut Call) -> Reply {
    let given = call.parameters;
    let model = SHOP.alike(call, |it| {
        given["DiskType"] == class(it) && given["DiskSize"] == storage_gb(it)
    })?;
    Ok(if given["DiskChargeType"] == "PREPAID" {
        let (months, _) = prepaid(&given["DiskChargePrepaid"], BAD_VALUE)?;
        json!({"DiskPrice": {"DiscountPrice": float(price_when_new(model, Some(months)))}})
    } else {
        let hourly = price_when_new(model, None);
        json!({"DiskPrice": {"ChargeUnit": "HOUR", "UnitPriceDiscount": float(hourly.round_dp(2)), "UnitPriceDiscountHigh": hourly.to_string()}})
    })
}
