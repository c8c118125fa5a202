//! Redis: its listing, orders and prices.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{Action, Call, Manner, Reply, Service, float, tags, term, text};
use super::listing::Filters;
use super::shop::{Shop, class, flag_number, in_cents, price_when_new};
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::Instance;
use crate::sandbox::calendar::local_text;
use crate::sandbox::gateway::bad_parameter;
use crate::sandbox::gateway::parameters::Shape::{Integer, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, optional, required};

const BAD_PERIOD: &str = "LimitExceeded.PeriodExceedMaxLimit";
const SHOP: &Shop = &Shop {
    service: Service {
        name: "redis",
        version: "2018-04-12",
        serves: Some(|region| region.is_some_and(|region| region.cvm)),
    },
    not_found: "ResourceNotFound.InstanceNotExists",
    busy: "ResourceInUse.InstanceBeenLocked",
    wrong_state: "ResourceUnavailable.InstanceStatusAbnormal",
    short_balance: "ResourceUnavailable.AccountBalanceNotEnough",
};
const REDIS: &Service = &SHOP.service;

pub const ACTIONS: &[Action] = &[
    Action::read(REDIS, "DescribeInstances", 20, list).taking(&[
        optional("InstanceIds", TEXTS),
        optional("Offset", Unsigned),
        optional("Limit", Unsigned),
    ]),
    Action::write(REDIS, "ModifyInstanceChargeType", 10, convert)
        .taking(&[
            required("InstanceIds", TEXTS),
            required("InstanceChargeType", Text),
            optional("Period", Unsigned),
        ])
        .writing(Manner::WriteAtOnce),
    Action::write(REDIS, "RenewInstance", 20, renew)
        .taking(&[required("InstanceId", Text), required("Period", Unsigned)]),
    Action::read(REDIS, "InquiryPriceRenewInstance", 10, quote_renewal)
        .taking(&[required("InstanceId", Text), required("Period", Unsigned)])
        .china_only(),
    Action::read(REDIS, "InquiryPriceCreateInstance", 10, quote_creation).taking(&[
        required("TypeId", Unsigned),
        required("MemSize", Unsigned),
        required("GoodsNum", Unsigned),
        required("Period", Unsigned),
        required("BillingMode", Integer),
        optional("ZoneId", Unsigned),
        optional("RedisShardNum", Integer),
        optional("RedisReplicasNum", Integer),
        optional("ProductVersion", Text),
    ]),
];

fn list(call: &mut Call) -> Reply {
    let page = call.page(20, 1..=1000)?;
    if !page.offset.is_multiple_of(page.limit) {
        return bad_parameter("`Offset` must be a multiple of `Limit`.");
    }
    Ok(SHOP.list(call, "InstanceSet", page, &Filters::default(), entry))
}

fn entry(cache: &Instance, call: &Call) -> Value {
    json!({
        "InstanceId": cache.id,
        "InstanceName": cache.name,
        "Status": if cache.isolated { -2 } else { 2 - i8::from(cache.is_busy(call.now)) },
        "BillingMode": u8::from(cache.charge_type == ChargeType::Prepaid),
        "AutoRenewFlag": flag_number(cache),
        "DeadlineTime": local_text(cache.expires),
        "ProjectId": cache.project_id(),
        "Type": 8,
        "ZoneId": 900_001,
        "Size": 4096.0,
        "RedisShardSize": 4096,
        "RedisShardNum": 1,
        "RedisReplicasNum": 1,
        "ProductVersion": class(cache),
        "Tags": ["not a tag"],
        "InstanceTags": tags(cache, ["TagKey", "TagValue"]),
    })
}

/// A failure is in a successful reply, and the instance comes out on manual renewal.
fn convert(call: &mut Call) -> Reply {
    let given = call.parameters;
    let term = match text(&given["InstanceChargeType"]) {
        "PREPAID" => Some((term(&given["Period"], BAD_PERIOD)?, Renewal::Manual)),
        "POSTPAID" => None,
        _ => return bad_parameter("There is no such charge type."),
    };
    if call.must_fail_inside {
        let failure = json!({"InstanceId": given["InstanceIds"][0], "Message": "The order was not accepted."});
        return Ok(json!({"FailedInstanceIds": [failure]}));
    }
    SHOP.convert(call, term)
        .map(|_| json!({"FailedInstanceIds": []}))
}

fn renew(call: &mut Call) -> Reply {
    let months = term(&call.parameters["Period"], BAD_PERIOD)?;
    Ok(json!({"DealName": SHOP.renew(call, months, None)?}))
}

fn quote_renewal(call: &mut Call) -> Reply {
    let months = term(&call.parameters["Period"], BAD_PERIOD)?;
    price(call, SHOP.renewal_price(call, months)?)
}

fn quote_creation(call: &mut Call) -> Reply {
    let given = call.parameters;
    let months = term(&given["Period"], BAD_PERIOD)?;
    let model = SHOP.alike(call, |it| given["ProductVersion"] == class(it))?;
    let months = (given["BillingMode"] == 1).then_some(months);
    price(call, price_when_new(model, months))
}

fn price(call: &Call, amount: Decimal) -> Reply {
    let mut reply = in_cents(call, amount)?;
    reply["AmountUnit"] = "pent".into();
    reply["HighPrecisionPrice"] = float(amount.saturating_mul(Decimal::ONE_HUNDRED)).into();
    Ok(reply)
}
