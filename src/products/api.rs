//! What each product has to provide.

use std::collections::HashMap;

use futures_util::future::LocalBoxFuture;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::model::{ChargeType, Instance, Money, Order, Product, Renewal, Tariff, Term};
use crate::tencent::wire::{List, Scalar};
use crate::tencent::{Action, ApiError, Client, Table, Write, region};

/// An action and its parameters.
pub type Call = (&'static Action, Value);
pub type Answer<'a, T> = LocalBoxFuture<'a, Result<T, ApiError>>;
/// The outer `None` is when too little is known to ask, and the inner when the reply has no price.
pub type Quoted<'a> = Option<Answer<'a, Option<Money>>>;
/// By id.
pub type Tariffs = HashMap<String, Tariff>;
type SetFlag = fn(&[&str], Renewal) -> Call;
type ReadTariffs = for<'a> fn(Place<'a>, &'a [&'a str]) -> Answer<'a, Tariffs>;

/// No call is given more instances than [`Product::sizes`] allows.
pub struct Api {
    pub product: &'static Product,
    pub actions: Table,
    /// If so, its expiry times can tell which zone billing's are in.
    pub times_name_zone: bool,
    /// Where it is sold. `None` when it has no list of its own.
    pub regions: Option<region::Source>,
    /// It need not know of the region, nor that what has no term has no flag and no expiry.
    pub(super) describe: for<'a> fn(Place<'a>, Which) -> Answer<'a, Page>,
    /// What the order costs for all of them together, or an hour after a move to postpaid.
    pub quote: for<'a> fn(Place<'a>, &[&Instance], Order) -> Quoted<'a>,
    /// For a product that [has a price list](Product::has_price_list).
    pub tariffs: Option<ReadTariffs>,
    pub(super) set_flag: Option<SetFlag>,
    pub(super) order: fn(&Instance, Order) -> Option<Call>,
}

/// One region of one account.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub client: &'a Client,
    pub region: &'a str,
}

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

impl Api {
    pub async fn describe(&self, at: Place<'_>, which: Which<'_>) -> Result<Page, ApiError> {
        let mut page = (self.describe)(at, which).await?;
        for instance in &mut page.instances {
            instance.region = Some(at.region.to_owned());
            instance.is_firsthand = true;
            if !instance.charge_type.has_term() {
                (instance.renewal, instance.expires) = (None, None);
            }
        }
        Ok(page)
    }

    /// Auto-renewal set this way is monthly. `None` when its flags go through billing.
    pub fn set_flag(&self, region: &str, ids: &[&str], renewal: Renewal) -> Option<Write> {
        let (action, parameters) = self.set_flag?(ids, renewal);
        Some(action.write(Some(region), parameters))
    }

    /// `None` for an order that it has no call for.
    pub fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write> {
        let (action, parameters) = (self.order)(instance, order)?;
        Some(action.write(Some(region), parameters))
    }
}

impl<'a> Place<'a> {
    /// What `make` makes of the reply.
    pub(super) fn read<Reply: DeserializeOwned + 'a, T: 'a>(
        self,
        (action, parameters): Call,
        make: impl FnOnce(Reply) -> T + 'a,
    ) -> Answer<'a, T> {
        let request = action.request(Some(self.region), parameters);
        Box::pin(async move { self.client.read(request).await.map(make) })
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
    pub(super) fn new<T>(entries: List<T>, total: Scalar, read: fn(T) -> Option<Instance>) -> Self {
        Self {
            instances: entries.into_iter().filter_map(read).collect(),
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
