//! The results of an apply, for the request that was merged. What needs someone comes first.

use std::collections::BTreeSet;

use crate::apply::{Outcome, Report};
use crate::model::Money;
use crate::plan::{Change, Plan};
use crate::render::comment::{Origin, difference};
use crate::render::markdown::{code, lines, named, prose, row};
use crate::render::outline::{Outline, Part, Weight};

const TROUBLES: [(Outcome, &str); 3] = [
    (Outcome::Unknown, "Unknown"),
    (Outcome::Failed, "Failed"),
    (Outcome::NotAttempted, "Left"),
];

/// `results` has one for each change, in order. `wrap` makes the comment of the text.
pub fn markdown(
    origin: &Origin,
    plan: &Plan,
    results: &[Report],
    max_bytes: usize,
    wrap: impl Fn(&str) -> String,
) -> String {
    let all = || results.iter().zip(&plan.changes);
    let with = |outcome| all().filter(move |(report, _)| report.outcome == outcome);
    let table = |title,
                 weight,
                 last,
                 results: Vec<(&Report, &Change)>,
                 cell: fn(&Report, &Change) -> String| {
        let line = |(report, change): (&Report, &Change)| {
            row([
                named(&report.id, &report.name),
                difference(change),
                cell(report, change),
            ])
        };
        Part::table(
            title,
            weight,
            &["Instance", "Change", last],
            results.into_iter().map(line),
        )
    };
    let trouble = |report: &Report, change: &Change| {
        lines([
            prose(report.message.as_deref().unwrap_or_default()),
            payment(report, change),
        ])
    };
    let mut parts = Vec::from(TROUBLES.map(|(outcome, title)| {
        table(
            title,
            Weight::Weighty,
            "Why",
            with(outcome).collect(),
            trouble,
        )
    }));
    parts.push(Part::obstacles("Blocked", Weight::Weighty, &plan.blocked));
    let hints: BTreeSet<&String> = results.iter().flat_map(|report| &report.hints).collect();
    parts.push(Part::advice("What to do next", hints));
    let (orders, flags) = with(Outcome::Applied).partition(|(_, change)| change.has_orders());
    let address = |report: &Report, _: &Change| prose(&report.address);
    let notes: BTreeSet<&String> = results.iter().flat_map(|report| &report.notes).collect();
    parts.extend([
        table("Orders", Weight::Weighty, "Payment", orders, payment),
        table(
            "Settings applied",
            Weight::Routine,
            "Asked for by",
            flags,
            address,
        ),
        table(
            "Already done",
            Weight::Routine,
            "Asked for by",
            with(Outcome::Already).collect(),
            address,
        ),
        Part::list("Notes on what went unchecked", Weight::Routine, notes),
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
    let outline = Outline {
        head: format!(
            "{}\n{}\n",
            origin.head("Apply", &Vec::from_iter(counts).join(", ")),
            spending(plan, results)
        ),
        parts,
        foot: String::new(),
    };
    outline.within(max_bytes, |text, _| wrap(text))
}

fn payment(report: &Report, change: &Change) -> String {
    let amount = match (&report.paid, &change.cost) {
        (Some(paid), _) => Some(format!("paid {paid}")),
        (None, Some(cost)) if report.has_ordered() => Some(format!(
            "planned at {cost}; the payment was not read from billing"
        )),
        (None, _) => None,
    };
    let orders = report
        .order_ids
        .iter()
        .map(|id| format!("order {}", code(id)));
    lines(amount.as_deref().map(prose).into_iter().chain(orders))
}

/// Never says that nothing was paid while an order's outcome or price is open.
fn spending(plan: &Plan, results: &[Report]) -> String {
    let payments = || results.iter().filter_map(|report| report.paid.as_ref());
    let currencies: BTreeSet<&str> = payments().map(|paid| paid.currency.as_str()).collect();
    let totals = currencies
        .into_iter()
        .map(|currency| Money::total(payments(), currency).to_string());
    let totals = prose(&Vec::from_iter(totals).join(" and "));
    let is_open = results.iter().zip(&plan.changes).any(|(report, change)| {
        let is_unpriced = report.has_ordered() && report.paid.is_none();
        change.is_purchase() && (report.outcome == Outcome::Unknown || is_unpriced)
    });
    let place = if plan.sandbox { " in the sandbox" } else { "" };
    match (totals.is_empty(), is_open) {
        (true, false) => format!("Nothing was paid{place}."),
        (true, true) => format!("**What was paid{place} is not known.**"),
        (false, false) => format!("**Paid {totals}{place}.**"),
        (false, true) => format!("**Paid at least {totals}{place}.**"),
    }
}
