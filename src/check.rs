//! A forecast of the coming days to what needs a person. No I/O and no clock.
//!
//! These keys are a promise; see `docs/check.md`.

use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

use crate::diagnostic::Diagnostic;
use crate::forecast::Forecast;
use crate::model::billing_day;
use crate::plan::{self, Plan, Resolver};
use crate::text::{count, first_few};

pub const FORMAT_VERSION: u32 = 1;
const IDS_NAMED: usize = 3;

#[derive(Debug, Default, Serialize)]
pub struct Report {
    pub format_version: u32,
    pub sandbox: bool,
    pub created_at: Timestamp,
    pub days: u16,
    pub accounts: Vec<String>,
    pub instances: usize,
    /// The most urgent first.
    pub findings: Vec<Finding>,
    /// The parts of the check that failed.
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub kind: Kind,
    pub id: Option<String>,
    pub account: Option<String>,
    pub date: Option<Date>,
    pub message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Isolated,
    Overdue,
    Balance,
    DiskLapses,
    Expiring,
    OpenOrder,
    Drift,
}

impl Finding {
    /// What is still to come is ranked by its day alone.
    pub fn rank(&self) -> impl Ord + use<> {
        let tier = match self.kind {
            Kind::DiskLapses | Kind::Expiring => Kind::Balance,
            kind => kind,
        };
        (tier, self.date.unwrap_or(Date::MAX), self.kind)
    }
}

/// At most one for each instance. `account` is the resolver's number for the forecast's.
pub fn of_instances(
    forecast: &Forecast,
    resolver: &Resolver,
    account: usize,
    now: Timestamp,
) -> Result<Vec<Finding>, Diagnostic> {
    let risks = &forecast.risks;
    let entries = [&risks.isolated, &risks.overdue, &risks.expiring];
    let mut findings = Vec::new();
    for entry in entries.into_iter().flatten() {
        let Some(instance) = resolver.instance(account, &entry.id) else {
            continue;
        };
        if plan::is_meant_to_expire(resolver, account, instance)? {
            continue;
        }
        let machine = resolver.machine_of(account, instance);
        let lapse = machine.and_then(|machine| plan::disk_lapse(machine, instance));
        let (kind, predicate) = match (entry.date, lapse) {
            _ if instance.isolated => (Kind::Isolated, plan::isolation(instance, now)),
            (Some(day), _) if instance.expires < Some(now) => {
                let reason = instance.renewal.map(|it| format!(", with renewal = {it},"));
                let reason = reason.unwrap_or_default();
                let text = format!("expired on {day}{reason} and has not been renewed");
                (Kind::Overdue, text)
            }
            (Some(_), Some(lapse)) => (Kind::DiskLapses, lapse),
            (Some(day), None) => (
                Kind::Expiring,
                format!("expires on {day} and will not be renewed: {}", entry.reason),
            ),
            (None, _) => (
                Kind::Expiring,
                "is not on automatic renewal, and the cloud does not say when it expires"
                    .to_owned(),
            ),
        };
        findings.push(Finding {
            kind,
            id: Some(entry.id.clone()),
            account: Some(forecast.id.clone()),
            date: instance.expires.map(billing_day),
            message: format!("{} {predicate}", plan::named(instance)),
        });
    }
    Ok(findings)
}

pub fn of_balance(forecast: &Forecast, days: u16) -> Option<Finding> {
    let (day, top_up) = forecast.balance_runs_out.zip(forecast.shortfall.as_ref())?;
    let is_whole = forecast.complete && forecast.usage.is_some();
    let (sooner, least) = if is_whole {
        ("", "")
    } else {
        (" or sooner", "at least ")
    };
    let mut message = format!(
        "the balance of account {} runs out on {day}{sooner}; top up {least}{top_up} to cover {}",
        forecast.id,
        count(days.into(), "day")
    );
    let uncovered = &forecast.risks.uncovered;
    if !uncovered.is_empty() {
        let ids = first_few(uncovered.iter().map(|it| it.id.as_str()), IDS_NAMED);
        message += &format!(", or automatic renewal may fail for {ids}");
    }
    Some(Finding {
        kind: Kind::Balance,
        id: None,
        account: Some(forecast.id.clone()),
        date: Some(day),
        message,
    })
}

pub fn of_drift(plan: &Plan) -> impl Iterator<Item = Finding> {
    let changes = plan.changes.iter().map(|change| {
        let (id, address) = (&change.id, &change.address);
        let (before, after) = (change.before, change.after);
        let settings = (before != after).then(|| format!("is ({before}) and should be ({after})"));
        let term = (change.extension.as_ref())
            .map(|it| format!("is not paid through {}", billing_day(it.paid_through)));
        let differences = Vec::from_iter(settings.into_iter().chain(term)).join(", and ");
        let message = format!("{id} differs from {address}: it {differences}");
        drift(id, Some(&change.account), message)
    });
    changes.chain(plan.blocked.iter().map(|it| {
        let message = format!("{} cannot be as {} asks: {}", it.id, it.address, it.reason);
        drift(&it.id, None, message)
    }))
}

fn drift(id: &str, account: Option<&String>, message: String) -> Finding {
    Finding {
        kind: Kind::Drift,
        id: Some(id.to_owned()),
        account: account.cloned(),
        date: None,
        message,
    }
}
