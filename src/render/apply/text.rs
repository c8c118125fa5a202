//! The results of an apply, for a terminal.

use crate::apply::{Outcome, Report, is_complete};
use crate::plan::{Change, Plan};
use crate::render::pieces::{led_by, only_if, or_blank, quoted};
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
    screen.list(DIM, "Notes", notes.cloned());
    if !plan.blocked.is_empty() {
        counts.push(format!("{} blocked", plan.blocked.len()));
    }
    let (style, verdict) = if is_complete(plan, results) {
        (GREEN, "complete")
    } else {
        (RED, "incomplete")
    };
    if counts.is_empty() {
        counts.push("nothing to do".to_owned());
    }
    let place = only_if(plan.sandbox, " in the sandbox");
    let summary = format!("Apply {verdict}{place}: {}.", counts.join(", "));
    screen.gap().line(style.bold(), summary);
    screen.finish()
}

/// Every order is shown, however many flags there are.
fn successes(screen: &mut Screen, mut reports: Vec<(&Report, &Change)>) {
    let is_plain = |(it, _): &(&Report, &Change)| !it.has_ordered() && it.message.is_none();
    reports.sort_by_key(is_plain);
    let shown = SUCCESSES_SHOWN.max(reports.partition_point(|it| !is_plain(it)));
    for (report, Change { after, .. }) in reports.iter().take(shown) {
        let verb = if report.converted {
            "converted to"
        } else {
            "now"
        };
        let months = count(report.renewed_months.into(), "month");
        let renewed = led_by(
            ", renewed for ",
            (report.renewed_months > 0).then_some(months),
        );
        let paid = led_by("; paid ", report.paid.as_ref());
        let orders = format!(" (order {})", report.order_ids.join(", "));
        let orders = only_if(!report.order_ids.is_empty(), &orders);
        let result = format!("{verb} {after}{renewed}{paid}{orders}");
        screen.line(PLAIN, format!("  {}: {result}", subject(report)));
        screen.lines(YELLOW, "    ", &report.message);
        screen.lines(YELLOW, "    hint: ", &report.hints);
    }
    screen.rest("  ", reports.len(), shown);
}

fn troubles<'a>(screen: &mut Screen, reports: impl Iterator<Item = &'a Report>) {
    for group in gather(reports, |report| (&report.message, &report.request_id)) {
        screen.lines(BOLD, "  ", group.iter().map(|it| subject(it)));
        let Some(first) = group.first() else { continue };
        let message = first.message.as_deref().unwrap_or_default();
        let request = (first.request_id.as_ref()).filter(|id| !message.contains(id.as_str()));
        let request = or_blank(request.map(|id| format!(" (request id {id})")));
        screen.line(PLAIN, format!("    {message}{request}"));
        screen.lines(PLAIN, "    hint: ", &first.hints);
    }
}

fn subject(report: &Report) -> String {
    let id = Some(&report.id).filter(|id| !report.address.contains(*id));
    report.address.clone() + &led_by(" ", id) + &quoted(&report.name)
}
