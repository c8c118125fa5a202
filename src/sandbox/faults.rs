//! What goes wrong, and for which calls.

use anyhow::{Context, ensure};
use serde::Deserialize;

use super::account::Edit;
use super::services::{self, Action, Manner};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub effect: Effect,
    pub service: Option<String>,
    pub action: Option<String>,
    pub region: Option<String>,
    /// Only calls that name this id.
    pub instance: Option<String>,
    /// The first matching call to strike, counted from 1.
    pub nth: Option<u64>,
    /// By default once with `nth`, and without end otherwise.
    pub times: Option<u64>,
    pub probability: Option<f64>,
}

/// Those that end in `After`, and `LoseReply`, let the call take effect first.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effect {
    LoseRequest,
    LoseReply,
    Hang,
    HangAfter,
    Error(String),
    ErrorAfter(String),
    Http(u16),
    HttpAfter(u16),
    DelayMs(u32),
    CompletionMs(u32),
    FailLater,
    NeverShow,
    FailInside,
    RepeatToken,
    NumbersAsStrings,
    Edit(Vec<Edit>),
}

impl Effect {
    pub(super) fn stops_the_call(&self) -> bool {
        matches!(
            self,
            Self::LoseRequest | Self::Hang | Self::Error(_) | Self::Http(_)
        )
    }

    fn suits(&self, action: &Action) -> bool {
        match self {
            Self::CompletionMs(_) | Self::NeverShow => action.manner.is_billing_write(),
            Self::FailLater => action.manner == Manner::WriteLate,
            Self::FailInside => action.manner == Manner::WriteAtOnce,
            Self::RepeatToken => action.page_token.is_some(),
            _ => true,
        }
    }
}

impl Fault {
    fn concerns(&self, action: &Action) -> bool {
        allows(&self.service, action.service.name)
            && allows(&self.action, action.name)
            && self.effect.suits(action)
    }

    /// A fault that can never strike would make a test pass for no reason.
    fn check(&self) -> anyhow::Result<()> {
        ensure!(
            services::actions().any(|action| self.concerns(action)),
            "no action of the sandbox fits this service, action and effect"
        );
        ensure!(self.nth != Some(0), "nth: calls are counted from 1");
        ensure!(
            self.probability
                .is_none_or(|chance| (0.0..=1.0).contains(&chance)),
            "probability: must be from 0 to 1"
        );
        if let Effect::Http(status) | Effect::HttpAfter(status) = self.effect {
            ensure!(
                (200..600).contains(&status),
                "effect: {status} is no final HTTP status"
            );
        }
        Ok(())
    }
}

fn allows(wanted: &Option<String>, actual: &str) -> bool {
    wanted.as_deref().is_none_or(|wanted| wanted == actual)
}

#[derive(Debug)]
struct Armed {
    fault: Fault,
    calls: u64,
    strikes: u64,
}

#[derive(Debug)]
pub struct Faults {
    armed: Vec<Armed>,
    dice: fastrand::Rng,
}

/// What the faults do to one call.
#[derive(Debug, Default)]
pub struct Strike {
    pub effect: Option<Effect>,
    instance: Option<String>,
    pub edits: Vec<Edit>,
}

impl Strike {
    /// The effect on one instance of a batch.
    pub fn on(&self, id: &str) -> Option<&Effect> {
        self.effect.as_ref().filter(|_| allows(&self.instance, id))
    }
}

impl Faults {
    pub fn new(faults: Vec<Fault>, seed: u64) -> anyhow::Result<Self> {
        for (index, fault) in faults.iter().enumerate() {
            fault.check().with_context(|| format!("faults[{index}]"))?;
        }
        let armed = faults.into_iter().map(|fault| Armed {
            fault,
            calls: 0,
            strikes: 0,
        });
        Ok(Self {
            armed: armed.collect(),
            dice: fastrand::Rng::with_seed(seed),
        })
    }

    /// Every edit that is due is made. Of the other faults, the first that is due strikes.
    pub fn strike(&mut self, action: &Action, region: &str, ids: &[&str]) -> Strike {
        let mut strike = Strike::default();
        for Armed {
            fault,
            calls,
            strikes,
        } in &mut self.armed
        {
            let is_named = fault.instance.as_deref().is_none_or(|id| ids.contains(&id));
            if !(fault.concerns(action) && allows(&fault.region, region) && is_named) {
                continue;
            }
            *calls += 1;
            let times = fault.times.or(fault.nth.map(|_| 1));
            let is_due = *calls >= fault.nth.unwrap_or(1)
                && times.is_none_or(|times| *strikes < times)
                && fault
                    .probability
                    .is_none_or(|chance| self.dice.f64() < chance);
            match &fault.effect {
                Effect::Edit(edits) if is_due => strike.edits.extend(edits.iter().cloned()),
                effect if is_due && strike.effect.is_none() => {
                    strike.effect = Some(effect.clone());
                    strike.instance.clone_from(&fault.instance);
                }
                _ => continue,
            }
            *strikes += 1;
        }
        strike
    }
}
