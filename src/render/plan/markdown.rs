//! A plan for a pull request. What matters most comes first.

use std::cmp::Reverse;

use super::groups::{Section, family, like_changes};
use super::outline::{Group, Outline, Part, Weight};
use super::phrases;
use crate::plan::{Cause, Change, Obstacle, Plan};
use crate::render::markdown::{code, prose, row};
use crate::text::count;

/// Lines for more accounts than this could fill a comment. The summary has their sum.
const ACCOUNTS_SHOWN: usize = 10;

pub fn markdown(plan: &Plan) -> String {
    let commit = plan.checkout.as_ref().and_then(|at| at.commit.as_deref());
    outline(plan, commit).whole()
}

/// Cut to `max_bytes`, and shown as the plan for `commit`.
pub fn comment(plan: &Plan, commit: Option<&str>, max_bytes: usize) -> String {
    outline(plan, commit).within(max_bytes)
}

fn outline(plan: &Plan, commit: Option<&str>) -> Outline {
    let changes = |section| weighty_changes(plan, section);
    let totals =
        (plan.totals.iter().skip(ACCOUNTS_SHOWN)).map(|total| prose(&phrases::total(total)));
    let limits = plan.exceeded_limits.iter().map(|over| prose(&over.message));
    let warnings = plan.warnings.iter().map(|warning| prose(&warning.message));
    let mut parts = vec![
        list("Further accounts that pay", totals),
        changes(Section::Purchases),
        changes(Section::EndedTerms),
        changes(Section::LapseRisks),
        obstacles("Blocked", Weight::Weighty, &plan.blocked),
        list("Limits exceeded", limits),
        changes(Section::Commitments),
        list("Warnings", warnings),
    ];
    let causes = [None, Some(Cause::Config), Some(Cause::Drift)];
    parts.extend(causes.map(|cause| routine_changes(plan, cause)));
    let skipped = obstacles("Skipped by policies", Weight::Routine, &plan.skipped);
    parts.push(skipped);
    Outline {
        head: head(plan),
        parts,
        foot: foot(plan, commit),
    }
}

fn head(plan: &Plan) -> String {
    let directory = plan.checkout.as_ref().map(|at| at.directory.as_str());
    let subject = match directory {
        None | Some(".") => String::new(),
        Some(directory) => format!(" for {}", code(directory)),
    };
    let mut paragraphs = vec![format!(
        "### Plan{subject}: {}",
        prose(&phrases::summary(plan))
    )];
    if !plan.exceeded_limits.is_empty() {
        paragraphs.push("**This plan is over a limit, so it cannot be applied.**".to_owned());
    }
    if plan.sandbox {
        paragraphs.push("**This is the sandbox, a simulated account.**".to_owned());
    }
    if plan.partial {
        paragraphs.push(phrases::PARTIAL.to_owned());
    }
    let totals = plan.totals.iter().take(ACCOUNTS_SHOWN);
    paragraphs.extend(totals.map(|total| prose(&phrases::total(total))));
    paragraphs.extend(comparison(plan));
    paragraphs.join("\n\n") + "\n"
}

fn comparison(plan: &Plan) -> Option<String> {
    let base = plan.base.as_ref()?;
    let reference = code(&base.reference);
    if let Some(problem) = &base.problem {
        return Some(format!(
            "Not compared with {reference}: {}.",
            prose(problem)
        ));
    }
    let [edit, drift] = [Cause::Config, Cause::Drift].map(|cause| {
        let changes = plan.changes.iter();
        let number = changes.filter(|change| change.cause == Some(cause)).count();
        format!("{number} {}", phrases::cause(cause))
    });
    (!plan.changes.is_empty()).then(|| format!("Compared with {reference}: {edit}, {drift}."))
}

fn foot(plan: &Plan, commit: Option<&str>) -> String {
    let accounts = plan.accounts.iter().take(ACCOUNTS_SHOWN);
    let mut accounts: Vec<String> = accounts
        .map(|account| prose(&phrases::account(account)))
        .collect();
    if plan.accounts.len() > ACCOUNTS_SHOWN {
        accounts.push(format!("and {} more", plan.accounts.len() - ACCOUNTS_SHOWN));
    }
    format!(
        "\n---\n\n{} {}: {} managed\\\n{}Digest {}\n",
        if accounts.len() == 1 {
            "Account"
        } else {
            "Accounts"
        },
        accounts.join(", "),
        count(plan.managed, "instance"),
        commit.map_or_else(String::new, |id| format!("Commit {}\\\n", code(id))),
        code(&plan.digest),
    )
}

