//! What one instance should become, and what the cloud would refuse.

use jiff::Timestamp;

use super::obstacles::{ISOLATED, why_not_convert, why_not_extend};
use super::resolve::{Block, Claim, Resolver, Wanted};
use super::{Extension, Installment, Quotes, State};
use crate::diagnostic::Diagnostic;
use crate::model::{
    ChargeType, Conversion, Deadline, Instance, Period, Quote, Renewal, Site, Term, add_months,
    terms_to_reach,
};

/// An instance, and all that the decision on it depends on.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub resolver: &'a Resolver<'a>,
    pub account: usize,
    pub instance: &'a Instance,
    pub site: Site,
    /// Empty until they have been asked for.
    pub quotes: &'a Quotes,
    /// Why nothing may be bought.
    pub objection: Option<&'a str>,
}

impl<'a> Case<'a> {
    pub fn account_id(self) -> &'a str {
        self.resolver.account_id(self.account)
    }

    /// The one that it is attached to.
    pub fn machine(self) -> Option<&'a Instance> {
        self.resolver.machine_of(self.account, self.instance)
    }

    pub fn wanted(self) -> Result<Wanted<'a>, Diagnostic> {
        self.resolver.wanted(self.account, self.instance)
    }

    /// The next plan would convert such a disk back, so one of its terms would be paid for nothing.
    fn why_not_take_disks(self, to: ChargeType) -> Option<String> {
        self.instance.data_disks.iter().find_map(|id| {
            let instance = self.resolver.instance(self.account, id)?;
            let claim = Self { instance, ..self }.wanted().ok()?.charge_type?;
            let (block, kept) = (claim.block.name(), claim.value);
            (kept != to && kept == instance.charge_type).then(|| {
                format!("`convert_data_disks` would convert {id}, which {block} keeps {kept}")
            })
        })
    }
}

pub struct Decision<'a> {
    pub before: State,
    pub after: State,
    pub conversion: Option<Conversion>,
    pub extension: Option<Extension>,
    /// The blocks that ask for the difference, the main one first. Empty when there is none.
    pub causes: Vec<Block<'a>>,
    /// The blocks that do not get their way, and why.
    pub obstacles: Vec<(Block<'a>, String)>,
    /// One of the obstacles is a gap in the config, and nothing about the instance.
    pub is_underspecified: bool,
    /// One of the obstacles is nothing about the instance, so not even a policy may pass over it.
    pub has_failed: bool,
    /// A disk that its machine's order converts.
    pub is_carried: bool,
}

