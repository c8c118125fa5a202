//! Cloud Virtual Machine.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{Action, Service};
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client, PAGE_SIZE, Page, Write};
use crate::model::{ChargeType, Conversion, Instance, Kind, Money, Operation, Renewal};

const SERVICE: Service = Service {
    name: "cvm",
    version: "2017-03-12",
};
const DESCRIBE: Action = SERVICE.action("DescribeInstances", 40);
const SET_FLAG: Action = SERVICE.action("ModifyInstancesRenewFlag", 10);
const CONVERT: Action = SERVICE.action("ModifyInstancesChargeType", 10);
const PRICE_CONVERSION: Action = SERVICE.action("InquiryPriceModifyInstancesChargeType", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewInstances", 10);

const PASSING_STATES: [&str; 9] = [
    "PENDING",
    "STARTING",
    "STOPPING",
    "REBOOTING",
    "ENTER_RESCUE_MODE",
    "EXIT_RESCUE_MODE",
    "ENTER_SERVICE_LIVE_MIGRATE",
    "SERVICE_LIVE_MIGRATE",
    "EXIT_SERVICE_LIVE_MIGRATE",
];

reply! {
    struct Described { total_count: Scalar, instance_set: List<Machine> }
    struct Machine {
        instance_id: Scalar,
        instance_name: Scalar,
        instance_type: Scalar,
        instance_state: Scalar,
        instance_charge_type: Scalar,
        renew_flag: Scalar,
        created_time: Scalar,
        expired_time: Scalar,
        restrict_state: Scalar,
        isolated_source: Scalar,
        stop_charging_mode: Scalar,
        os_name: Scalar,
        tags: List<Tag>,
        latest_operation_state: Scalar,
        latest_operation_request_id: Scalar,
        latest_operation_error_msg: Scalar,
    }
    struct Tag { key: Scalar, value: Scalar }
    struct Priced { price: Option<Price> }
    struct Price { instance_price: Option<ItemPrice>, bandwidth_price: Option<ItemPrice> }
    struct ItemPrice { discount_price: Scalar, unit_price: Scalar, unit_price_discount: Scalar, charge_unit: Scalar }
}

pub async fn page(client: &Client, region: &str, offset: usize) -> Result<Page, ApiError> {
    describe(
        client,
        region,
        json!({ "Offset": offset, "Limit": PAGE_SIZE }),
    )
    .await
}

/// Reads at most [`PAGE_SIZE`] machines. Unknown ids are left out.
pub async fn by_ids(client: &Client, region: &str, ids: &[&str]) -> Result<Page, ApiError> {
    describe(
        client,
        region,
        json!({ "InstanceIds": ids, "Limit": PAGE_SIZE }),
    )
    .await
}

async fn describe(client: &Client, region: &str, parameters: Value) -> Result<Page, ApiError> {
    let reply: Described = client
        .read(DESCRIBE.request(Some(region), parameters))
        .await?;
    let machines = reply.instance_set.0.into_iter();
    Ok(Page {
        instances: machines
            .filter_map(|machine| machine.into_instance(region))
            .collect(),
        total: reply.total_count.integer(),
    })
}

/// Auto-renewal set this way is monthly.
pub fn set_flag(region: &str, ids: &[&str], renewal: Renewal) -> Write {
    Write(SET_FLAG.request(
        Some(region),
        json!({ "InstanceIds": ids, "RenewFlag": renewal.flag() }),
    ))
}

pub fn convert(region: &str, id: &str, conversion: Conversion) -> Write {
    Write(CONVERT.request(Some(region), conversion_parameters(&[id], conversion)))
}

/// For at most 20 machines together: the sum to pay now, or the hourly price once postpaid.
pub async fn conversion_price(
    client: &Client,
    region: &str,
    ids: &[&str],
    conversion: Conversion,
) -> Result<Option<Money>, ApiError> {
    let request = PRICE_CONVERSION.request(Some(region), conversion_parameters(ids, conversion));
    let part = if conversion.term.is_some() {
        ItemPrice::up_front
    } else {
        ItemPrice::hourly
    };
    Ok(client.read::<Priced>(request).await?.sum(part, client))
}

/// The price of renewing at most [`PAGE_SIZE`] machines together.
pub async fn renewal_price(
    client: &Client,
    region: &str,
    ids: &[&str],
    months: u16,
) -> Result<Option<Money>, ApiError> {
    let parameters = json!({
        "InstanceIds": ids,
        "InstanceChargePrepaid": { "Period": months },
        // Billing lists a data disk by itself, with a renewal setting of its own.
        "RenewPortableDataDisk": false,
    });
    let reply: Priced = client
        .read(PRICE_RENEWAL.request(Some(region), parameters))
        .await?;
    Ok(reply.sum(ItemPrice::up_front, client))
}

/// The quote and the order share these, so that what was priced is what is bought.
fn conversion_parameters(ids: &[&str], conversion: Conversion) -> Value {
    json!({
        "InstanceIds": ids,
        "InstanceChargeType": if conversion.term.is_some() { "PREPAID" } else { "POSTPAID_BY_HOUR" },
        "InstanceChargePrepaid": conversion.term.map(|term| json!({ "Period": term.months, "RenewFlag": term.renewal.flag() })),
        "ModifyPortableDataDisk": conversion.data_disks,
    })
}

impl Priced {
    /// The machine's part must be there; the network's may be absent.
    fn sum(self, part: fn(&ItemPrice) -> Option<Decimal>, client: &Client) -> Option<Money> {
        let price = self.price?;
        let bandwidth = price
            .bandwidth_price
            .as_ref()
            .and_then(part)
            .unwrap_or_default();
        let amount = part(&price.instance_price?)?.checked_add(bandwidth)?;
        Some(Money::new(amount, client.gateway().site().currency()))
    }
}

impl ItemPrice {
    fn up_front(&self) -> Option<Decimal> {
        self.discount_price.decimal()
    }

    fn hourly(&self) -> Option<Decimal> {
        let price = self
            .unit_price_discount
            .decimal()
            .or_else(|| self.unit_price.decimal());
        price.filter(|_| self.charge_unit.is_any_of(&["HOUR", ""]))
    }
}

impl Machine {
    fn into_instance(self, region: &str) -> Option<Instance> {
        let charge_type = match self.instance_charge_type.as_str() {
            "SPOTPAID" => ChargeType::Spot,
            "CDHPAID" | "CDCPAID" => ChargeType::Dedicated,
            "UNDERWRITE" => ChargeType::Underwritten,
            other => ChargeType::parse(other).unwrap_or(ChargeType::Unknown),
        };
        let (isolated, unconvertible) = (self.is_isolated(), self.unconvertible());
        let failed = self.latest_operation_state.is_any_of(&["FAILED"]);
        let message = self.latest_operation_error_msg.text();
        Some(Instance {
            name: self.instance_name.into_string(),
            region: Some(region.to_owned()),
            // A postpaid machine can show a flag, which means nothing.
            renewal: Renewal::parse(self.renew_flag.as_str()).filter(|_| charge_type.has_term()),
            expires: self.expired_time.time().filter(|_| charge_type.has_term()),
            created: self.created_time.time(),
            tags: self
                .tags
                .0
                .into_iter()
                .map(|tag| (tag.key.into_string(), tag.value.into_string()))
                .collect(),
            isolated,
            busy: self.latest_operation_state.is_any_of(&["OPERATING"])
                || self.instance_state.is_any_of(&PASSING_STATES),
            unconvertible,
            failed_operation: self
                .latest_operation_request_id
                .text()
                .filter(|_| failed)
                .map(|request_id| Operation {
                    request_id,
                    message,
                }),
            ..Instance::new(self.instance_id.text()?, Kind::Machine, charge_type)
        })
    }

    fn is_isolated(&self) -> bool {
        // An expired machine runs on for some days, and can still be renewed.
        let in_grace = self.isolated_source.is_any_of(&["NOTISOLATED"]);
        self.instance_state.is_any_of(&["SHUTDOWN", "TERMINATING"])
            || self
                .isolated_source
                .is_any_of(&["ARREAR", "EXPIRE", "MANMADE"])
            || self.restrict_state.is_any_of(&["PROTECTIVELY_ISOLATED"])
            || (self.restrict_state.is_any_of(&["EXPIRED"]) && !in_grace)
    }

    /// What a read cannot show, such as timed termination, the price inquiry refuses.
    fn unconvertible(&self) -> Option<&'static str> {
        let family = self
            .instance_type
            .as_str()
            .split('.')
            .next()
            .unwrap_or_default();
        if self.stop_charging_mode.is_any_of(&["STOP_CHARGING"]) {
            Some("it is stopped without charge")
        } else if matches!(family, "BC1" | "BS1") {
            Some("it is in a batch computing family (BC1 or BS1)")
        } else if self
            .os_name
            .as_str()
            .to_ascii_lowercase()
            .replace(' ', "")
            .contains("redhat")
        {
            Some("it runs a Red Hat image")
        } else {
            None
        }
    }
}
