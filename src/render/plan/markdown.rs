//! A plan for a pull request. What matters most comes first.

use std::cmp::Reverse;

use super::groups::{Section, family, gather, like_changes};
use super::phrases;
use crate::plan::{Cause, Change, Plan};
use crate::render::comment::{Origin, difference, heading};
use crate::render::markdown::{code, lines, named, prose, row};
use crate::render::outline::{Group, Outline, Part, Weight, table_header};
use crate::render::pieces::{led_by, or_blank};
use crate::text::count;

/// Lines for more accounts than this could fill a comment. The summary has their sum.
const ACCOUNTS_SHOWN: usize = 10;
const SECONDS_A_DAY: usize = 86_400;

pub fn markdown(plan: &Plan) -> String {
    let commit = plan.checkout.as_ref().and_then(|at| at.commit.as_deref());
    outline(plan, commit).whole()
}

/// Shown as the plan for `commit`. `wrap` makes the comment of the text and of the changes that
/// have a row in it, and rows are cut until that fits `max_bytes`.
pub fn comment(
    plan: &Plan,
    origin: &Origin,
    commit: Option<&str>,
    max_bytes: usize,
    wrap: impl Fn(&str, &[&Change]) -> String,
) -> String {
    let mut outline = outline(plan, commit);
    outline.head.insert_str(0, &origin.byline());
    outline.within(max_bytes, wrap)
}

fn outline<'a>(plan: &'a Plan, commit: Option<&str>) -> Outline<'a> {
    let changes = |section| weighty_changes(plan, section);
    let payments = phrases::payments(plan);
    let further = payments
        .iter()
        .flat_map(|it| it.iter().skip(ACCOUNTS_SHOWN));
    let limits = plan.exceeded_limits.iter().map(|over| &over.message);
    let warnings = plan.warnings.iter().map(|warning| &warning.message);
    let mut parts = vec![
        Part::list("Further accounts that pay", Weight::Weighty, further),
        changes(Section::Purchases),
        changes(Section::EndedTerms),
        changes(Section::LapseRisks),
        Part::obstacles("Blocked", Weight::Weighty, &plan.blocked),
        Part::list("Limits exceeded", Weight::Weighty, limits),
        changes(Section::Commitments),
        Part::list("Warnings", Weight::Weighty, warnings),
    ];
    let causes = [None, Some(Cause::Config), Some(Cause::Drift)];
    parts.extend(causes.map(|cause| routine_changes(plan, cause)));
    let notes = plan.notes.iter().map(|note| &note.message);
    parts.extend([
        Part::obstacles("Skipped by policies", Weight::Routine, &plan.skipped),
        Part::list("Notes on what went unchecked", Weight::Routine, notes),
    ]);
    Outline {
        head: head(plan),
        parts,
        foot: foot(plan, commit),
    }
}

fn head(plan: &Plan) -> String {
    let directory = plan.checkout.as_ref().map_or(".", |at| &at.directory);
    let heading = heading("Plan", directory, &prose(&phrases::summary(plan)));
    let mut paragraphs = vec![heading.trim_end().to_owned()];
    if !plan.exceeded_limits.is_empty() {
        paragraphs.push("**This plan is over a limit, so it cannot be applied.**".to_owned());
    } else if !plan.sandbox && plan.changes.iter().any(Change::is_purchase) {
        paragraphs
            .push("**Merging this spends money, and a purchase cannot be undone.**".to_owned());
    }
    if plan.sandbox {
        paragraphs.push("**This is the sandbox, a simulated account.**".to_owned());
    }
    if plan.partial {
        paragraphs.push(phrases::PARTIAL.to_owned());
    }
    for payments in phrases::payments(plan) {
        paragraphs.extend(payments.iter().take(ACCOUNTS_SHOWN).map(|it| prose(it)));
    }
    paragraphs.extend(comparison(plan));
    paragraphs.join("\n\n") + "\n"
}

