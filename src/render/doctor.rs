//! The findings of `doctor` for a terminal.

use super::screen::{BOLD, DIM, PLAIN, RED, Screen, YELLOW};
use crate::doctor::{Report, Status};

const PERMISSIONS_PER_LINE: usize = 2;

pub fn text(report: &Report) -> String {
    let mut screen = Screen::default();
    screen.line(
        PLAIN,
        &format!("renewctl {} on {}", report.version, std::env::consts::OS),
    );
    let providers = (report.providers.iter()).map(|it| (it.provider.as_str(), &it.checks));
    for (title, checks) in providers.chain([("The config", &report.checks)]) {
        screen.gap();
        screen.line(BOLD, title);
        for check in checks {
            let (style, status) = match check.status {
                Status::Failed => (RED, "FAILED"),
                Status::Warning => (YELLOW, "warning"),
                Status::Ok => (PLAIN, "ok"),
                Status::Untested => (DIM, "untested"),
            };
            screen.line(
                style,
                &format!("  {status:9} {:12} {}", check.name, check.message),
            );
            let names = check
                .permissions
                .chunks(PERMISSIONS_PER_LINE)
                .map(|names| format!("  {}", names.join(" ")));
            for line in names.chain(check.hints.iter().map(|hint| format!("hint: {hint}"))) {
                screen.line(style, &format!("{:25}{line}", ""));
            }
        }
    }
    screen.gap();
    let verdict = if report.ok {
        "No check failed. Nothing was written."
    } else {
        "A plan would fail or mislead. Nothing was written."
    };
    screen.line(BOLD, verdict);
    screen.finish()
}
