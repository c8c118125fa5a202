//! The plan as users see and store it. These keys are a promise; see `docs/formats.md`.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::model::{ChargeType, Conversion, Instance, Kind, Login, Money, Period, Renewal, Site};

/// The newest that can be read. A plan is written in the oldest format that holds it.
pub const FORMAT_VERSION: u32 = 2;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Plan {
    pub format_version: u32,
    /// Covers the accounts, the changes and their prices.
    pub digest: String,
    pub created_at: Timestamp,
    /// Made against the built-in simulated account.
    pub sandbox: bool,
    /// `None` outside a git repository.
    pub checkout: Option<Checkout>,
    /// `None` without `--base`.
    pub base: Option<Base>,
    /// One for each provider.
    pub accounts: Vec<Account>,
    /// How many instances the config names or matches.
    pub managed: usize,
    /// Made with `--target` or `--exclude`.
    pub partial: bool,
    pub changes: Vec<Change>,
    pub blocked: Vec<Obstacle>,
    pub skipped: Vec<Obstacle>,
    pub warnings: Vec<Warning>,
    /// The instances that have an order whose outcome is unknown. Each has a warning too.
    #[serde(default)]
    pub open_orders: Vec<String>,
    /// What went unchecked, as the key lacks a permission. Notes change no exit status.
    #[serde(default)]
    pub notes: Vec<Warning>,
    /// One for each account that buys something.
    pub totals: Vec<Total>,
    /// One for each account in which a commitment renews automatically.
    #[serde(default)]
    pub next_charges: Vec<NextCharges>,
    /// With `--forecast`, one for each account that has a change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub forecast: Option<Vec<Outlook>>,
    pub exceeded_limits: Vec<ExceededLimit>,
    /// The config's limit, which what is really paid counts against.
    #[serde(default)]
    pub max_spend: Option<Decimal>,
    /// A SHA-256 for each file that the config was read from.
    #[serde(default)]
    pub sources: BTreeMap<String, String>,
}