fn comparison(plan: &Plan) -> Option<String> {
    let base = plan.base.as_ref()?;
    let reference = code(&base.reference);
    if let Some(problem) = &base.problem {
        let problem = prose(problem);
        return Some(format!("Not compared with {reference}: {problem}."));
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
    let mut accounts = Vec::from_iter(accounts.map(|it| prose(&phrases::account(it))));
    if plan.accounts.len() > ACCOUNTS_SHOWN {
        accounts.push(format!("and {} more", plan.accounts.len() - ACCOUNTS_SHOWN));
    }
    let (managed, digest) = (phrases::managed(plan, &accounts), code(&plan.digest));
    let commit = or_blank(commit.map(|id| format!("Commit {}\\\n", code(id))));
    format!("\n---\n\n{managed}\\\n{commit}Digest {digest}\n")
}

fn weighty_changes(plan: &Plan, section: Section) -> Part<'_> {
    let mut changes = section.changes(plan);
    // The dearest, and then the soonest to expire, are the last to be cut.
    changes.sort_by_key(|change| {
        let cost = change.cost.as_ref().map(|cost| Reverse(cost.amount));
        (cost, change.expires.is_none(), change.expires)
    });
    let is_priced = matches!(section, Section::Purchases | Section::EndedTerms);
    let third = match section {
        _ if is_priced => "Price",
        Section::Commitments => "Next renewal",
        _ => "Expires",
    };
    let columns = ["Instance", "Change", third, "Asked for by"];
    // Lapse risks are all alike, so what there is to say stands once, above their rows.
    let cautions = |change: &Change| match section {
        Section::LapseRisks => (phrases::cautions(change), Vec::new()),
        _ => (Vec::new(), phrases::cautions(change)),
    };
    let line = |change: &&Change| {
        let (_, own) = cautions(change);
        let own = own.iter().map(|caution| format!("**{}**", prose(caution)));
        let expiry = (!is_priced).then(|| lines([expiry(change), days_left(plan, change)]));
        let price = phrases::price(change).map(|price| prose(&price));
        let cause = or_blank(change.cause.map(phrases::cause));
        row([
            lines([instance(change), whereabouts(plan, change)]),
            lines([difference(change)].into_iter().chain(own)),
            lines(expiry.into_iter().chain(price)),
            lines([code(&change.address), cause]),
        ])
    };
    let above = |change: &Change| {
        let (shared, _) = cautions(change);
        String::from_iter(shared.iter().map(|caution| sentence(caution) + "\n\n"))
    };
    let groups = gather(changes.iter().copied(), above);
    let groups = groups.into_iter().map(|changes| Group {
        header: or_blank(changes.first().map(|first| above(first))) + &table_header(&columns),
        rows: changes.iter().map(line).collect(),
        changes,
    });
    // The summary also counts the purchases that risk a lapse, which are listed before these.
    let lapse_risks = plan.changes.iter().filter(|change| change.lapse_risk);
    let title = match section {
        Section::LapseRisks if lapse_risks.count() > changes.len() => "Other lapse risks",
        _ => section.title(),
    };
    Part::new(title, Weight::Weighty, groups.collect())
}

fn sentence(phrase: &str) -> String {
    let mut letters = phrase.chars();
    let initial = letters.next().map(|initial| initial.to_ascii_uppercase());
    prose(&(String::from_iter(initial.into_iter().chain(letters)) + "."))
}

/// As of the plan's making, for a lapse risk.
fn days_left(plan: &Plan, change: &Change) -> String {
    let Some(expires) = change.expires.filter(|_| change.lapse_risk) else {
        return String::new();
    };
    match usize::try_from(expires.duration_since(plan.created_at).as_secs()) {
        Err(_) => "expired".to_owned(),
        Ok(..SECONDS_A_DAY) => "less than a day left".to_owned(),
        Ok(seconds) => format!("{} left", count(seconds / SECONDS_A_DAY, "day")),
    }
}

fn routine_changes<'a>(plan: &'a Plan, cause: Option<Cause>) -> Part<'a> {
    let mut changes = Section::Routine.changes(plan);
    changes.retain(|change| change.cause == cause);
    let line =
        |change: &&Change| row([instance(change), whereabouts(plan, change), expiry(change)]);
    let group = |changes: Vec<&'a Change>| {
        let first = changes.first()?;
        let subject = match changes.len() {
            1 => code(&first.address),
            number => format!("{}: {number} instances", code(family(&first.address))),
        };
        let (effect, difference) = (phrases::effect(first), difference(first));
        let columns = table_header(&["Instance", "Where", "Expires"]);
        Some(Group {
            header: format!("{subject} {effect} ({difference})\n\n{columns}"),
            rows: changes.iter().map(line).collect(),
            changes,
        })
    };
    let mut groups = like_changes(&changes);
    // A cut then shortens the longest group, and does not hide the odd one out.
    groups.sort_by_key(Vec::len);
    let groups = groups.into_iter().filter_map(group).collect();
    let title = Section::Routine.title().to_owned() + &led_by(", ", cause.map(phrases::cause));
    Part::new(&title, Weight::Routine, groups)
}

fn instance(change: &Change) -> String {
    named(&change.id, &change.name)
}

fn whereabouts(plan: &Plan, change: &Change) -> String {
    let account = (plan.accounts.len() > 1).then(|| format!("account {}", code(&change.account)));
    let region = change.region.as_deref().map(prose);
    lines(region.into_iter().chain(account))
}

fn expiry(change: &Change) -> String {
    change.expires.map(phrases::moment).unwrap_or_default()
}