fn weighty_changes(plan: &Plan, section: Section) -> Part {
    let mut changes = section.changes(plan);
    // The dearest, and then the soonest to expire, are the last to be cut.
    changes.sort_by_key(|change| {
        let cost = change.cost.as_ref().map(|cost| Reverse(cost.amount));
        (cost, change.expires.is_none(), change.expires)
    });
    let is_priced = matches!(section, Section::Purchases | Section::EndedTerms);
    let columns = ["Instance", "Change"].into_iter();
    let columns = columns.chain([if is_priced { "Price" } else { "Expires" }, "Asked for by"]);
    let line = |change: &&Change| {
        let cautions = phrases::cautions(change).into_iter();
        let cautions = cautions.map(|caution| format!("**{}**", prose(&caution)));
        let cause = change.cause.map(|cause| phrases::cause(cause).to_owned());
        row([
            lines([instance(change), whereabouts(plan, change)]),
            lines([difference(change)].into_iter().chain(cautions)),
            phrases::price(change).map_or_else(|| expiry(change), |price| prose(&price)),
            lines([code(&change.address)].into_iter().chain(cause)),
        ])
    };
    // The summary also counts the purchases that risk a lapse, which are listed before these.
    let lapse_risks = plan.changes.iter().filter(|change| change.lapse_risk);
    let title = match section {
        Section::LapseRisks if lapse_risks.count() > changes.len() => "Other lapse risks",
        _ => section.title(),
    };
    Part {
        title: title.to_owned(),
        weight: Weight::Weighty,
        groups: vec![Group {
            header: table_header(columns),
            rows: changes.iter().map(line).collect(),
        }],
    }
}

fn routine_changes(plan: &Plan, cause: Option<Cause>) -> Part {
    let mut changes = Section::Routine.changes(plan);
    changes.retain(|change| change.cause == cause);
    let line =
        |change: &&Change| row([instance(change), whereabouts(plan, change), expiry(change)]);
    let group = |changes: Vec<&Change>| {
        let first = changes.first()?;
        let subject = match changes.len() {
            1 => code(&first.address),
            number => format!("{}: {number} instances", code(family(&first.address))),
        };
        Some(Group {
            header: format!(
                "{subject} {} ({})\n\n{}",
                phrases::effect(first),
                difference(first),
                table_header(["Instance", "Where", "Expires"])
            ),
            rows: changes.iter().map(line).collect(),
        })
    };
    let mut groups = like_changes(&changes);
    // A cut then shortens the longest group, and does not hide the odd one out.
    groups.sort_by_key(Vec::len);
    let title = Section::Routine.title();
    Part {
        title: cause.map_or_else(
            || title.to_owned(),
            |cause| format!("{title}, {}", phrases::cause(cause)),
        ),
        weight: Weight::Routine,
        groups: groups.into_iter().filter_map(group).collect(),
    }
}

fn obstacles(title: &str, weight: Weight, obstacles: &[Obstacle]) -> Part {
    let line = |obstacle: &Obstacle| {
        row([
            named(&obstacle.id, &obstacle.name),
            prose(&obstacle.reason),
            code(&obstacle.address),
        ])
    };
    Part {
        title: title.to_owned(),
        weight,
        groups: vec![Group {
            header: table_header(["Instance", "Why", "Asked for by"]),
            rows: obstacles.iter().map(line).collect(),
        }],
    }
}

fn list(title: &str, items: impl Iterator<Item = String>) -> Part {
    Part {
        title: title.to_owned(),
        weight: Weight::Weighty,
        groups: vec![Group {
            header: String::new(),
            rows: items.map(|item| format!("- {item}\n")).collect(),
        }],
    }
}

fn table_header<'a>(columns: impl IntoIterator<Item = &'a str>) -> String {
    let columns: Vec<&str> = columns.into_iter().collect();
    row(&columns) + &row(columns.iter().map(|_| "---"))
}

/// The lines of one cell.
fn lines(lines: impl IntoIterator<Item = String>) -> String {
    let lines: Vec<String> = lines.into_iter().filter(|line| !line.is_empty()).collect();
    lines.join("<br>")
}

fn instance(change: &Change) -> String {
    named(&change.id, &change.name)
}

fn named(id: &str, name: &str) -> String {
    format!("{} {}", code(id), code(name)).trim().to_owned()
}

fn whereabouts(plan: &Plan, change: &Change) -> String {
    let account = (plan.accounts.len() > 1).then(|| format!("account {}", code(&change.account)));
    lines(
        change
            .region
            .as_deref()
            .map(prose)
            .into_iter()
            .chain(account),
    )
}

fn difference(change: &Change) -> String {
    format!("{} → {}", change.before, change.after)
}

fn expiry(change: &Change) -> String {
    change.expires.map(phrases::moment).unwrap_or_default()
}
