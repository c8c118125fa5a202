//! Why one instance gets its settings, for a terminal.

use super::plan::phrases::moment;
use super::screen::{BOLD, DIM, PLAIN, Screen, YELLOW};
use crate::plan::explain::{Explanation, Vote};

pub fn text(explanation: &Explanation) -> String {
    let Explanation {
        id,
        name,
        account,
        now,
        ..
    } = explanation;
    let mut screen = Screen::default();
    let expires = (explanation.expires).map(|it| format!(", expires {}", moment(it)));
    screen.line(
        BOLD,
        &format!(
            "{id} \"{name}\" in account {account}: {now}{}",
            expires.unwrap_or_default()
        ),
    );
    screen.gap();
    let source = |vote: &Vote| {
        let reason = vote.reason.map(|it| format!(": {it}")).unwrap_or_default();
        format!("{} ({}){reason}", vote.block, vote.place)
    };
    let mut unset = Vec::new();
    for setting in &explanation.settings {
        match &setting.decided_by {
            Some(vote) => screen.line(
                PLAIN,
                &format!("  {} = {}, by {}", setting.name, vote.value, source(vote)),
            ),
            None if setting.losers.is_empty() => unset.push(setting.name),
            None => screen.line(PLAIN, &format!("  {} is left alone", setting.name)),
        }
        for vote in &setting.losers {
            screen.line(
                DIM,
                &format!("      not {}, by {}", vote.value, source(vote)),
            );
        }
    }
    if !unset.is_empty() {
        screen.line(DIM, &format!("  no block sets {}", unset.join(", ")));
    }
    if !explanation.ruled_out.is_empty() {
        screen.heading(
            PLAIN,
            "Policies that do not apply",
            explanation.ruled_out.len(),
        );
    }
    for it in &explanation.ruled_out {
        screen.line(
            PLAIN,
            &format!("  {} ({}): {}: {}", it.block, it.place, it.key, it.reason),
        );
    }
    screen.gap();
    (explanation.problems.iter())
        .for_each(|problem| screen.line(YELLOW, &format!("  ! {problem}")));
    screen.gap();
    screen.line(BOLD, &explanation.at_expiry);
    screen.finish()
}
