//! PostgreSQL: renewal flags, conversion to prepaid, and prices.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::postgres_listing::{BAD_VALUE, class, list, storage_gb};
use super::{
    Action, Call, FILTERS, Manner, Reply, Service, cents, region, term, text, undiscounted, zone,
};
use crate::model::{ChargeType, Kind, Renewal};
use crate::sandbox::account::{Change, Instance, Selection};
use crate::sandbox::gateway::parameters::Shape::{Integer, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, optional, required, texts};
use crate::sandbox::gateway::{Refusal, refuse};

const POSTGRES: &Service = &Service {
    name: "postgres",
    version: "2017-03-12",
    serves: Some(|region| region.is_some_and(|region| region.postgres)),
};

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
        region::list_for_postgres,
        &[],
    ),
];

fn find<'a>(call: &'a Call, id: &str) -> Result<&'a Instance, Refusal> {
    match call
        .account
        .fleet
        .get(id)
        .filter(|it| it.is_in(Kind::Database, call.region))
    {
        Some(database) => Ok(database),
        None => refuse(
            "ResourceNotFound.InstanceNotFoundError",
            "The instance was not found.",
        ),
    }
}

fn find_idle<'a>(call: &'a Call, id: &str) -> Result<&'a Instance, Refusal> {
    let database = find(call, id)?;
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
    let id = text(&given["DBInstanceId"]);
    let database = find_idle(call, id)?;
    if given["InstanceChargeType"] != "PREPAID" || database.charge_type != ChargeType::Postpaid {
        return wrong_charge_type();
    }
    let cost = database.cost(months, false);
    if cost > call.account.balance {
        return refuse(
            "OperationDenied.InsufficientBalanceError",
            "The balance is too low.",
        );
    }
    call.orders.push((
        id.to_owned(),
        Change::ToPrepaid {
            months,
            renewal,
            disks: false,
            cost,
        },
    ));
    let serial = call.account.ledger.writes.len();
    Ok(json!({"DealName": format!("{}{serial:09}", call.now.strftime("%Y%m%d"))}))
}

fn quote_renewal(call: &mut Call) -> Reply {
    let months = call.number("Period", 1, 1..=60)?;
    let database = find(call, text(&call.parameters["DBInstanceId"]))?;
    if !database.charge_type.has_term() {
        return wrong_charge_type();
    }
    Ok(price(
        call,
        database.cost(1, database.disks_prepaid) * Decimal::from(months),
    ))
}

fn quote_creation(call: &mut Call) -> Reply {
    let given = call.parameters;
    let months = term(&given["Period"], BAD_VALUE)?;
    let count = call.number("InstanceCount", 1, 1..=100)?;
    let region = call.region;
    let rows = call
        .account
        .fleet
        .select(Selection::Whole(format!("databases {region}")), |it| {
            it.is_in(Kind::Database, region)
        });
    let alike = call
        .account
        .fleet
        .page(rows.iter(), 0, usize::MAX)
        .filter(|it| {
            given["Storage"] == storage_gb(it)
                && given["SpecCode"] == class(it)
                && given["Zone"] == zone(it)
        });
    let Some(model) = alike.min_by_key(|it| it.charge_type.has_term()) else {
        return refuse(
            "InvalidParameterValue.SpecNotRecognizedError",
            "No such class and size is sold in this zone.",
        );
    };
    let each = match text(&given["InstanceChargeType"]) {
        "" | "PREPAID" => model.estimate.unwrap_or(model.price) * Decimal::from(months),
        "POSTPAID" => model.hourly(),
        _ => return wrong_charge_type(),
    };
    Ok(price(call, each * Decimal::from(count)))
}

fn price(call: &Call, amount: Decimal) -> Value {
    json!({
        "OriginalPrice": cents(undiscounted(amount)),
        "Price": cents(amount),
        "Currency": call.account.site.currency(),
    })
}
