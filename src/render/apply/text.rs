//! The results of an apply, for a terminal.

use crate::apply::{Outcome, Report, is_complete};
use crate::plan::{Change, Plan};
use crate::render::plan::groups::gather;
use crate::render::screen::{BOLD, DIM, GREEN, PLAIN, RED, Screen, YELLOW};
use crate::text::count;

const SUCCESSES_SHOWN: usize = 20;

const OUTCOMES: [(Outcome, &str, anstyle::Style); 5] = [
    (Outcome::Applied, "Applied", GREEN),
    (Outcome::Already, "Already done", PLAIN),
    (Outcome::NotAttempted, "Not attempted", YELLOW),
    (Outcome::Failed, "Failed", RED),
    (Outcome::Unknown, "Unknown", RED),
];

/// `results` has one for each change, in order.
pub fn text(plan: &Plan, results: &[Report]) -> String {
    let mut screen = Screen::default();
    let mut counts = Vec::new();
    for (outcome, title, style) in OUTCOMES {
        let reports: Vec<(&Report, &Change)> = (results.iter().zip(&plan.changes))
            .filter(|(report, _)| report.outcome == outcome)
            .collect();
        if reports.is_empty() {
            continue;
        }
        counts.push(format!("{} {}", reports.len(), title.to_lowercase()));
        screen.heading(style, title, reports.len());
        if outcome.is_success() {
            successes(&mut screen, reports)
        } else {
            troubles(&mut screen, reports.iter().map(|(report, _)| *report))
        }
    }
    let notes = super::document::notes(results);
    screen.list(DIM, "Notes", notes.map(|note| format!("  {note}")));
    if !plan.blocked.is_empty() {
        counts.push(format!("{} blocked", plan.blocked.len()));
    }
    let (style, verdict) = if is_complete(plan, results) {
        (GREEN, "complete")
    } else {
        (RED, "incomplete")
    };
    let place = if plan.sandbox { " in the sandbox" } else { "" };
    let counts = if counts.is_empty() {
        "nothing to do".to_owned()
    } else {
        counts.join(", ")
    };
    screen.gap();
    screen.line(style.bold(), &format!("Apply {verdict}{place}: {counts}."));
    screen.finish()
}

/// Every order is shown, however many flags there are.
fn successes(screen: &mut Screen, mut reports: Vec<(&Report, &Change)>) {
    reports.sort_by_key(|(report, _)| !report.has_ordered() && report.message.is_none());
    let shown = reports
        .iter()
        .filter(|(report, _)| report.has_ordered() || report.message.is_some())
        .count()
        .max(SUCCESSES_SHOWN);
    for (report, Change { after, .. }) in reports.iter().take(shown) {
        let verb = if report.converted {
            "converted to"
        } else {
            "now"
        };
        let renewed = (report.renewed_months > 0).then(|| {
            format!(
                ", renewed for {}",
                count(report.renewed_months.into(), "month")
            )
        });
        let paid = (report.paid.as_ref()).map(|paid| format!("; paid {paid}"));
        let orders = (!report.order_ids.is_empty())
            .then(|| format!(" (order {})", report.order_ids.join(", ")));
        let more: String = [renewed, paid, orders].into_iter().flatten().collect();
        screen.line(
            PLAIN,
            &format!("  {}: {verb} {after}{more}", subject(report)),
        );
        let hints = report.hints.iter().map(|hint| format!("hint: {hint}"));
        (report.message.iter().cloned().chain(hints))
            .for_each(|remark| screen.line(YELLOW, &format!("    {remark}")));
    }
    screen.rest("  ", reports.len(), shown);
}

fn troubles<'a>(screen: &mut Screen, reports: impl Iterator<Item = &'a Report>) {
    for group in gather(reports, |report| (&report.message, &report.request_id)) {
        screen.lines(BOLD, group.iter().map(|it| format!("  {}", subject(it))));
        let Some(first) = group.first() else { continue };
        let message = first.message.as_deref().unwrap_or_default();
        let request = (first.request_id.as_ref()).filter(|id| !message.contains(id.as_str()));
        let request = request.map_or_else(String::new, |id| format!(" (request id {id})"));
        screen.line(PLAIN, &format!("    {message}{request}"));
        let hints = first.hints.iter().map(|hint| format!("    hint: {hint}"));
        screen.lines(PLAIN, hints);
    }
}

fn subject(report: &Report) -> String {
    let mut subject = report.address.clone();
    if !subject.contains(&report.id) {
        subject += &format!(" {}", report.id);
    }
    if !report.name.is_empty() {
        subject += &format!(" \"{}\"", report.name);
    }
    subject
}
