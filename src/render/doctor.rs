//! The findings of `doctor` for a terminal.

use super::screen::{BOLD, DIM, PLAIN, RED, Screen, YELLOW};
use crate::doctor::{Check, Report, Status};

const PERMISSIONS_PER_LINE: usize = 2;

pub fn text(report: &Report) -> String {
    let mut screen = Screen::default();
    let system = std::env::consts::OS;
    screen.line(PLAIN, format!("renewctl {} on {system}", report.version));
    let providers = (report.providers.iter()).map(|it| (it.provider.as_str(), &it.checks));
    for (title, checks) in providers.chain([("The config", &report.checks)]) {
        screen.gap().line(BOLD, title);
        for check in checks {
            let (style, status) = match check.status {
                Status::Failed => (RED, "FAILED"),
                Status::Warning => (YELLOW, "warning"),
                Status::Ok => (PLAIN, "ok"),
                Status::Untested => (DIM, "untested"),
            };
            let Check { name, message, .. } = check;
            screen.line(style, format!("  {status:9} {name:12} {message}"));
            let names = check.permissions.chunks(PERMISSIONS_PER_LINE);
            screen.lines(style, &format!("{:27}", ""), names.map(|it| it.join(" ")));
            screen.lines(style, &format!("{:25}hint: ", ""), &check.hints);
        }
    }
    let verdict = if report.ok {
        "No check failed. Nothing was written."
    } else {
        "A plan would fail or mislead. Nothing was written."
    };
    screen.gap().line(BOLD, verdict);
    screen.finish()
}
