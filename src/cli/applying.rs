//! The user's side of a running apply: the prompt and the progress.

use std::cell::Cell;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

use super::{console, progress};
use crate::apply::Event;
use crate::hint::hinted;
use crate::model::Order;
use crate::plan::{Change, Plan};
use crate::render::plan::phrases;
use crate::text::{count, inert};

/// Where no bar can be drawn, a line tells of the progress this often.
const LOG_INTERVAL: Duration = Duration::from_secs(2);
/// An outage holds up every instance for the same reason.
const MOST_WAITS_TOLD: usize = 20;

pub async fn ask(plan: &Plan) -> anyhow::Result<()> {
    if !plan.open_orders.is_empty() {
        let ids = plan.open_orders.join(", ");
        console::warning(&format!(
            "an earlier order is open for {ids}; --retry-unknown sends it again, and so pays twice if it was placed after all"
        ));
    }
    console::say(&format!(
        "Apply this plan ({})?\nOnly \"yes\" goes ahead: ",
        inert(&phrases::summary(plan))
    ));
    let answer = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await?;
    console::say("\n");
    let is_yes = |answer: &str| {
        let word = answer.trim_start_matches('\u{feff}').trim();
        word.eq_ignore_ascii_case("yes")
    };
    match answer {
        Some(Ok(answer)) if is_yes(&answer) => Ok(()),
        Some(_) => anyhow::bail!("the answer was not \"yes\", so nothing was written"),
        None if std::io::stdin().is_terminal() => {
            anyhow::bail!("there was no answer, so nothing was written")
        }
        None => Err(hinted(
            "there is no terminal to answer on, so nothing was written",
            "use --auto-approve, apply a saved plan, or use --expect DIGEST",
        )),
    }
}

pub struct Narrator {
    bar: indicatif::ProgressBar,
    total: usize,
    finished: Cell<usize>,
    waits: Cell<usize>,
    last_logged: Cell<Option<Instant>>,
}

impl Narrator {
    pub fn new(total: usize) -> Self {
        Self {
            bar: progress::start("Applying", Some(total)),
            total,
            finished: Cell::new(0),
            waits: Cell::new(0),
            last_logged: Cell::new(None),
        }
    }

    pub fn tell(&self, event: &Event) {
        let say = |line: String| progress::above(|| console::say(&format!("{}\n", inert(&line))));
        match event {
            Event::Ordering(change, Order::Renew(term)) => {
                let months = count(term.months.into(), "month");
                say(format!("{}: renewing for {months}", change.id));
            }
            Event::Ordering(Change { id, after, .. }, _) => {
                say(format!("{id}: converting to {}", after.charge_type));
            }
            Event::Warning(message) => progress::above(|| console::warning(message)),
            Event::Waiting(change, reason) => {
                if self.waits.replace(self.waits.get() + 1) < MOST_WAITS_TOLD {
                    say(format!("{}: waiting: {reason}", change.id));
                }
            }
            Event::Finished => {
                self.bar.inc(1);
                self.finished.update(|finished| finished + 1);
                let last = self.last_logged.get();
                let is_due = self.finished.get() == self.total
                    || last.is_none_or(|last| last.elapsed() >= LOG_INTERVAL);
                if is_due && !std::io::stderr().is_terminal() {
                    self.last_logged.set(Some(Instant::now()));
                    say(format!("{} of {} settled", self.finished.get(), self.total));
                }
            }
        }
    }
}
