//! Billing: the renewal listing, renewal settings of any product, and the balance.

use jiff::Timestamp;
use serde_json::{Value, json};

use super::action::{Action, Call, Manner, Reply, Service, cents, renewal, text};
use super::listing::{next_token, page_at};
use crate::model::{ChargeType, Period, Renewal};
use crate::sandbox::account::{Change, Instance, Selection};
use crate::sandbox::calendar;
use crate::sandbox::gateway::parameters::Shape::{Boolean, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, optional, required, texts};
use crate::sandbox::gateway::{Refusal, bad_value, refuse};

pub const BILLING: &Service = &Service {
    name: "billing",
    version: "2018-07-09",
    serves: None,
};

pub const ACTIONS: &[Action] = &[
    Action::read(BILLING, "DescribeRenewInstances", 20, list)
        .taking(&[
            required("MaxResults", Unsigned),
            optional("NextToken", Text),
            optional("Reverse", Boolean),
            optional("RenewFlagList", TEXTS),
            optional("InstanceIdList", TEXTS),
            optional("ExpireTimeStart", Text),
            optional("ExpireTimeEnd", Text),
        ])
        .paged_by("NextToken"),
    Action::write(BILLING, "SetRenewal", 20, set_renewal)
        .taking(&[
            required("ProductCode", Text),
            required("RegionCode", Text),
            required("InstanceId", Text),
            required("RenewFlag", Text),
            optional("RenewPeriod", Text),
            optional("RenewPeriodUnit", Text),
        ])
        .writing(Manner::WriteAtOnce),
    Action::read(BILLING, "DescribeAccountBalance", 20, balance)
        .taking(&[optional("TempCredit", Boolean)]),
];

fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    let limit = call.number("MaxResults", 100, 1..=100)?;
    let page = page_at(&given["NextToken"], limit, "InvalidParameterValue")?;
    let ids = texts(&given["InstanceIdList"]);
    if ids.len() > 100 {
        return bad_value("`InstanceIdList` takes at most 100 ids.");
    }
    let flags = texts(&given["RenewFlagList"]).into_iter().map(renewal);
    let flags = flags.collect::<Result<Vec<_>, _>>()?;
    let start = time(&given["ExpireTimeStart"])?;
    let end = time(&given["ExpireTimeEnd"])?;
    let keep = |instance: &Instance| {
        instance.is_in_billing()
            && (flags.is_empty() || instance.renewal.is_some_and(|flag| flags.contains(&flag)))
            && start.is_none_or(|start| instance.expires.is_some_and(|time| time >= start))
            && end.is_none_or(|end| instance.expires.is_some_and(|time| time <= end))
    };
    let name = format!("billing {flags:?} {start:?} {end:?}");
    let is_whole = flags.is_empty() && start.is_none() && end.is_none();
    let fleet = &mut call.account.fleet;
    let rows = fleet.select(&ids, Selection { name, is_whole }, keep, None);
    let shown = fleet.page(&rows, page, given["Reverse"] == true);
    let mut reply = json!({"NextToken": next_token(page, rows.len())});
    reply["InstanceList"] = shown.into_iter().map(entry).collect();
    Ok(reply)
}

pub fn time(given: &Value) -> Result<Option<Timestamp>, Refusal> {
    match given.as_str().map(calendar::parse_local) {
        Some(None) => bad_value("A time must be yyyy-MM-dd HH:mm:ss."),
        time => Ok(time.flatten()),
    }
}

fn entry(instance: &Instance) -> Value {
    let period = instance.renewal_period.map(Period::in_units);
    json!({
        "InstanceId": instance.id,
        "InstanceName": instance.name,
        "ProductCode": instance.product,
        "SubProductCode": format!("s{}_std", instance.product),
        "ProductName": instance.product.trim_start_matches("p_").to_uppercase(),
        "ProjectName": instance.project.as_deref().unwrap_or("Default project"),
        "RegionCode": instance.region,
        "Status": if instance.isolated || instance.listed_as_isolated { "ISOLATED" } else { "NORMAL" },
        "RenewFlag": instance.renewal.map(Renewal::flag),
        "ExpireTime": calendar::local_text(instance.expires),
        "RenewPeriod": period.map(|(length, _)| length),
        "RenewPeriodUnit": period.map(|(_, unit)| unit),
    })
}

fn set_renewal(call: &mut Call) -> Reply {
    let given = call.parameters;
    let id = text(&given["InstanceId"]);
    let (renewal, period) = (renewal(text(&given["RenewFlag"]))?, period(given)?);
    let instance = call.account.fleet.get(id).filter(|it| {
        it.is_in_billing()
            && given["ProductCode"] == it.product
            && (it.region.as_ref()).is_none_or(|region| given["RegionCode"] == *region)
    });
    let objection = match instance {
        None => "No prepaid instance has this id, product and region.",
        Some(it) if it.is_busy(call.now) => {
            return refuse(
                "ResourceBusy",
                "Another operation on the instance is in progress.",
            );
        }
        Some(_) if call.must_fail_inside => "The product did not accept the setting.",
        Some(it) if it.isolated => "The instance is isolated.",
        Some(it) if it.is_flag_locked(call.now) => "The instance's order is still being delivered.",
        Some(it) if it.charge_type == ChargeType::Underwritten && renewal != Renewal::Auto => {
            "An underwritten instance takes only auto-renewal."
        }
        Some(it) if period.is_some_and(|period| !takes(it, period)) => {
            "The product does not take this renewal period."
        }
        Some(it) => {
            let default = it.allowed_periods.iter().flatten().next().copied();
            let period = period.or(default).or(Some(Period::MONTH));
            call.orders
                .push((id.to_owned(), Change::Flag { renewal, period }));
            return Ok(json!({"InstanceList": []}));
        }
    };
    Ok(json!({"InstanceList": [{"InstanceId": id, "Code": -1, "Message": objection}]}))
}

fn takes(instance: &Instance, period: Period) -> bool {
    (instance.allowed_periods.as_ref()).is_none_or(|allowed| allowed.contains(&period))
}

fn period(given: &Value) -> Result<Option<Period>, Refusal> {
    let (length, unit) = (text(&given["RenewPeriod"]), text(&given["RenewPeriodUnit"]));
    match (length.parse::<u8>(), unit) {
        (_, "") if length.is_empty() => Ok(None),
        (Ok(1..=11), "m") | (Ok(1..=5), "y") => Ok(Period::parse(&format!("{length}{unit}"))),
        _ => bad_value("The period must be 1 to 11 `m`, or 1 to 5 `y`."),
    }
}

fn balance(call: &mut Call) -> Reply {
    let account = &call.account;
    let available = cents(account.balance);
    let cash = if account.rules.on_credit {
        0
    } else {
        available
    };
    Ok(json!({
        "Uin": account.rules.account_id,
        "Balance": cash,
        "RealBalance": cash as f64,
        "CashAccountBalance": cash,
        "IncomeIntoAccountBalance": 0,
        "PresentAccountBalance": 0,
        "FreezeAmount": 0,
        "OweAmount": available.min(0).unsigned_abs(),
        "IsAllowArrears": account.rules.on_credit,
        "IsCreditLimited": true,
        "CreditAmount": (available - cash).max(0),
        "CreditBalance": available,
        "RealCreditBalance": available as f64,
        "TempCredit": 0,
        "TempAmountInfoList": [],
    }))
}
