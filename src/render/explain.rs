//! Why one instance gets its settings, for a terminal.

use super::pieces::led_by;
use super::plan::phrases::moment;
use super::screen::{BOLD, DIM, PLAIN, Screen, YELLOW};
use crate::plan::explain::{Explanation, Vote};

pub fn text(explanation: &Explanation) -> String {
    let mut screen = Screen::default();
    let (id, name, account) = (&explanation.id, &explanation.name, &explanation.account);
    let subject = format!("{id} \"{name}\" in account {account}");
    let expires = led_by(", expires ", explanation.expires.map(moment));
    screen.line(BOLD, format!("{subject}: {}{expires}", explanation.now));
    screen.gap();
    let vote = |vote: &Vote| {
        let reason = led_by(": ", vote.reason);
        format!("{}, by {} ({}){reason}", vote.value, vote.block, vote.place)
    };
    let mut unset = Vec::new();
    for setting in &explanation.settings {
        match &setting.decided_by {
            Some(winner) => screen.line(PLAIN, format!("  {} = {}", setting.name, vote(winner))),
            None if setting.losers.is_empty() => unset.push(setting.name),
            None => screen.line(PLAIN, format!("  {} is left alone", setting.name)),
        }
        screen.lines(DIM, "      not ", setting.losers.iter().map(vote));
    }
    if !unset.is_empty() {
        screen.line(DIM, format!("  no block sets {}", unset.join(", ")));
    }
    let ruled_out = (explanation.ruled_out.iter())
        .map(|it| format!("{} ({}): {}: {}", it.block, it.place, it.key, it.reason));
    screen.list(PLAIN, "Policies that do not apply", ruled_out);
    screen.gap().lines(YELLOW, "  ! ", &explanation.problems);
    screen.gap().line(BOLD, &explanation.at_expiry);
    screen.finish()
}
