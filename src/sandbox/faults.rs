//! What goes wrong, and for which calls.

use anyhow::{Context, ensure};

use super::scenario::{Edit, Effect, Fault};
use super::services::{self, Action, Manner};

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
            self.probability.is_none_or(|it| (0.0..=1.0).contains(&it)),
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
pub struct Faults {
    /// Each with the number of calls that it has matched, and of those that it has struck.
    armed: Vec<(Fault, u64, u64)>,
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
        Ok(Self {
            armed: faults.into_iter().map(|fault| (fault, 0, 0)).collect(),
            dice: fastrand::Rng::with_seed(seed),
        })
    }

    /// Every edit that is due is made. Of the other faults, the first that is due strikes.
    pub fn strike(&mut self, action: &Action, region: &str, ids: &[&str]) -> Strike {
        let mut strike = Strike::default();
        for (fault, calls, strikes) in &mut self.armed {
            let is_named = fault.instance.as_deref().is_none_or(|id| ids.contains(&id));
            if !(fault.concerns(action) && allows(&fault.region, region) && is_named) {
                continue;
            }
            *calls += 1;
            let times = fault.times.or(fault.nth.map(|_| 1));
            let is_due = *calls >= fault.nth.unwrap_or(1)
                && times.is_none_or(|times| *strikes < times)
                && fault.probability.is_none_or(|it| self.dice.f64() < it);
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