/// Where the config came from.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Checkout {
    /// The config's directory, from the repository's root, with `/` between its parts.
    pub directory: String,
    pub commit: Option<String>,
    /// Its second parent, if it is a merge: in CI's trial merge, the request's last commit.
    pub merges: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Base {
    pub reference: String,
    /// Why the base could not be compared, if it could not.
    pub problem: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Account {
    /// `tencentcloud` or `tencentcloud.ALIAS`.
    pub provider: String,
    pub id: String,
    #[serde(flatten)]
    pub login: Login,
    #[serde(default = "yes")]
    pub check_balance: bool,
}

fn yes() -> bool {
    true
}

/// What policies looked at, by instance and then by fact, such as `name` or `tags.env`.
pub type Basis = BTreeMap<String, BTreeMap<String, Option<String>>>;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Change {
    /// The block that asks for it.
    pub address: String,
    /// That block's `FILE:LINE:COLUMN`.
    pub place: String,
    /// Further blocks that decide some of its attributes.
    pub also_from: Vec<String>,
    pub provider: String,
    pub account: String,
    pub id: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    pub product: String,
    pub region: Option<String>,
    pub name: String,
    pub expires: Option<Timestamp>,
    pub before: State,
    pub after: State,
    pub conversion: Option<Conversion>,
    #[serde(default)]
    pub extension: Option<Extension>,
    /// What is paid now. `None` for a free change, and for a purchase whose price is unknown.
    pub cost: Option<Money>,
    /// The cost is not a quote for this very order.
    pub estimate: bool,
    /// The price of an hour after a move to postpaid.
    pub hourly_price: Option<Money>,
    /// Why an order has no price.
    pub price_unknown: Option<String>,
    pub lapse_risk: bool,
    /// The block that sets the renewal of a lapse risk, if that is not `address`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lapse_from: Option<String>,
    /// Each renewal will pay for a longer period than before, or automatic renewal is turned on
    /// for a period of more than a month.
    pub commitment: bool,
    /// The period of a commitment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commitment_period: Option<Period>,
    /// What a commitment's next automatic renewal costs, where that is known.
    #[serde(default)]
    pub next_charge: Option<Money>,
    /// Why policies ask for an order or a lapse. Apply stops if it is no longer so.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub basis: Basis,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
}

/// Renewals that are bought now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Extension {
    /// The sum of the orders'.
    pub months: u16,
    pub expires_after: Timestamp,
    /// The moment that the config wants reached.
    pub paid_through: Timestamp,
    pub orders: Vec<Installment>,
    /// The instance is isolated, and this brings it back.
    pub rescue: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Installment {
    pub months: u8,
    pub cost: Option<Money>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NextCharges {
    pub account: String,
    /// The sum of the prices that are known.
    pub cost: Money,
    pub commitments: usize,
    pub unknown_prices: usize,
}

/// How much more the coming months cost once the plan is applied. A saving is negative.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Outlook {
    pub account: String,
    pub months: u16,
    pub purchases: Money,
    pub renewals: Money,
    /// The hourly charges that begin, less those that end.
    pub usage: Money,
    /// The sum of those three.
    pub difference: Money,
    /// The ids of which some part has no price, and so is left out.
    pub unpriced: Vec<String>,
    pub estimated: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct State {
    pub charge_type: ChargeType,
    pub renewal: Option<Renewal>,
    /// Present when the config sets a period, or a renewal has to keep it. Otherwise it stays as it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renewal_period: Option<Period>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    Config,
    Drift,
}

/// Why a block does not get its way with an instance.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Obstacle {
    pub address: String,
    pub id: String,
    pub name: String,
    pub reason: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Warning {
    pub address: Option<String>,
    pub id: Option<String>,
    /// A whole sentence, which names the instance if there is one.
    pub message: String,
    /// HCL that would mend it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub block: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Total {
    pub account: String,
    pub site: Site,
    /// The sum of the prices that are known.
    pub cost: Money,
    pub purchases: usize,
    pub estimates: usize,
    pub unknown_prices: usize,
    /// `None` when it could not be read.
    pub balance: Option<Money>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ExceededLimit {
    /// `max_spend`, `max_changes` or `max_lapses`.
    pub limit: String,
    pub allowed: String,
    pub actual: String,
    /// The limit's `FILE:LINE:COLUMN`.
    pub place: String,
    /// A whole sentence with all of the above.
    pub message: String,
}

impl Plan {
    /// The index in `accounts` of the provider that makes a change.
    pub fn provider_of(&self, change: &Change) -> Option<usize> {
        (self.accounts.iter()).position(|account| account.provider == change.provider)
    }

    /// How many of its changes pass `test`.
    pub fn count(&self, test: impl Fn(&Change) -> bool) -> usize {
        self.changes.iter().filter(|change| test(change)).count()
    }

    /// Whether it is blocked or over a limit, which `plan` reports with exit status 1.
    pub fn has_errors(&self) -> bool {
        !self.blocked.is_empty() || !self.exceeded_limits.is_empty()
    }
}

impl Change {
    /// What format 1 would misread.
    pub(super) fn needs_format_2(&self) -> bool {
        self.extension.is_some()
            || self.ends_term()
            || (self.has_orders() && self.kind.is_subscription())
    }

    /// What its conversion costs, without the renewals after it.
    pub fn conversion_cost(&self) -> Option<Money> {
        let cost = self.cost.as_ref()?;
        let orders = self.extension.iter().flat_map(|it| &it.orders);
        let renewals = Money::total(orders.flat_map(|it| &it.cost), &cost.currency);
        let rest = cost.amount.saturating_sub(renewals.amount);
        Some(Money::new(rest, &cost.currency))
    }

    /// Its expiry once any renewal of the plan's is bought.
    pub fn expires_after(&self) -> Option<Timestamp> {
        (self.extension.as_ref().map(|it| it.expires_after)).or(self.expires)
    }

    pub fn is_purchase(&self) -> bool {
        self.extension.is_some() || self.conversion.is_some_and(|it| it.term.is_some())
    }

    /// A purchase or a move to postpaid: what cannot be undone.
    pub fn has_orders(&self) -> bool {
        self.conversion.is_some() || self.extension.is_some()
    }

    /// A move to postpaid.
    pub fn ends_term(&self) -> bool {
        self.conversion.is_some_and(|it| it.term.is_none())
    }
}

impl Warning {
    pub fn general(message: String) -> Self {
        Self {
            address: None,
            id: None,
            message,
            block: None,
        }
    }
}

impl State {
    pub fn of(instance: &Instance, with_period: bool) -> Self {
        Self {
            charge_type: instance.charge_type,
            renewal: instance.renewal,
            renewal_period: instance.period().filter(|_| with_period),
        }
    }
}

/// `prepaid, auto, 1y`
impl std::fmt::Display for State {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.charge_type)?;
        if let Some(renewal) = self.renewal {
            write!(f, ", {renewal}")?;
        }
        self.renewal_period
            .map_or(Ok(()), |period| write!(f, ", {period}"))
    }
}
