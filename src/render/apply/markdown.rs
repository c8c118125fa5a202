//! The results of an apply, for the request that was merged. What needs someone comes first.

use std::collections::BTreeSet;

use crate::apply::{Outcome, Report};
use crate::plan::{Change, Plan};
use crate::render::comment::{Origin, difference};
use crate::render::markdown::{code, lines, named, prose, row};
use crate::render::outline::Weight::{self, Routine, Weighty};
use crate::render::outline::{Outline, Part};
use crate::render::pieces::only_if;
use crate::render::plan::phrases::amounts;

const TROUBLES: [(Outcome, &str); 3] = [
    (Outcome::Unknown, "Unknown"),
    (Outcome::Failed, "Failed"),
    (Outcome::NotAttempted, "Left"),
];

/// `results` has one for each change, in order.
pub fn markdown<'a>(origin: &Origin, plan: &'a Plan, results: &'a [Report]) -> Outline<'a> {
    let all = || results.iter().zip(&plan.changes);
    let with = |outcome| all().filter(move |(report, _)| report.outcome == outcome);
    let trouble = |report: &Report, change: &Change| {
        let message = prose(report.message.as_deref().unwrap_or_default());
        lines([message, payment(report, change)])
    };
    let troubled = |(outcome, title)| table((title, Weighty), with(outcome), ("Why", trouble));
    let mut parts = Vec::from(TROUBLES.map(troubled));
    parts.push(Part::obstacles("Blocked", Weighty, &plan.blocked));
    let hints: BTreeSet<&String> = results.iter().flat_map(|report| &report.hints).collect();
    parts.push(Part::advice("What to do next", hints));
    let (orders, flags): (Vec<_>, Vec<_>) =
        with(Outcome::Applied).partition(|(_, change)| change.has_orders());
    let asker: (_, fn(&Report, &Change) -> _) = ("Asked for by", |it, _| prose(&it.address));
    let notes = super::document::notes(results);
    parts.extend([
        table(("Orders", Weighty), orders, ("Payment", payment)),
        table(("Settings applied", Routine), flags, asker),
        table(("Already done", Routine), with(Outcome::Already), asker),
        Part::list("Notes on what went unchecked", Routine, notes),
    ]);

    let successes = [
        (Outcome::Applied, "Applied"),
        (Outcome::Already, "Already done"),
    ];
    let counts = (successes.into_iter().chain(TROUBLES))
        .map(|(outcome, title)| (with(outcome).count(), title))
        .chain([(plan.blocked.len(), "Blocked")])
        .filter(|(number, _)| *number > 0)
        .map(|(number, title)| format!("{number} {}", title.to_lowercase()));
    let head = origin.head("Apply", &Vec::from_iter(counts).join(", "));
    Outline::new(format!("{head}\n{}\n", spending(plan, results)), parts)
}

fn table<'a>(
    (title, weight): (&str, Weight),
    results: impl IntoIterator<Item = (&'a Report, &'a Change)>,
    (last, cell): (&str, fn(&Report, &Change) -> String),
) -> Part<'a> {
    let rows = results.into_iter().map(|(report, change)| {
        let instance = named(&report.id, &report.name);
        row([instance, difference(change), cell(report, change)])
    });
    Part::table(title, weight, &["Instance", "Change", last], rows)
}

fn payment(report: &Report, change: &Change) -> String {
    let amount = match (&report.paid, &change.cost) {
        (Some(paid), _) => Some(format!("paid {paid}")),
        (None, Some(cost)) if report.has_ordered() => Some(format!(
            "planned at {cost}; the payment was not read from billing"
        )),
        (None, _) => None,
    };
    let orders = (report.order_ids.iter()).map(|id| format!("order {}", code(id)));
    lines(amount.as_deref().map(prose).into_iter().chain(orders))
}

/// Never says that nothing was paid while an order's outcome or price is open.
fn spending(plan: &Plan, results: &[Report]) -> String {
    let payments = results.iter().filter_map(|report| report.paid.as_ref());
    let totals = prose(&amounts(payments, false));
    let is_open = results.iter().zip(&plan.changes).any(|(report, change)| {
        let is_unpriced = report.has_ordered() && report.paid.is_none();
        change.is_purchase() && (report.outcome == Outcome::Unknown || is_unpriced)
    });
    let place = only_if(plan.sandbox, " in the sandbox");
    match (totals.is_empty(), is_open) {
        (true, false) => format!("Nothing was paid{place}."),
        (true, true) => format!("**What was paid{place} is not known.**"),
        (false, false) => format!("**Paid {totals}{place}.**"),
        (false, true) => format!("**Paid at least {totals}{place}.**"),
    }
}
