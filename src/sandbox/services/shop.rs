//! What the products' services do alike: list, price and sell. Each brings its own error codes.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::action::{Call, Reply, Service, cents, named_ids, undiscounted};
use super::deals::order_id;
use crate::model::{ChargeType, Renewal};
use crate::sandbox::account::{Change, Instance, Selection};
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
        let found = call
            .account
            .fleet
            .get(id)
            .filter(|it| it.is_in(self.service.name, call.region));
        found.map_or_else(|| refuse(self.not_found, "An instance was not found."), Ok)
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
            it if it.charge_type != charge_type => {
                refuse(self.wrong_state, "The charge type does not allow this.")
            }
            it => Ok(it),
        };
        named_ids(call.parameters).into_iter().map(find).collect()
    }

    /// The total and one page of entries. `filter` names what `keep` does, if it leaves any out.
    pub fn page(
        &self,
        call: &mut Call,
        limit: usize,
        (filter, keep): (&str, &dyn Fn(&Instance) -> bool),
        entry: fn(&Instance, Timestamp) -> Value,
    ) -> Result<(usize, Value), Refusal> {
        let (name, region, offset) = (self.service.name, call.region, call.offset()?);
        let keep = |it: &Instance| it.is_in(name, region) && keep(it);
        let (ids, fleet) = (named_ids(call.parameters), &mut call.account.fleet);
        let rows = if ids.is_empty() {
            fleet.select(
                Selection::Filtered(format!("{name} {region} {filter}")),
                keep,
            )
        } else {
            fleet.select_ids(&ids, keep)
        };
        let entries = fleet
            .page(rows.iter(), offset, limit)
            .map(|it| entry(it, call.now));
        Ok((rows.len(), entries.collect()))
    }

    /// An instance that a new one of this description would be like.
    pub fn alike<'a>(
        &self,
        call: &'a Call,
        is_alike: impl Fn(&Instance) -> bool,
    ) -> Result<&'a Instance, Refusal> {
        let here =
            (call.account.fleet.all().iter()).filter(|it| it.is_in(self.service.name, call.region));
        let model = here
            .filter(|it| is_alike(it))
            .min_by_key(|it| it.charge_type.has_term());
        model.map_or_else(
            || {
                refuse(
                    "InvalidParameterValue.SpecNotRecognizedError",
                    "No such class and size is sold in this zone.",
                )
            },
            Ok,
        )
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
        self.sell(call, ChargeType::Prepaid, |it| Change::Renew {
            months,
            renewal,
            cost: it.cost(months, false),
        })
    }

    /// `None` is a move to postpaid.
    pub fn convert(
        &self,
        call: &mut Call,
        term: Option<(u16, Renewal)>,
    ) -> Result<String, Refusal> {
        let from = if term.is_some() {
            ChargeType::Postpaid
        } else {
            ChargeType::Prepaid
        };
        if self.named(call, from)?.iter().any(|it| it.isolated) {
            return refuse(self.wrong_state, "An instance is isolated.");
        }
        self.sell(call, from, |it| Change::conversion(it, term, false))
    }

    fn sell(
        &self,
        call: &mut Call,
        from: ChargeType,
        change: impl Fn(&Instance) -> Change,
    ) -> Result<String, Refusal> {
        let orders = self
            .named(call, from)?
            .into_iter()
            .map(|it| (it.id.clone(), change(it)));
        self.accept(call, orders.collect())
    }

    /// Takes the orders if their instances are idle and the balance covers them. Gives their number.
    pub fn accept(
        &self,
        call: &mut Call,
        orders: Vec<(String, Change)>,
    ) -> Result<String, Refusal> {
        let account = &call.account;
        if (orders.iter())
            .any(|(id, _)| account.fleet.get(id).is_some_and(|it| it.is_busy(call.now)))
        {
            return refuse(
                self.busy,
                "Another operation on an instance is in progress.",
            );
        }
        let costs = Vec::from_iter(
            orders
                .iter()
                .filter_map(|(_, change)| Some(change.price()?.2)),
        );
        if !costs.is_empty() && costs.iter().sum::<Decimal>() > account.balance {
            return refuse(self.short_balance, "The balance is too low.");
        }
        call.orders = orders;
        Ok(order_id(call.account.ledger.charges.len()))
    }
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

/// The databases' form of a price.
pub fn in_cents(call: &Call, amount: Decimal) -> Reply {
    Ok(
        json!({ "OriginalPrice": cents(undiscounted(amount)), "Price": cents(amount), "Currency": call.account.site.currency() }),
    )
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
    match (&instance.operation, &instance.last_operation) {
        (Some(running), _) if running.shows <= now => {
            let state = if now < running.until {
                "OPERATING"
            } else {
                "SUCCESS"
            };
            Some((&running.action, state, &running.request_id))
        }
        (_, Some(last)) => Some((
            &last.action,
            if last.failed { "FAILED" } else { "SUCCESS" },
            &last.request_id,
        )),
        _ => None,
    }
}
