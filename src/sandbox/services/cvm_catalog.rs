//! CVM's price list. A model costs what the zone's first pay-as-you-go machine of it does.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::cvm::float;
use super::cvm_listing::model;
use super::{Call, Filters, Reply, Test, undiscounted, zone};
use crate::model::{ChargeType, Kind};
use crate::sandbox::account::Instance;

pub fn list(call: &mut Call) -> Reply {
    let filters = Filters::read(call.parameters, filter, "InvalidFilter")?;
    let mut samples: BTreeMap<(String, &str), &Instance> = BTreeMap::new();
    for machine in call.account.fleet.all() {
        if machine.is_in(Kind::Machine, call.region)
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

fn filter(name: &str) -> Option<Test<'_>> {
    (name == "zone").then(|| -> Test { Box::new(|it, wanted| zone(it) == wanted) })
}
