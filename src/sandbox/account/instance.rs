//! An instance of the simulated account, as scenarios and the state file spell it.

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::model::{ChargeType, Kind, Period, Renewal, Tags, is_billing_id, is_region};
use crate::products;
use crate::sandbox::calendar;
use crate::sandbox::scenario::{self, NO_REGION, OTHER_PRODUCT};

pub const HOME_REGION: &str = "ap-singapore";
/// Keeps every sum and product of amounts far from overflow.
const LARGEST_AMOUNT: i64 = 1_000_000_000_000;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instance {
    pub id: String,
    #[serde(rename = "type")]
    pub kind: Kind,
    #[serde(default)]
    pub name: String,
    pub region: Option<String>,
    pub product: String,
    pub charge_type: ChargeType,
    pub renewal: Option<Renewal>,
    pub renewal_period: Option<Period>,
    /// The periods that its product takes, if not all.
    pub allowed_periods: Option<Vec<Period>>,
    pub expires: Option<Timestamp>,
    pub created: Timestamp,
    #[serde(default)]
    pub tags: Tags,
    /// `None` is the default project.
    pub project: Option<String>,
    /// A disk's machine.
    pub attached_to: Option<String>,
    /// Why a disk shares its machine's life, if it does.
    pub bound: Option<Bond>,
    /// For a month, as are the next three.
    pub price: Decimal,
    #[serde(default)]
    pub bandwidth_price: Decimal,
    #[serde(default)]
    pub disk_price: Decimal,
    /// What a new instance like this one is quoted at, if not `price`.
    pub estimate: Option<Decimal>,
    /// What a month of it cost on past bills, if not what it costs now. At 0 it is on none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub billed_price: Option<Decimal>,
    pub hourly_price: Option<Decimal>,
    pub disks_prepaid: bool,
    #[serde(default)]
    pub isolated: bool,
    /// Whether billing knows its product.
    pub listed: bool,
    /// Billing calls it isolated, whatever it is.
    #[serde(default)]
    pub listed_as_isolated: bool,
    pub unconvertible: Option<Obstacle>,
    #[serde(default)]
    pub edge_zone: bool,
    pub class: Option<String>,
    pub storage_gb: Option<u32>,
    pub last_operation: Option<Finished>,
    pub operation: Option<Running>,
    pub flag_locked_until: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bond {
    SystemDisk,
    NotPortable,
}

/// Why a machine's charge type cannot change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Obstacle {
    StoppedWithoutCharge,
    BatchFamily,
    TimedTermination,
    RedHat,
    CommercialImage,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Finished {
    pub action: String,
    pub request_id: String,
    pub failed: bool,
}

impl Default for Finished {
    fn default() -> Self {
        Self {
            action: "RebootInstances".to_owned(),
            request_id: "0b5e7a1c-3f42-4d68-9c10-5a7d2e8f4b93".to_owned(),
            failed: false,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Running {
    pub action: String,
    pub request_id: String,
    /// Until then, reads still show the operation before it.
    pub shows: Timestamp,
    pub until: Timestamp,
}

impl Instance {
    /// Reads a scenario's entry: fills in the defaults, and counts relative dates from `now`.
    pub fn describe(entry: Value, now: Timestamp) -> anyhow::Result<Self> {
        let Value::Object(mut fields) = entry else {
            bail!("expected an object");
        };
        for name in ["charge_type", "renewal"] {
            if let Some(Value::String(word)) = fields.get_mut(name) {
                word.make_ascii_lowercase();
            }
        }
        fill_defaults(&mut fields)?;
        resolve_times(&mut fields, now)?;
        let mut instance: Self = scenario::read(Value::Object(fields))?;
        if !instance.charge_type.has_term() {
            instance.end_term();
        }
        instance.check()?;
        Ok(instance)
    }

    /// This instance with some fields replaced.
    pub fn changed(&self, changes: &Map<String, Value>, now: Timestamp) -> anyhow::Result<Self> {
        let mut fields: Map<String, Value> = scenario::read(serde_json::to_value(self)?)?;
        if !self.charge_type.has_term() {
            // Should it gain a term, the defaults apply.
            for name in ["expires", "renewal", "renewal_period"] {
                fields.remove(name);
            }
        }
        fields.extend(changes.clone());
        Self::describe(Value::Object(fields), now)
    }

    fn check(&self) -> anyhow::Result<()> {
        let (id, kind) = (&self.id, self.kind);
        let fits = kind.is_subscription() || products::of_recorded(id, kind).is_some();
        ensure!(
            fits && is_billing_id(id),
            "id: {id:?} does not fit a {kind}"
        );
        match &self.region {
            Some(region) => ensure!(is_region(region), "region: {region:?} is malformed"),
            None => ensure!(kind.is_subscription(), "region: cannot be null"),
        }
        for (name, amount) in [
            ("price", Some(self.price)),
            ("bandwidth_price", Some(self.bandwidth_price)),
            ("disk_price", Some(self.disk_price)),
            ("estimate", self.estimate),
            ("billed_price", self.billed_price),
            ("hourly_price", self.hourly_price),
        ] {
            let amount = amount.unwrap_or_default();
            ensure!(amount >= Decimal::ZERO, "{name}: cannot be negative");
            check_amount(name, amount)?;
        }
        Ok(())
    }

    pub fn end_term(&mut self) {
        self.expires = None;
        self.renewal = None;
        self.renewal_period = None;
    }

    /// Whether the product that goes by the name of `service` has it in `region`.
    pub fn is_in(&self, service: &str, region: &str) -> bool {
        self.region.as_deref() == Some(region)
            && products::of_recorded(&self.id, self.kind).is_some_and(|it| {
                it.names.contains(&service)
                    && (!self.kind.is_subscription() || it.code == self.product)
            })
    }

    /// 0 is the default project.
    pub fn project_id(&self) -> u32 {
        let number = |name: &String| {
            name.bytes().fold(7_u32, |sum, byte| {
                sum.wrapping_mul(31).wrapping_add(byte.into())
            })
        };
        (self.project.as_ref()).map_or(0, |name| 1_000_000 + number(name) % 1_000_000_000)
    }

    pub fn is_in_billing(&self) -> bool {
        self.listed && self.charge_type.has_term()
    }

    pub fn is_busy(&self, now: Timestamp) -> bool {
        self.operation
            .as_ref()
            .is_some_and(|running| now < running.until)
    }

    pub fn is_flag_locked(&self, now: Timestamp) -> bool {
        self.flag_locked_until.is_some_and(|until| now < until)
    }

    /// A month of the instance, with or without its data disks, and without bandwidth.
    pub fn monthly(&self, with_disks: bool) -> Decimal {
        let disks = with_disks.then_some(self.disk_price);
        self.price + disks.unwrap_or_default()
    }

    pub fn cost(&self, months: u16, with_disks: bool) -> Decimal {
        (self.monthly(with_disks) + self.bandwidth_price) * Decimal::from(months)
    }

    /// What it draws from the balance in a day, if it is paid for by the hour.
    pub fn daily_use(&self) -> Decimal {
        let is_metered = !self.charge_type.has_term() && !self.isolated && self.bound.is_none();
        self.hourly() * Decimal::from(if is_metered { 24 } else { 0 })
    }

    /// By default, 500 hours cost as much as a prepaid month.
    pub fn hourly(&self) -> Decimal {
        self.hourly_price
            .unwrap_or_else(|| self.price / Decimal::from(500))
    }
}

pub fn check_amount(name: &str, amount: Decimal) -> anyhow::Result<()> {
    ensure!(
        amount.abs() <= Decimal::from(LARGEST_AMOUNT),
        "{name}: cannot be more than {LARGEST_AMOUNT}"
    );
    Ok(())
}

fn fill_defaults(fields: &mut Map<String, Value>) -> anyhow::Result<()> {
    let text = |name| fields.get(name).and_then(Value::as_str);
    let id = text("id").context("id: expected a string")?;
    let kind = match fields.get("type") {
        Some(kind) => scenario::read(kind.clone()).context("type")?,
        None => products::of_id(id).map_or(Kind::Subscription, |it| it.kind),
    };
    let (region, product, price) = match kind {
        Kind::Machine => (HOME_REGION, "p_cvm", 50),
        // The real code is not published, so nothing may depend on this one.
        Kind::Database => (HOME_REGION, "p_pgsql_sandbox", 100),
        Kind::Subscription => (products::of_recorded(id, kind))
            .map_or((NO_REGION, OTHER_PRODUCT, 10), |it| {
                (HOME_REGION, it.code, 10)
            }),
    };
    let is_free = fields.get("bound").is_none_or(Value::is_null);
    let is_postpaid = text("charge_type") == Some("postpaid");
    let is_underwritten = text("charge_type") == Some("underwritten");
    let renewal = if is_underwritten { "auto" } else { "manual" };
    for (name, default) in [
        ("type", json!(kind)),
        ("region", json!(region)),
        ("product", json!(product)),
        ("charge_type", json!("prepaid")),
        ("renewal", json!(renewal)),
        ("renewal_period", json!("1m")),
        ("expires", json!(90)),
        ("created", json!(-365)),
        ("price", json!(price)),
        ("disks_prepaid", json!(!is_postpaid)),
        ("listed", json!(is_free)),
    ] {
        fields.entry(name).or_insert(default);
    }
    Ok(())
}

fn resolve_times(fields: &mut Map<String, Value>, now: Timestamp) -> anyhow::Result<()> {
    for name in ["expires", "created"] {
        if let Some(field) = fields.get_mut(name)
            && let Some(days) = field.as_f64()
        {
            ensure!(
                days.abs() <= 36_500.0,
                "{name}: is more than 100 years away"
            );
            let ms = (days * 86_400.0).round() as i64 * 1000;
            *field = json!(calendar::plus_ms(calendar::whole_second(now), ms));
        }
    }
    if let Some(busy) = fields.remove("busy_ms") {
        let running = Running {
            action: "ResetInstancesType".to_owned(),
            request_id: "7c1d9e52-86ab-4f03-b7e4-21c0f6a9d358".to_owned(),
            shows: now,
            until: calendar::plus_ms(now, scenario::read::<u32>(busy).context("busy_ms")?),
        };
        fields.insert("operation".to_owned(), json!(running));
    }
    Ok(())
}
