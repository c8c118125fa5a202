//! A plan for a terminal. What matters most comes last, where the eye lands.

use similar::{ChangeTag, TextDiff};

use super::groups::{Section, family, like_changes, like_obstacles};
use super::phrases;
use crate::plan::{Change, Obstacle, Plan, State};
use crate::render::screen::{BOLD, DIM, GREEN, PLAIN, RED, Screen, YELLOW};
use crate::text::{count, first_few};

/// More like changes than this share one diff.
const GROUP_ABOVE: usize = 4;
/// Only routine changes and skipped instances are ever cut short.
const ROWS_SHOWN: usize = 10;

pub fn text(plan: &Plan) -> String {
    let mut screen = Screen::default();
    header(&mut screen, plan);
    skipped(&mut screen, &plan.skipped);
    for section in Section::ALL {
        changes(&mut screen, plan, section);
    }
    let totals = plan.totals.iter().map(phrases::total);
    screen.gap();
    for line in totals.chain(plan.forecast.iter().flatten().map(phrases::outlook)) {
        screen.line(BOLD, &format!("  {line}"));
    }
    let notes = plan.notes.iter().map(|it| format!("  ! {}", it.message));
    screen.list(DIM, "Notes", notes);
    if !plan.warnings.is_empty() {
        screen.heading(YELLOW, "Warnings", plan.warnings.len());
    }
    for warning in &plan.warnings {
        screen.line(YELLOW, &format!("  ! {}", warning.message));
        let block = warning.block.iter().flat_map(|block| block.lines());
        block.for_each(|line| screen.line(PLAIN, &format!("      {line}")));
    }
    let blocked = |it: &Obstacle| format!("  ! {} ({}): {}", it.address, it.id, it.reason);
    screen.list(RED, "Blocked", plan.blocked.iter().map(blocked));
    let limits = (plan.exceeded_limits.iter()).map(|it| format!("  ! {}", it.message));
    screen.list(RED, "Over a limit, so this plan cannot be applied", limits);

    screen.gap();
    if plan.changes.is_empty() {
        let rest = if plan.blocked.is_empty() && plan.skipped.is_empty() && !plan.partial {
            "The account matches the config."
        } else {
            "What is not blocked, skipped or left out matches the config."
        };
        if plan.warnings.is_empty() {
            screen.line(GREEN.bold(), &format!("No changes. {rest}"));
        } else {
            screen.line(
                YELLOW.bold(),
                "No changes. But not all is well: see the warnings.",
            );
        }
    }
    if !plan.changes.is_empty() || !plan.blocked.is_empty() || !plan.warnings.is_empty() {
        screen.line(BOLD, &format!("Plan: {}.", phrases::summary(plan)));
    }
    screen.line(DIM, &format!("Digest: {}", plan.digest));
    screen.finish()
}

fn header(screen: &mut Screen, plan: &Plan) {
    let accounts: Vec<String> = plan.accounts.iter().map(phrases::account).collect();
    let label = if accounts.len() == 1 {
        "Account"
    } else {
        "Accounts"
    };
    let managed = count(plan.managed, "instance");
    screen.line(
        PLAIN,
        &format!("{label} {}: {managed} managed", accounts.join(", ")),
    );
    if plan.sandbox {
        screen.line(YELLOW, "This is the sandbox, a simulated account.");
    }
    if plan.partial {
        screen.line(YELLOW, phrases::PARTIAL);
    }
    if let Some(base) = &plan.base {
        let reference = &base.reference;
        match &base.problem {
            Some(problem) => {
                screen.line(YELLOW, &format!("Not compared with {reference}: {problem}"))
            }
            None => screen.line(PLAIN, &format!("Compared with the config at {reference}.")),
        }
    }
}

fn changes(screen: &mut Screen, plan: &Plan, section: Section) {
    let changes = section.changes(plan);
    if changes.is_empty() {
        return;
    }
    let is_routine = section == Section::Routine;
    let style = if is_routine { PLAIN } else { YELLOW };
    screen.heading(style, section.title(), changes.len());
    let with_account = plan.accounts.len() > 1;
    for group in like_changes(&changes) {
        if group.len() <= GROUP_ABOVE {
            group
                .iter()
                .for_each(|change| single(screen, change, with_account));
        } else {
            many(screen, &group, section, with_account);
        }
    }
}

