//! What one instance should become, and what the cloud would refuse.

use super::State;
use super::resolve::{Block, Claim, Wanted};
use crate::model::{ChargeType, Conversion, Instance, Kind, Period, Quote, Renewal, Term};

const ISOLATED: &str = "it is isolated; renew it in the console before it is destroyed";

pub struct Decision<'a> {
    pub before: State,
    pub after: State,
    pub conversion: Option<Conversion>,
    /// The blocks that ask for the difference, the main one first. Empty when there is none.
    pub causes: Vec<Block<'a>>,
    /// The blocks that do not get their way, and why.
    pub obstacles: Vec<(Block<'a>, String)>,
    /// One of the obstacles is a gap in the config, and nothing about the instance.
    pub is_underspecified: bool,
}

/// `quote` is the answer for the conversion, once it has been asked for.
pub fn decide<'a>(instance: &Instance, wanted: &Wanted<'a>, quote: Option<&Quote>) -> Decision<'a> {
    let mut decision = Decision::unchanged(instance);
    if let Some(claim) = wanted
        .charge_type
        .filter(|claim| claim.value != instance.charge_type)
    {
        decision.convert(instance, wanted, claim, quote);
    }
    if let Some(claim) = wanted.renewal {
        decision.set_renewal(instance, claim, wanted.renewal_period.is_some());
    }
    if let Some(claim) = wanted.renewal_period {
        decision.set_period(instance, claim);
    }
    if decision.conversion.is_none() {
        decision
            .causes
            .sort_by_key(|block| std::cmp::Reverse(block.rank()));
    }
    // A resource is met whole or not at all.
    match decision
        .obstacles
        .iter()
        .find(|(block, _)| matches!(block, Block::Resource(_)))
    {
        Some(obstacle) => Decision {
            obstacles: vec![obstacle.clone()],
            ..Decision::unchanged(instance)
        },
        None => decision,
    }
}

impl<'a> Decision<'a> {
    pub fn unchanged(instance: &Instance) -> Self {
        let state = State::of(instance, false);
        Self {
            before: state,
            after: state,
            conversion: None,
            causes: Vec::new(),
            obstacles: Vec::new(),
            is_underspecified: false,
        }
    }

    fn caused_by(&mut self, block: Block<'a>) {
        if !self.causes.iter().any(|cause| cause.is(block)) {
            self.causes.push(block);
        }
    }

    fn refuse(&mut self, block: Block<'a>, reason: impl Into<String>) {
        if !self.obstacles.iter().any(|(refused, _)| refused.is(block)) {
            self.obstacles.push((block, reason.into()));
        }
    }

    fn convert(
        &mut self,
        instance: &Instance,
        wanted: &Wanted<'a>,
        claim: Claim<'a, ChargeType>,
        quote: Option<&Quote>,
    ) {
        if let Some(reason) = why_not_convert(instance, wanted, claim) {
            return self.refuse(claim.block, reason);
        }
        let term = match (claim.value, wanted.purchase_months, wanted.renewal) {
            (ChargeType::Prepaid, Some(months), Some(renewal)) => Some(Term {
                months: months.value,
                renewal: renewal.value,
            }),
            (ChargeType::Prepaid, months, _) => {
                self.is_underspecified = true;
                let missing = if months.is_none() {
                    "purchase_months"
                } else {
                    "renewal"
                };
                return self.refuse(
                    claim.block,
                    format!("converting it to prepaid needs `{missing}`"),
                );
            }
            _ => None,
        };
        if let Some(Quote::Refused(reason)) = quote {
            return self.refuse(
                claim.block,
                format!("the cloud refuses to convert it: {reason}"),
            );
        }
        let data_disks = instance.kind.abilities().has_data_disks
            && wanted.convert_data_disks.is_some_and(|claim| claim.value);
        self.conversion = Some(Conversion { term, data_disks });
        self.after = State {
            charge_type: claim.value,
            renewal: None,
            renewal_period: None,
        };
        self.caused_by(claim.block);
        if let (Some(_), Some(months)) = (term, wanted.purchase_months) {
            self.caused_by(months.block);
        }
    }

    /// Why no renewal setting can be changed at all.
    fn why_frozen(&self, instance: &Instance) -> Option<String> {
        if !self.after.charge_type.has_term() {
            Some(format!(
                "only a prepaid instance renews, and its charge type is {}",
                self.after.charge_type
            ))
        } else {
            instance.isolated.then(|| ISOLATED.to_owned())
        }
    }

    fn set_renewal(&mut self, instance: &Instance, claim: Claim<'a, Renewal>, sets_period: bool) {
        if self.after.renewal == Some(claim.value) {
            return;
        }
        let is_unlisted = instance.listing.is_none() && self.conversion.is_none();
        let reason = self.why_frozen(instance).or_else(|| {
            let reason = if instance.charge_type == ChargeType::Underwritten && claim.value != Renewal::Auto {
                "it is underwritten, and so accepts only automatic renewal"
            } else if instance.kind == Kind::Database && claim.value == Renewal::Expire && is_unlisted {
                "billing does not list it, so \"expire\" could not be told from \"manual\" afterwards"
            } else if !sets_period && instance.listing.as_ref().is_some_and(|listing| listing.has_foreign_period) {
                "its renewal period cannot be sent back, so would be lost; set `renewal_period` too"
            } else {
                return None;
            };
            Some(reason.to_owned())
        });
        if let Some(reason) = reason {
            return self.refuse(claim.block, reason);
        }
        self.after.renewal = Some(claim.value);
        self.caused_by(claim.block);
    }

    fn set_period(&mut self, instance: &Instance, claim: Claim<'a, Period>) {
        let differs = self.conversion.is_some() || instance.period() != Some(claim.value);
        let reason = self.why_frozen(instance).or_else(|| {
            let reason = if instance.listing.is_none() && self.conversion.is_none() {
                "billing does not list it, and only billing can set a renewal period"
            } else if self.after.renewal.is_none() {
                "it has no renewal setting to keep; set `renewal` too"
            } else {
                return None;
            };
            Some(reason.to_owned())
        });
        if let Some(reason) = reason.filter(|_| differs) {
            return self.refuse(claim.block, reason);
        }
        self.before.renewal_period = instance.period();
        self.after.renewal_period = Some(claim.value);
        if differs {
            self.caused_by(claim.block);
        }
    }
}

fn why_not_convert(
    instance: &Instance,
    wanted: &Wanted,
    claim: Claim<ChargeType>,
) -> Option<String> {
    let (from, to) = (instance.charge_type, claim.value);
    let renewers = [
        wanted.renewal.map(|claim| claim.block),
        wanted.renewal_period.map(|claim| claim.block),
    ];
    let needs_term = renewers
        .into_iter()
        .flatten()
        .find(|block| to == ChargeType::Postpaid && block.rank() >= claim.block.rank());
    if instance.isolated {
        Some(ISOLATED.to_owned())
    } else if !instance.kind.abilities().converts_to.contains(&to) {
        Some(format!("a {} cannot be converted to {to}", instance.kind))
    } else if !matches!(from, ChargeType::Prepaid | ChargeType::Postpaid) {
        Some(format!(
            "its charge type is {from}, which cannot be converted"
        ))
    } else if let Some(reason) = instance.unconvertible {
        Some(format!("{reason}, so it cannot be converted"))
    } else {
        needs_term.map(|block| {
            format!(
                "{} sets its renewal, which only a prepaid instance has",
                block.name()
            )
        })
    }
}
