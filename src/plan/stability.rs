//! Looks ahead at the next runs. A `where` can stop matching because of its own policy's change.

use jiff::Timestamp;

use super::decide::{Case, Decision, decide};
use super::resolve::Block;
use crate::diagnostic::Diagnostic;
use crate::model::{Instance, Listing, Period, add_months};

/// Whether the next run would change the instance further. An error if a later run would undo this.
pub fn changes_again<'a>(case: Case<'a>, first: &Decision<'a>) -> Result<bool, Diagnostic> {
    let (resolver, now) = (case.resolver, case.resolver.now);
    let mut projected = project(case.instance, first, now);
    let mut history = vec![(touched(first), first.causes.first().copied())];
    // Each further run must touch an attribute of its own, so this ends within four.
    loop {
        let instance = &projected;
        let wanted = resolver
            .wanted(case.account, instance)
            .map_err(|mut error| {
                error.message.push_str(", once this plan is applied");
                error
            })?;
        let next = decide(Case { instance, ..case }, &wanted);
        let Some(undoer) = next.causes.first() else {
            return Ok(history.len() > 1);
        };
        let attributes = touched(&next);
        let overlaps = |earlier: &[bool; 4]| earlier.iter().zip(attributes).any(|(a, b)| *a && b);
        if let Some((_, doer)) = history.iter().find(|(earlier, _)| overlaps(earlier)) {
            return Err(seesaw(&instance.id, doer.unwrap_or(*undoer), *undoer));
        }
        projected = project(instance, &next, now);
        history.push((attributes, Some(*undoer)));
    }
}

fn touched(decision: &Decision) -> [bool; 4] {
    let Decision { before, after, .. } = decision;
    let ends_term = !after.charge_type.has_term();
    [
        before.charge_type != after.charge_type,
        before.renewal != after.renewal,
        before.renewal_period != after.renewal_period || ends_term,
        decision.extension.is_some() || ends_term,
    ]
}

/// The instance as the cloud would show it afterwards.
fn project(instance: &Instance, decision: &Decision, now: Timestamp) -> Instance {
    let mut next = Instance {
        charge_type: decision.after.charge_type,
        renewal: decision.after.renewal,
        ..instance.clone()
    };
    if let Some(conversion) = decision.conversion {
        next.expires = (conversion.term).map(|term| add_months(now, term.months.into()));
        next.listing = conversion.term.map(|_| Listing {
            product_code: instance.product().to_owned(),
            region_code: instance.region.clone(),
            period: Some(Period::MONTH),
            expires: next.expires,
            has_foreign_period: false,
        });
    }
    if let Some(extension) = &decision.extension {
        (next.expires, next.isolated) = (Some(extension.expires_after), false);
    }
    if let (Some(listing), Some(period)) = (&mut next.listing, decision.after.renewal_period) {
        listing.period = Some(period);
    }
    next
}

fn seesaw(id: &str, doer: Block, undoer: Block) -> Diagnostic {
    Diagnostic::error(format!("the config would undo its own change to {id} on a later run"))
        .at(doer.place(), "this changes it")
        .at(undoer.place(), "and then this changes it again")
        .hint("make `where` hold both before and after the change, or drop its test of what the policy sets")
}