fn single(screen: &mut Screen, change: &Change, with_account: bool) {
    title(screen, &change.address, change, with_account);
    screen.line(PLAIN, &format!("  ~ {}", identity(change)));
    diff(screen, change);
    if let Some(price) = phrases::price(change) {
        screen.line(BOLD, &format!("      cost: {price}"));
    }
    if !change.also_from.is_empty() {
        screen.line(
            DIM,
            &format!("      also decided by {}", change.also_from.join(", ")),
        );
    }
}

fn many(screen: &mut Screen, group: &[&Change], section: Section, with_account: bool) {
    let Some(first) = group.first() else {
        return;
    };
    let family = family(&first.address);
    title(
        screen,
        &format!("{family}: {} instances", group.len()),
        first,
        with_account,
    );
    diff(screen, first);
    let shown = if section == Section::Routine {
        ROWS_SHOWN
    } else {
        group.len()
    };
    for change in group.iter().take(shown) {
        let own_block = if family.contains('.') {
            String::new()
        } else {
            format!("{}: ", change.address)
        };
        let price = phrases::price(change)
            .map(|price| format!(": {price}"))
            .unwrap_or_default();
        screen.line(
            PLAIN,
            &format!("  ~ {own_block}{}{price}", identity(change)),
        );
    }
    screen.rest("    ", group.len(), shown);
}

fn title(screen: &mut Screen, subject: &str, change: &Change, with_account: bool) {
    let account = with_account.then(|| format!(" in account {}", change.account));
    let effect = format!(" {}", phrases::effect(change));
    let cause = change.cause.map(|it| format!(" ({})", phrases::cause(it)));
    let rest = String::from_iter([account, Some(effect), cause].into_iter().flatten());
    screen.gap();
    screen.line(BOLD, &format!("  # {subject}{rest}"));
}

/// `ins-r8hr2upy "web-1" in ap-singapore, expires 2027-01-03 15:59 UTC`
fn identity(change: &Change) -> String {
    let name = (!change.name.is_empty()).then(|| format!(" \"{}\"", change.name));
    let region = change.region.as_ref().map(|it| format!(" in {it}"));
    let expiry = (change.expires).map(|it| format!(", expires {}", phrases::moment(it)));
    change.id.clone() + &String::from_iter([name, region, expiry].into_iter().flatten())
}

fn diff(screen: &mut Screen, change: &Change) {
    let with_period = change.after.renewal_period.is_some();
    let (before, after) = (
        attributes(change.before, with_period),
        attributes(change.after, with_period),
    );
    for line in TextDiff::from_lines(&before, &after).iter_all_changes() {
        let (style, sign) = match line.tag() {
            ChangeTag::Delete => (RED, '-'),
            ChangeTag::Insert => (GREEN, '+'),
            ChangeTag::Equal => (DIM, ' '),
        };
        screen.line(style, &format!("    {sign} {}", line.value().trim_end()));
    }
    phrases::cautions(change)
        .iter()
        .for_each(|caution| screen.line(YELLOW, &format!("      {caution}")));
}

fn attributes(state: State, with_period: bool) -> String {
    let width = if with_period {
        "renewal_period".len()
    } else {
        "charge_type".len()
    };
    let values = [
        ("charge_type", Some(state.charge_type.to_string())),
        ("renewal", state.renewal.map(|renewal| renewal.to_string())),
        (
            "renewal_period",
            state.renewal_period.map(|period| period.to_string()),
        ),
    ];
    values
        .into_iter()
        .filter_map(|(name, value)| Some(format!("{name:width$} = \"{}\"\n", value?)))
        .collect()
}

fn skipped(screen: &mut Screen, skipped: &[Obstacle]) {
    if !skipped.is_empty() {
        screen.heading(DIM, "Skipped by policies", skipped.len());
    }
    for group in like_obstacles(skipped) {
        let Some(first) = group.first() else { continue };
        let ids = first_few(group.iter().map(|it| it.id.as_str()), ROWS_SHOWN);
        let family = family(&first.address);
        screen.line(DIM, &format!("  {family}: {}", first.reason));
        screen.line(DIM, &format!("    {ids}"));
    }
}
