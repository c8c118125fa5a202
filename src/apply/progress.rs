//! Where an instance stands between a change's `before` and `after`. No I/O.

use crate::model::{CALENDAR_SLACK, Instance, Order, Renewal, Term, terms_to_reach};
use crate::plan::{Change, State};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Untouched,
    /// Some order has shown, and further orders or the renewal settings are still to come.
    Partly,
    Done,
    Diverged,
    /// It cannot be told for now, for this reason.
    Unsure(&'static str),
}

/// What has to be ordered next, going by the instance alone, so that any run comes to the same answer.
pub fn next_order(change: &Change, instance: &Instance) -> Option<Order> {
    if instance.charge_type != change.after.charge_type {
        return change.conversion.map(Order::Convert);
    }
    Some(Order::Renew(Term {
        months: *terms_due(change, instance)?.first()?,
        renewal: change.after.renewal?,
    }))
}

/// The months of each renewal that is still needed.
pub fn terms_due(change: &Change, instance: &Instance) -> Option<Vec<u8>> {
    let extension = change.extension.as_ref()?;
    // Once the planned months are there, a day's difference in the calendar buys no more.
    let about_planned = extension.expires_after.checked_sub(CALENDAR_SLACK).ok()?;
    Some(terms_to_reach(instance.expires?, extension.paid_through.min(about_planned)).0)
}

pub fn progress(change: &Change, instance: &Instance) -> Progress {
    let (before, after) = (change.before, change.after);
    let state = State::of(instance, after.renewal_period.is_some());
    let is_rescue = change.extension.as_ref().is_some_and(|it| it.rescue);
    let has_moved = match change.conversion {
        Some(_) => state.charge_type == after.charge_type,
        None => change.extension.is_some() && instance.expires > change.expires,
    };
    let needs_billing = (instance.may_be_on_expire() && before.renewal == Some(Renewal::Expire))
        || before.renewal_period.is_some()
        || change.commitment;
    let is_unlisted = instance.listing.is_none() && state.charge_type.has_term();
    let has_other_term = match change.extension {
        Some(_) => instance.expires < change.expires,
        None => change.ends_term() && instance.expires > change.expires,
    };
    if is_unlisted && needs_billing && change.conversion.is_none() {
        Progress::Unsure("billing does not list it at the moment")
    } else if is_rescue && instance.isolated && has_moved {
        Progress::Unsure("it is renewed, and still shows as isolated")
    } else if change.extension.is_some() && has_moved && instance.expires.is_none() {
        Progress::Unsure("it does not show its expiry yet")
    } else if has_other_term {
        Progress::Diverged
    } else if state == after && next_order(change, instance).is_none() {
        Progress::Done
    } else if instance.isolated && !is_rescue {
        Progress::Diverged
    } else if has_moved
        && state.charge_type == after.charge_type
        && may_be_left_by_order(change, instance)
    {
        Progress::Partly
    } else if state == before {
        Progress::Untouched
    } else {
        Progress::Diverged
    }
}

/// Whether its renewal setting is one that our own order could have left.
fn may_be_left_by_order(change: &Change, instance: &Instance) -> bool {
    let wanted = change.after.renewal;
    let is_carried = wanted.is_some_and(|flag| instance.is(|it| it.order_flags.contains(&flag)));
    let may_be_reset = !is_carried || change.extension.is_some();
    instance.renewal == wanted
        || (may_be_reset
            && [Some(Renewal::Manual), change.before.renewal].contains(&instance.renewal))
}

pub fn divergence(change: &Change, instance: &Instance) -> String {
    let state = State::of(instance, change.after.renewal_period.is_some());
    if instance.isolated && change.extension.as_ref().is_none_or(|it| !it.rescue) {
        "it has been isolated".to_owned()
    } else if state != change.before {
        let Change { before, after, .. } = change;
        format!("it is now {state}, where the plan found {before} and wants {after}")
    } else if change.ends_term() {
        "it has been renewed, so a longer term would be ended".to_owned()
    } else {
        "it now expires earlier than the plan found".to_owned()
    }
}
