//! A check's findings for people. Its JSON is `check::Report`.

use super::pieces::only_if;
use super::screen::{BOLD, GREEN, PLAIN, RED, Screen, YELLOW};
use crate::check::{Kind, Report};
use crate::text::count;

/// `room` is the terminal's width, if there is one.
pub fn text(report: &Report, room: Option<usize>) -> String {
    let mut screen = Screen::within(room);
    for finding in &report.findings {
        let style = match finding.kind {
            Kind::Isolated | Kind::Overdue | Kind::Balance => RED,
            Kind::DiskLapses | Kind::Expiring | Kind::OpenOrder => YELLOW,
            Kind::Drift => PLAIN,
        };
        screen.paragraph(style, "- ", &finding.message);
    }
    let is_well = report.findings.is_empty() && is_whole(report);
    let style = if is_well { GREEN } else { BOLD };
    screen.gap().paragraph(style, "", &headline(report));
    screen.finish()
}

/// The lines of a chat message, the most important first. They hold foreign text, unescaped.
pub fn message(report: &Report) -> Vec<String> {
    let errors = report.errors.iter().map(|it| format!("- failed: {it}"));
    let findings = report.findings.iter().map(|it| format!("- {}", it.message));
    let first = format!("renewctl check: {}", headline(report));
    [first].into_iter().chain(errors).chain(findings).collect()
}

fn is_whole(report: &Report) -> bool {
    report.errors.is_empty() && report.warnings.is_empty() && report.notes.is_empty()
}

fn headline(report: &Report) -> String {
    let verdict = match report.findings.len() {
        0 if is_whole(report) => "Nothing is at risk".to_owned(),
        0 => "No finding".to_owned(),
        number => count(number, "finding"),
    };
    format!(
        "{verdict} within {}, among {} of {}account {}.{}",
        count(report.days.into(), "day"),
        count(report.instances, "instance"),
        only_if(report.sandbox, "the sandbox's "),
        report.accounts.join(" and "),
        only_if(!is_whole(report), " Not everything could be checked.")
    )
}
