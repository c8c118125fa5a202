//! Why one instance gets its settings. These keys are a promise; see `docs/formats.md`.

use jiff::Timestamp;
use serde::Serialize;

use super::resolve::{Block, Resolver, Wanted};
use super::{Plan, State, basis};
use crate::config::{Policy, Settings};
use crate::diagnostic::Diagnostic;
use crate::model::{Instance, Renewal, billing_day};

#[derive(Serialize)]
pub struct Explanation {
    format_version: u32,
    pub id: String,
    pub name: String,
    pub account: String,
    pub now: State,
    pub expires: Option<Timestamp>,
    pub settings: Vec<Setting>,
    pub ruled_out: Vec<RuledOut>,
    /// What blocks the plan for it, what the plan skips, and what it warns of.
    pub problems: Vec<String>,
    pub at_expiry: String,
}

#[derive(Serialize)]
pub struct Setting {
    pub name: &'static str,
    /// `None` leaves it alone.
    pub decided_by: Option<Vote>,
    pub losers: Vec<Vote>,
}

#[derive(Serialize)]
pub struct Vote {
    pub block: String,
    pub place: String,
    pub value: String,
    /// Why it loses, or that it comes from the disk's machine.
    pub reason: Option<&'static str>,
}

#[derive(Serialize)]
pub struct RuledOut {
    pub block: String,
    pub place: String,
    /// Such as `match.tags.env` or `where`.
    pub key: String,
    pub reason: String,
}

/// `plan` is of this instance alone, and `None` when no block speaks of it.
pub fn explain(
    resolver: &Resolver,
    account: usize,
    instance: &Instance,
    plan: Option<&Plan>,
) -> Result<Explanation, Diagnostic> {
    let (own, _) = resolver.own_and_lent(account, instance)?;
    let wanted = resolver.wanted(account, instance)?;
    let speaks = |policy: &Policy| (wanted.blocks.iter()).any(|it| it.is(Block::Policy(policy)));
    let silent = resolver.config.policies.iter().filter(|it| !speaks(it));
    let ruled_out = silent.map(|policy| {
        let is_reached = resolver.reaches(policy, account, instance);
        let (key, reason) = objection(policy, is_reached, instance, resolver.now);
        RuledOut {
            block: Block::Policy(policy).name(),
            place: policy.place.to_string(),
            key,
            reason,
        }
    });
    let problems = plan.into_iter().flat_map(|plan| {
        let obstacles = (plan.blocked.iter().chain(&plan.skipped))
            .map(|it| format!("{} is not met: {}", it.address, it.reason));
        let warnings = plan.warnings.iter().filter(|it| it.id.is_some());
        let warnings = warnings.filter(|it| it.message.contains(&instance.id));
        obstacles.chain(warnings.map(|it| it.message.clone()))
    });
    let (id, now) = (&instance.id, State::of(instance, true));
    let as_it_is = if instance.isolated {
        format!("{id} is isolated, and will be destroyed unless it is renewed.")
    } else {
        fate(now, instance.expires)
    };
    let at_expiry = match plan.and_then(|plan| plan.changes.first()) {
        Some(change) => {
            let mut after = change.after;
            after.renewal_period = after.renewal_period.or(instance.period());
            let once_applied = fate(after, change.expires_after());
            format!("As it is now, {as_it_is} Once the plan is applied, {once_applied}")
        }
        None => format!("As it is, {as_it_is}"),
    };
    Ok(Explanation {
        format_version: 1,
        id: instance.id.clone(),
        name: instance.name.clone(),
        account: resolver.account_id(account).to_owned(),
        now,
        expires: instance.expires,
        settings: settings(&wanted, &own, instance),
        ruled_out: ruled_out.collect(),
        problems: problems.collect(),
        at_expiry,
    })
}

