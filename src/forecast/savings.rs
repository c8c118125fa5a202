//! The pay-as-you-go machines that would be cheaper prepaid.

use std::cmp::Reverse;

use rust_decimal::Decimal;

use super::{Account, Saving, Savings};
use crate::model::{ChargeType, Instance, Money};

/// A twelfth of a year.
pub const HOURS_A_MONTH: u16 = 730;
const NOT_LISTED: &str = "the price list does not give both prices of its model";

pub fn could_be_prepaid(instance: &Instance) -> bool {
    instance.is(|product| product.has_price_list)
        && instance.charge_type == ChargeType::Postpaid
        && instance.unconvertible.is_none()
        && !instance.isolated
}

pub fn savings(account: &Account) -> Savings {
    let (mut machines, mut unknown) = (Vec::new(), Vec::new());
    for &instance in (account.instances.iter()).filter(|instance| could_be_prepaid(instance)) {
        let tariff = match account.tariffs.get(&instance.id) {
            Some(Ok(tariff)) => tariff,
            other => {
                let reason = other.and_then(|it| it.as_ref().err().cloned());
                unknown.push((instance, reason.unwrap_or(NOT_LISTED.to_owned())));
                continue;
            }
        };
        let hours = Decimal::from(HOURS_A_MONTH);
        let postpaid = tariff.hourly.saturating_mul(hours).round_dp(2);
        if postpaid > tariff.monthly {
            machines.push(Saving {
                id: instance.id.clone(),
                name: instance.name.clone(),
                region: instance.region.clone(),
                model: tariff.model.clone(),
                hourly_price: account.money(tariff.hourly),
                postpaid: account.money(postpaid),
                prepaid: account.money(tariff.monthly),
                saving: account.money(postpaid.saturating_sub(tariff.monthly)),
            });
        }
    }
    machines.sort_by_key(|machine| Reverse(machine.saving.amount));
    let savings = machines.iter().map(|machine| &machine.saving);
    Savings {
        monthly: Money::total(savings, account.site.currency()),
        machines,
        unknown: account.entries(unknown),
    }
}
