//! What the products' services do alike: list, price and sell. Each brings its own error codes.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{Call, Orders, Reply, Service, cents, float, named_ids, undiscounted};
use super::deals::order_id;
use super::listing::Filters;
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::{Change, Instance, Page, Selection};
use crate::sandbox::gateway::{Refusal, refuse};

pub struct Shop {
    pub service: Service,
    pub not_found: &'static str,
    pub busy: &'static str,
    pub wrong_state: &'static str,
    pub short_balance: &'static str,
}

impl Shop {
    pub fn find<'a>(&self, call: &'a Call, id: &str) -> Result<&'a Instance, Refusal> {
        match call.account.fleet.get(id) {
            Some(it) if it.is_in(self.service.name, call.region) => Ok(it),
            _ => refuse(self.not_found, "An instance was not found."),
        }
    }

    pub fn wrong_charge_type<T>(&self) -> Result<T, Refusal> {
        refuse(self.wrong_state, "The charge type does not allow this.")
    }

    pub fn check_idle(&self, call: &Call, instance: &Instance) -> Result<(), Refusal> {
        if instance.is_busy(call.now) {
            return refuse(
                self.busy,
                "Another operation on an instance is in progress.",
            );
        }
        Ok(())
    }

    /// Those that the call names, which must all have this charge type.
    pub fn named<'a>(
        &self,
        call: &'a Call,
        charge_type: ChargeType,
    ) -> Result<Vec<&'a Instance>, Refusal> {
        let find = |id| match self.find(call, id)? {
            it if it.bound.is_some() => {
                refuse("InvalidDisk.NotPortable", "It follows its machine.")
            }
            it if it.charge_type != charge_type => self.wrong_charge_type(),
            it => Ok(it),
        };
        named_ids(call.parameters).into_iter().map(find).collect()
    }

    /// The total, and one page of entries under the name `set`.
    pub fn list(
        &self,
        call: &mut Call,
        set: &str,
        page: Page,
        filters: &Filters,
        entry: fn(&Instance, &Call) -> Value,
    ) -> Value {
        let (service, region) = (self.service.name, call.region);
        let name = format!("{service} {region} {}", filters.name);
        let is_whole = filters.tests.is_empty();
        let keep = |it: &Instance| it.is_in(service, region) && filters.pass(it);
        let (ids, fleet) = (named_ids(call.parameters), &mut call.account.fleet);
        let rows = fleet.select(&ids, Selection { name, is_whole }, keep, None);
        let shown = call.account.fleet.page(&rows, page, false);
        let mut reply = json!({"TotalCount": rows.len()});
        reply[set] = shown.iter().map(|it| entry(it, call)).collect();
        reply
    }

    /// An instance that a new one of this description would be like.
    pub fn alike<'a>(
        &self,
        call: &'a Call,
        is_alike: impl Fn(&Instance) -> bool,
    ) -> Result<&'a Instance, Refusal> {
        let alike = (call.account.fleet.all().iter())
            .filter(|it| it.is_in(self.service.name, call.region) && is_alike(it));
        match alike.min_by_key(|it| it.charge_type.has_term()) {
            Some(model) => Ok(model),
            None => refuse(
                "InvalidParameterValue.SpecNotRecognizedError",
                "No such class and size is sold in this zone.",
            ),
        }
    }

    pub fn renewal_price(&self, call: &Call, months: u16) -> Result<Decimal, Refusal> {
        let instances = self.named(call, ChargeType::Prepaid)?;
        Ok(instances.iter().map(|it| it.cost(months, false)).sum())
    }

    pub fn renew(
        &self,
        call: &mut Call,
        months: u16,
        renewal: Option<Renewal>,
    ) -> Result<String, Refusal> {
        let instances = self.named(call, ChargeType::Prepaid)?;
        let change = |it: &Instance| Change::renewal(it, months, renewal, false);
        self.accept(call, orders(&instances, change))
    }

    /// `None` is a move to postpaid.
    pub fn convert(
        &self,
        call: &mut Call,
        term: Option<(u16, Renewal)>,
    ) -> Result<String, Refusal> {
        let instances = self.named(call, converted_from(term))?;
        if instances.iter().any(|it| it.isolated) {
            return refuse(self.wrong_state, "An instance is isolated.");
        }
        let change = |it: &Instance| Change::conversion(it, term, false);
        self.accept(call, orders(&instances, change))
    }

    /// Takes the orders if their instances are idle and the balance covers them. Gives their number.
    pub fn accept(&self, call: &mut Call, orders: Orders) -> Result<String, Refusal> {
        let account = &call.account;
        for instance in orders.iter().filter_map(|(id, _)| account.fleet.get(id)) {
            self.check_idle(call, instance)?;
        }
        let costs = Vec::from_iter(orders.iter().filter_map(|(_, it)| Some(it.price()?.2)));
        if !costs.is_empty() && costs.iter().sum::<Decimal>() > account.balance {
            return refuse(self.short_balance, "The balance is too low.");
        }
        call.orders = orders;
        Ok(order_id(call.account.ledger.charges.len()))
    }
}

pub fn orders(instances: &[&Instance], change: impl Fn(&Instance) -> Change) -> Orders {
    Vec::from_iter(instances.iter().map(|it| (it.id.clone(), change(it))))
}

/// The charge type that a conversion to this term, or to none, starts from.
pub fn converted_from(term: Option<(u16, Renewal)>) -> ChargeType {
    term.map_or(ChargeType::Prepaid, |_| ChargeType::Postpaid)
}

/// What a new instance like this one is quoted at: for these months, or else for an hour.
pub fn price_when_new(model: &Instance, months: Option<u16>) -> Decimal {
    months.map_or(model.hourly(), |months| {
        model.estimate.unwrap_or(model.price) * Decimal::from(months)
    })
}

/// An instance with no class of its own gets a unique one, by which its estimate is found.
pub fn class(instance: &Instance) -> String {
    (instance.class.clone()).unwrap_or_else(|| format!("class.{}", instance.id))
}

pub fn storage_gb(instance: &Instance) -> u32 {
    instance.storage_gb.unwrap_or(100)
}

/// The machines' and disks' form of a price.
pub fn discounted(amount: Decimal) -> Value {
    json!({"OriginalPrice": float(undiscounted(amount)), "DiscountPrice": float(amount)})
}

/// The databases' form of a price.
pub fn in_cents(call: &Call, amount: Decimal) -> Reply {
    let (list, currency) = (undiscounted(amount), call.account.rules.site.currency());
    Ok(json!({"OriginalPrice": cents(list), "Price": cents(amount), "Currency": currency}))
}

/// The databases' number for a flag.
pub fn flag_number(instance: &Instance) -> u8 {
    match instance.renewal {
        Some(Renewal::Auto) => 1,
        Some(Renewal::Expire) => 2,
        Some(Renewal::Manual) | None => 0,
    }
}

/// The action, state and request id of the latest operation that a reader can see.
pub fn latest_operation(instance: &Instance, now: Timestamp) -> Option<(&str, &str, &str)> {
    if let Some(running) = instance.operation.as_ref().filter(|it| it.shows <= now) {
        let is_over = running.until <= now;
        let state = if is_over { "SUCCESS" } else { "OPERATING" };
        return Some((&running.action, state, &running.request_id));
    }
    let last = instance.last_operation.as_ref()?;
    let state = if last.failed { "FAILED" } else { "SUCCESS" };
    Some((&last.action, state, &last.request_id))
}
