//! What each product has to provide.

use std::collections::HashMap;

use futures_util::FutureExt;
use futures_util::future::{LocalBoxFuture, ok};
use serde_json::{Value, json};

use crate::model::{ChargeType, Instance, Money, Order, Product, Renewal, Tariff, Term};
use crate::tencent::region::Region;
use crate::tencent::wire::{List, Scalar};
use crate::tencent::{ApiError, Client, Table, Write};

pub type Answer<'a, T> = LocalBoxFuture<'a, Result<T, ApiError>>;

#[derive(Clone, Copy)]
pub enum Which<'a> {
    /// The page that starts at this offset.
    From(usize),
    Ids(&'a [&'a str]),
}

pub struct Page {
    pub instances: Vec<Instance>,
    pub total: Option<usize>,
}

/// No call is given more instances than [`Product::sizes`] allows.
pub trait Api: Sync {
    fn product(&self) -> &'static Product;

    fn actions(&self) -> Table;

    /// If so, its expiry times can tell which zone billing's are in.
    fn times_name_zone(&self) -> bool {
        false
    }

    /// Where it is sold. `None` when it has no list of its own.
    fn regions<'a>(&self, _client: &'a Client) -> Option<Answer<'a, Vec<Region>>> {
        None
    }

    fn describe<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        which: Which<'a>,
    ) -> Answer<'a, Page>;

    /// Auto-renewal set this way is monthly. `None` when its flags go through billing.
    fn set_flag(&self, _region: &str, _ids: &[&str], _renewal: Renewal) -> Option<Write> {
        None
    }

    /// What the order costs for all of them together, or an hour after a move to postpaid.
    /// `None` when too little is known to ask, or the reply has no price.
    fn quote<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        instances: &'a [&'a Instance],
        order: Order,
    ) -> Answer<'a, Option<Money>>;

    /// `None` for an order that it has no call for.
    fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write>;

    /// By id, for a product that [has a price list](Product::has_price_list).
    fn tariffs<'a>(
        &self,
        _client: &'a Client,
        _region: &'a str,
        _ids: &'a [&'a str],
    ) -> Answer<'a, HashMap<String, Tariff>> {
        ok(HashMap::new()).boxed_local()
    }
}

impl Which<'_> {
    /// The parameters that most services take, with `ids` as the name of the list.
    pub(super) fn parameters(self, product: &Product, ids: &str) -> Value {
        match self {
            Self::From(offset) => json!({ "Offset": offset, "Limit": product.sizes.page }),
            Self::Ids(wanted) => json!({ ids: wanted, "Limit": product.sizes.read }),
        }
    }
}

impl Page {
    /// `read` need not know of the region, nor that what has no term has no flag and no expiry.
    pub(super) fn new<T>(
        region: &str,
        entries: List<T>,
        total: &Scalar,
        read: impl Fn(T) -> Option<Instance>,
    ) -> Self {
        let instances = entries.0.into_iter().filter_map(read).map(|instance| {
            let has_term = instance.charge_type.has_term();
            Instance {
                region: Some(region.to_owned()),
                is_firsthand: true,
                renewal: instance.renewal.filter(|_| has_term),
                expires: instance.expires.filter(|_| has_term),
                ..instance
            }
        });
        Self {
            instances: instances.collect(),
            total: total.integer(),
        }
    }
}

pub(super) fn ids<'a>(instances: &[&'a Instance]) -> Vec<&'a str> {
    instances.iter().map(|it| it.id.as_str()).collect()
}

pub(super) fn charge_type(text: &Scalar) -> ChargeType {
    ChargeType::parse(text.as_str()).unwrap_or(ChargeType::Unknown)
}

/// The renewal settings in the order of the databases' numbers for them.
pub(super) const NUMBERED_FLAGS: [Renewal; 3] = [Renewal::Manual, Renewal::Auto, Renewal::Expire];

pub(super) fn numbered_flag(number: &Scalar) -> Option<Renewal> {
    NUMBERED_FLAGS.get(number.integer::<usize>()?).copied()
}

/// An omitted flag would mean manual renewal.
pub(super) fn prepaid(term: Term) -> Value {
    json!({ "Period": term.months, "RenewFlag": term.renewal.flag() })
}

/// The parameters that describe a new instance like the only one of `instances`, and `more`.
pub(super) fn twin(instances: &[&Instance], more: Value) -> Option<Value> {
    let ([instance], Value::Object(more)) = (instances, more) else {
        return None;
    };
    let mut parameters = instance.spec.as_deref()?.as_object()?.clone();
    parameters.extend(more);
    Some(parameters.into())
}