pub fn decide<'a>(case: Case, wanted: &Wanted<'a>) -> Decision<'a> {
    let instance = case.instance;
    let mut decision = Decision::unchanged(instance);
    let differs = |claim: &Claim<ChargeType>| claim.value != instance.charge_type;
    if let Some(claim) = wanted.charge_type.filter(differs) {
        decision.convert(case, wanted, claim);
    }
    if let Some((claim, product)) = wanted.withheld.filter(differs).zip(instance.known_as) {
        let noun = product.noun;
        let reason = format!("a policy converts a {noun} only if its `match.products` names it");
        decision.refuse(claim.block, reason);
    }
    if let Some(claim) = wanted.paid_through {
        decision.extend(case, wanted, claim);
    }
    if let Some(claim) = wanted.renewal {
        decision.set_renewal(instance, claim, wanted.renewal_period.is_some());
    }
    if let Some(claim) = wanted.renewal_period {
        decision.set_period(instance, claim);
    } else if decision.extension.is_some() && decision.conversion.is_none() {
        // An order can reset it.
        let kept = instance.period().filter(|period| period.is_settable());
        decision.before.renewal_period = kept;
        decision.after.renewal_period = kept;
    }
    if !decision.has_orders() {
        let lapser = wanted.renewal.filter(|_| decision.risks_lapse());
        let is_lapser = |block: &Block| lapser.is_some_and(|claim| claim.block.is(*block));
        (decision.causes).sort_by_key(|block| std::cmp::Reverse((is_lapser(block), block.rank())));
    }
    // A resource is met whole or not at all.
    match decision.obstacles.iter().find(|it| it.0.is_resource()) {
        Some((block, reason)) => Decision::refused(instance, *block, reason.clone()),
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
            extension: None,
            has_failed: false,
            is_carried: false,
            causes: Vec::new(),
            obstacles: Vec::new(),
            is_underspecified: false,
        }
    }

    pub fn refused(instance: &Instance, block: Block<'a>, reason: String) -> Self {
        let mut decision = Self::unchanged(instance);
        decision.refuse(block, reason);
        decision
    }

    pub fn has_orders(&self) -> bool {
        self.conversion.is_some() || self.extension.is_some()
    }

    /// Taken off automatic renewal, set to expire, or made prepaid without automatic renewal.
    pub fn risks_lapse(&self) -> bool {
        let Self { before, after, .. } = self;
        match after.renewal {
            None | Some(Renewal::Auto) => false,
            Some(Renewal::Expire) => before.renewal != after.renewal,
            Some(Renewal::Manual) => {
                before.renewal == Some(Renewal::Auto) || !before.charge_type.has_term()
            }
        }
    }

    /// The period that each renewal will pay for, if that is more than it pays for now.
    pub fn commitment(&self, instance: &Instance) -> Option<Period> {
        let Self { before, after, .. } = self;
        let is_turned_on = after.renewal == Some(Renewal::Auto) && before.renewal != after.renewal;
        let kept = instance.period().filter(|_| is_turned_on);
        let so_far = before.renewal_period.filter(|_| !is_turned_on);
        (after.renewal_period.or(kept)).filter(|period| *period > so_far.unwrap_or(Period::MONTH))
    }

    /// Whether the cloud's answers allow the order.
    fn may_order<'q>(
        &mut self,
        block: Block<'a>,
        verb: &str,
        objection: Option<&str>,
        mut quotes: impl Iterator<Item = &'q Quote>,
    ) -> bool {
        let refusal = quotes.find_map(|quote| match quote {
            Quote::Refused(reason) => Some((false, format!("the cloud refuses to {verb} it: {reason}"))),
            Quote::Failed(reason) => Some((true, format!("the cloud will not price it, so it is not known whether it would {verb} it: {reason}"))),
            Quote::Price(_) | Quote::Unknown(_) => None,
        });
        let Some((has_failed, reason)) = objection.map(|it| (true, it.to_owned())).or(refusal)
        else {
            return true;
        };
        self.has_failed |= has_failed;
        self.refuse(block, reason);
        false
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

    fn convert(&mut self, case: Case, wanted: &Wanted<'a>, claim: Claim<'a, ChargeType>) {
        if let Some(reason) = why_not_convert(case.instance, wanted, claim, case.site) {
            return self.refuse(claim.block, reason);
        }
        let term = match (claim.value, wanted.purchase_months, wanted.renewal) {
            (ChargeType::Prepaid, Some(months), Some(renewal)) => Some(Term {
                months: months.value,
                renewal: renewal.value,
            }),
            (ChargeType::Prepaid, months, _) => {
                self.is_underspecified = true;
                let missing = months.map_or("purchase_months", |_| "renewal");
                let reason = format!("converting it to prepaid needs `{missing}`");
                return self.refuse(claim.block, reason);
            }
            _ => None,
        };
        let data_disks = case.instance.is(|it| it.has_data_disks) && wanted.converts_disks();
        if let Some(reason) = case.why_not_take_disks(claim.value).filter(|_| data_disks) {
            return self.refuse(claim.block, reason);
        }
        let objection = case.objection.filter(|_| term.is_some());
        let quotes = case.quotes.conversion.iter();
        if !self.may_order(claim.block, "convert", objection, quotes) {
            return;
        }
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

    fn extend(&mut self, case: Case, wanted: &Wanted<'a>, claim: Claim<'a, Deadline>) {
        let instance = case.instance;
        let from = match self.conversion.and_then(|conversion| conversion.term) {
            Some(term) => Some(add_months(case.resolver.now, term.months.into())),
            None => instance.expires,
        };
        let goal = claim.value.start();
        if from.is_some_and(|from| from >= goal) {
            return;
        }
        if let Some(reason) = why_not_extend(instance, wanted, self.after.charge_type, case.site) {
            return self.refuse(claim.block, reason);
        }
        let Some(from) = from else {
            return self.refuse(claim.block, "the cloud does not say when it expires");
        };
        let from = Timestamp::from_second(from.as_second()).unwrap_or(from);
        let (terms, expires_after) = terms_to_reach(from, goal);
        let quote = |months: &u8| case.quotes.renewals.get(months);
        let quotes = terms.iter().filter_map(quote);
        if !self.may_order(claim.block, "renew", case.objection, quotes) {
            return;
        }
        let orders = terms.iter().map(|months| Installment {
            months: *months,
            cost: quote(months).and_then(Quote::price).cloned(),
        });
        self.extension = Some(Extension {
            months: terms.iter().map(|months| u16::from(*months)).sum(),
            expires_after,
            paid_through: goal,
            orders: orders.collect(),
            rescue: instance.isolated,
        });
        self.caused_by(claim.block);
    }

    /// Why no renewal setting can be changed at all.
    fn why_frozen(&self, instance: &Instance) -> Option<String> {
        if !self.after.charge_type.has_term() {
            Some(format!(
                "only a prepaid instance renews, and its charge type is {}",
                self.after.charge_type
            ))
        } else {
            (instance.isolated && self.extension.is_none()).then(|| ISOLATED.to_owned())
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
            } else if is_unlisted && instance.is(|product| product.sizes.flags.is_none()) {
                "billing does not list it at the moment, and only billing can set its renewal; plan again later"
            } else if instance.is(|product| product.blurs_expire) && claim.value == Renewal::Expire && is_unlisted {
                "billing does not list it, so \"expire\" could not be told from \"manual\" afterwards"
            } else if !sets_period && instance.has_foreign_period() {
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
