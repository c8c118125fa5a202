//! How each change came out. These keys are a promise; see `docs/formats.md`.

use serde::Serialize;

use super::pending::Goal;
use super::progress::divergence;
use crate::model::{Instance, Money, Operation};
use crate::plan::{Change, Plan};
use crate::tencent::ApiError;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// Written and read back.
    Applied,
    /// It was so before.
    Already,
    #[default]
    NotAttempted,
    Failed,
    /// Sent, and not confirmed.
    Unknown,
}

impl Outcome {
    pub fn is_success(self) -> bool {
        matches!(self, Self::Applied | Self::Already)
    }
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Report {
    pub id: String,
    pub outcome: Outcome,
    pub address: String,
    pub account: String,
    pub name: String,
    /// Its conversion took effect, whatever became of the rest of the change.
    pub converted: bool,
    /// The months of renewal that this run bought and saw.
    pub renewed_months: u16,
    /// What its orders really cost, by billing's records. `None` unless they show every one.
    pub paid: Option<Money>,
    pub order_ids: Vec<String>,
    pub code: Option<String>,
    pub request_id: Option<String>,
    pub message: Option<String>,
    /// What to do next.
    pub hints: Vec<String>,
    /// What went unchecked. The results gather these.
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Report {
    pub fn new(change: &Change, outcome: Outcome) -> Self {
        Self {
            id: change.id.clone(),
            outcome,
            address: change.address.clone(),
            account: change.account.clone(),
            name: change.name.clone(),
            ..Self::default()
        }
    }

    /// Counts an order that has shown.
    pub(super) fn count(&mut self, goal: Goal) {
        match goal {
            Goal::Renewed { months, .. } => self.renewed_months += u16::from(months),
            _ => self.converted = true,
        }
    }

    /// Whether an order of this run has taken effect.
    pub fn has_ordered(&self) -> bool {
        self.converted || self.renewed_months > 0
    }

    /// For a change that ends short of its goal. `is_open`: a write of it may yet take effect.
    pub(super) fn outcome_after(&self, trouble: &Trouble, is_open: bool) -> Outcome {
        if is_open {
            Outcome::Unknown
        } else if trouble.code.is_some() || self.has_ordered() {
            Outcome::Failed
        } else {
            Outcome::NotAttempted
        }
    }

    pub(super) fn end(&mut self, outcome: Outcome, trouble: Trouble) {
        (self.outcome, self.message) = (outcome, Some(trouble.message));
        (self.code, self.hints) = (trouble.code, trouble.hints);
        self.request_id = trouble.request_id.or(self.request_id.take());
    }
}

/// Every change is confirmed, and nothing is blocked.
pub fn is_complete(plan: &Plan, reports: &[Report]) -> bool {
    plan.blocked.is_empty() && reports.iter().all(|report| report.outcome.is_success())
}

/// Why a change has not gone through.
#[derive(Debug, Clone, Default)]
pub struct Trouble {
    pub message: String,
    pub code: Option<String>,
    pub request_id: Option<String>,
    pub hints: Vec<String>,
}

impl Trouble {
    pub fn new(message: impl Into<String>, hint: &str) -> Self {
        Self {
            message: message.into(),
            hints: vec![hint.to_owned()],
            ..Self::default()
        }
    }

    /// The cloud's own word is worth more than a later remark of ours.
    pub fn outweighs(&self, later: &Self) -> bool {
        self.code.is_some() && later.code.is_none()
    }

    pub fn replan(message: &str) -> Self {
        Self::new(message, "plan again")
    }

    pub fn unsure(reason: &str) -> Self {
        Self::new(reason, "apply again later")
    }

    pub fn diverged(change: &Change, instance: &Instance) -> Self {
        let what = divergence(change, instance);
        Self::new(what, "someone else changed it; plan again")
    }

    pub fn unshown() -> Self {
        let hint = "plan again later to see whether it took effect";
        Self::new("the write was accepted but has not shown", hint)
    }

    pub fn busy() -> Self {
        let hint = "apply again once that has ended, or raise --timeout";
        Self::new("another operation on it is in progress", hint)
    }

    pub fn gone(change: &Change) -> Self {
        if change.kind.is_subscription() && !change.has_orders() {
            Self::replan("billing does not list it, or it no longer exists")
        } else {
            Self::replan("it no longer exists")
        }
    }

    /// A read that lags can show the instance as it was before its order.
    pub fn undone() -> Self {
        Self::replan("its order no longer shows")
    }

    pub fn unreadable(error: &anyhow::Error) -> Self {
        let advice = error.downcast_ref::<ApiError>().map(ApiError::advice);
        Self {
            message: format!("it cannot be read: {error:#}"),
            hints: advice.unwrap_or_else(|| vec!["apply again".to_owned()]),
            ..Self::default()
        }
    }

    pub fn failed_later(operation: &Operation) -> Self {
        let cause = operation.message.as_deref().unwrap_or("no reason given");
        let message = format!("the write was accepted and then failed: {cause}");
        let hint = "see the instance's operation log in the console, then apply again";
        Self {
            code: Some("FAILED".to_owned()),
            ..Self::new(message, hint)
        }
    }

    pub fn outlasted(self, timeout: std::time::Duration) -> Self {
        let waited = jiff::SignedDuration::try_from(timeout).unwrap_or_default();
        let message = format!("gave up after {waited:#}: {}", self.message);
        Self { message, ..self }
    }

    pub fn interrupted() -> Self {
        Self::new("the run was interrupted", "apply again to go on from here")
    }
}

impl From<&ApiError> for Trouble {
    fn from(error: &ApiError) -> Self {
        Self {
            message: error.to_string(),
            code: error.code.clone(),
            request_id: error.request_id.clone(),
            hints: error.advice(),
        }
    }
}