fn settings(wanted: &Wanted, own: &[Block], instance: &Instance) -> Vec<Setting> {
    let is_own = |block: Block| own.iter().any(|it| it.is(block));
    // In the order of `Settings::written`.
    let winners = [
        wanted.charge_type.map(|it| it.block),
        wanted.purchase_months.map(|it| it.block),
        wanted.convert_data_disks.map(|it| it.block),
        (own.iter().copied()).find(|it| it.settings().include_disks.is_some()),
        wanted.paid_through.map(|it| it.block),
        wanted.renewal.map(|it| it.block),
        wanted.renewal_period.map(|it| it.block),
    ];
    let names = Settings::default().written().map(|(name, _)| name);
    let mut settings = Vec::new();
    for (index, (name, winner)) in names.into_iter().zip(winners).enumerate() {
        let vote = |block: Block, reason| {
            let written = block.settings().written().into_iter().nth(index)?.1?;
            Some(Vote {
                block: block.name(),
                place: written.place.to_string(),
                value: written.value,
                reason,
            })
        };
        let why_loses = |block: Block| match winner {
            _ if name == "charge_type" && is_own(block) && !block.may_convert(instance) => {
                "its `match.products` does not name this product"
            }
            Some(winner) if is_own(winner) && !is_own(block) => {
                "the disk's own block beats its machine's"
            }
            Some(Block::Resource(_)) => "a resource beats every policy",
            Some(winner) if winner.rank() == block.rank() => "it says the same",
            Some(_) => "its priority is lower",
            None => "it does not apply to this disk",
        };
        // What a machine says of its disks is no setting of theirs.
        let blocks = if name.ends_with("_disks") {
            own
        } else {
            &wanted.blocks
        };
        let losers = blocks.iter().copied();
        let losers = losers.filter(|it| winner.is_none_or(|winner| !winner.is(*it)));
        let lent = |block| (!is_own(block)).then_some("through `include_disks` of its machine");
        settings.push(Setting {
            name,
            decided_by: winner.and_then(|it| vote(it, lent(it))),
            losers: Vec::from_iter(losers.filter_map(|it| vote(it, Some(why_loses(it))))),
        });
    }
    settings
}

/// The first key that rules the instance out, and how.
fn objection(
    policy: &Policy,
    is_reached: bool,
    instance: &Instance,
    now: Timestamp,
) -> (String, String) {
    let Some(key) = policy.matcher.objection(instance).filter(|_| is_reached) else {
        let part = (policy.condition.as_ref()).and_then(|it| it.objection(instance, now));
        let falsehood = part.map_or("it is false".to_owned(), |it| format!("`{it}` is false"));
        let (key, reason) = match policy.matches(instance, now) {
            _ if !is_reached => ("provider", "it is for another account, or other regions"),
            Ok(false) => ("where", &*falsehood),
            _ => (
                "match.products",
                "a pay-as-you-go instance of this product is in view only where an order is asked for",
            ),
        };
        return (key.to_owned(), reason.to_owned());
    };
    let actual = match &*key {
        "types" => Some(instance.kind.to_string()),
        "products" => Some(instance.product().to_owned()),
        "regions" => instance.region.clone(),
        "projects" => basis::fact(instance, "project"),
        "names" => basis::fact(instance, "name"),
        tag => basis::fact(instance, tag),
    };
    let reason = actual.map_or("the instance has none".to_owned(), |it| {
        format!("the instance has {it:?}")
    });
    (format!("match.{key}"), reason)
}

fn fate(state: State, expires: Option<Timestamp>) -> String {
    let when = expires.map_or("at the end of its term".to_owned(), |it| {
        format!("on {}", billing_day(it))
    });
    let period = (state.renewal_period).map_or(String::new(), |it| format!(" for {it}"));
    match state.renewal {
        _ if !state.charge_type.has_term() => {
            "it does not expire: it is paid for as it runs.".to_owned()
        }
        Some(Renewal::Auto) => {
            format!("it renews automatically{period} {when}, if the balance covers that.")
        }
        Some(Renewal::Expire) => {
            format!("it expires {when} without a reminder, and is then destroyed.")
        }
        Some(Renewal::Manual) | None => {
            format!("it expires {when} unless someone renews it, and is then destroyed.")
        }
    }
}
