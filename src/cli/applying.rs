//! The user's side of a running apply: the prompt and the progress.

use std::cell::Cell;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

use super::{console, progress, signals};
use crate::apply::{self, Applier, Event, Journal, Report};
use crate::hint::hinted;
use crate::model::{Instance, Order};
use crate::plan::Plan;
use crate::render::plan::phrases;
use crate::text::{count, inert};
use crate::workflow::Cloud;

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
        answer
            .trim_start_matches('\u{feff}')
            .trim()
            .eq_ignore_ascii_case("yes")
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

pub async fn run(
    plan: &Plan,
    cloud: &Cloud,
    journal: &Journal,
    instances: Vec<Option<Instance>>,
    timeout: Duration,
    retry_unknown: bool,
) -> anyhow::Result<Vec<Report>> {
    let narrator = Narrator::new(plan.changes.len());
    let applier = Applier {
        plan,
        clients: &cloud.clients,
        journal,
        timeout,
        retry_unknown,
        stop: signals::stop_on_signal()?,
        on_event: &|event| narrator.tell(&event),
    };
    let reports = apply::run(&applier, instances).await;
    drop(narrator);
    if let Some(fault) = journal.fault() {
        console::warning(&fault);
    }
    Ok(reports)
}

struct Narrator {
    bar: indicatif::ProgressBar,
    total: usize,
    finished: Cell<usize>,
    waits: Cell<usize>,
    last_logged: Cell<Option<Instant>>,
}

impl Narrator {
    fn new(total: usize) -> Self {
        let bar = progress::bar("Applying", total);
        Self {
            bar,
            total,
            finished: Cell::new(0),
            waits: Cell::new(0),
            last_logged: Cell::new(None),
        }
    }

    fn tell(&self, event: &Event) {
        let say = |line: String| progress::above(|| console::say(&format!("{}\n", inert(&line))));
        match event {
            Event::Ordering(change, Order::Renew(term)) => say(format!(
                "{}: renewing for {}",
                change.id,
                count(term.months.into(), "month")
            )),
            Event::Ordering(change, _) => say(format!(
                "{}: converting to {}",
                change.id, change.after.charge_type
            )),
            Event::Warning(message) => progress::above(|| console::warning(message)),
            Event::Waiting(change, reason) => {
                if self.waits.replace(self.waits.get() + 1) < MOST_WAITS_TOLD {
                    say(format!("{}: waiting: {reason}", change.id));
                }
            }
            Event::Finished => {
                self.bar.inc(1);
                self.finished.update(|finished| finished + 1);
                let is_due = self.finished.get() == self.total
                    || self
                        .last_logged
                        .get()
                        .is_none_or(|last| last.elapsed() >= LOG_INTERVAL);
                if is_due && !std::io::stderr().is_terminal() {
                    self.last_logged.set(Some(Instant::now()));
                    say(format!("{} of {} settled", self.finished.get(), self.total));
                }
            }
        }
    }
}
