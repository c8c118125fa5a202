//! A plan for a terminal. What matters most comes last, where the eye lands.

use similar::{ChangeTag, TextDiff};

use super::groups::{Section, family, gather, like_changes};
use super::phrases;
use crate::plan::{Change, Obstacle, Plan, State};
use crate::render::pieces::{led_by, only_if, or_blank, quoted};
use crate::render::screen::{BOLD, DIM, GREEN, PLAIN, RED, Screen, YELLOW};
use crate::text::first_few;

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
    let payments = phrases::payments(plan).concat();
    screen.gap().lines(BOLD, "  ", payments);
    let notes = plan.notes.iter().map(|it| format!("! {}", it.message));
    screen.list(DIM, "Notes", notes);
    screen.heading(YELLOW, "Warnings", plan.warnings.len());
    for warning in &plan.warnings {
        screen.line(YELLOW, format!("  ! {}", warning.message));
        let block = warning.block.as_deref().unwrap_or_default();
        screen.lines(PLAIN, "      ", block.lines());
    }
    let blocked = |it: &Obstacle| format!("! {} ({}): {}", it.address, it.id, it.reason);
    screen.list(RED, "Blocked", plan.blocked.iter().map(blocked));
    let limits = (plan.exceeded_limits.iter()).map(|it| format!("! {}", it.message));
    screen.list(RED, "Over a limit, so this plan cannot be applied", limits);

    screen.gap();
    if plan.changes.is_empty() {
        let (style, rest) = if !plan.warnings.is_empty() {
            (YELLOW, "But not all is well: see the warnings.")
        } else if plan.blocked.is_empty() && plan.skipped.is_empty() && !plan.partial {
            (GREEN, "The account matches the config.")
        } else {
            let rest = "What is not blocked, skipped or left out matches the config.";
            (GREEN, rest)
        };
        screen.line(style.bold(), format!("No changes. {rest}"));
    }
    if !plan.changes.is_empty() || !plan.blocked.is_empty() || !plan.warnings.is_empty() {
        screen.line(BOLD, format!("Plan: {}.", phrases::summary(plan)));
    }
    screen.line(DIM, format!("Digest: {}", plan.digest));
    screen.finish()
}

fn header(screen: &mut Screen, plan: &Plan) {
    let accounts = Vec::from_iter(plan.accounts.iter().map(phrases::account));
    screen.line(PLAIN, phrases::managed(plan, &accounts));
    if plan.sandbox {
        screen.line(YELLOW, "This is the sandbox, a simulated account.");
    }
    if plan.partial {
        screen.line(YELLOW, phrases::PARTIAL);
    }
    if let Some(base) = &plan.base {
        let reference = &base.reference;
        match &base.problem {
            Some(why) => screen.line(YELLOW, format!("Not compared with {reference}: {why}")),
            None => screen.line(PLAIN, format!("Compared with the config at {reference}.")),
        }
    }
}

fn changes(screen: &mut Screen, plan: &Plan, section: Section) {
    let changes = section.changes(plan);
    let (style, most) = match section {
        Section::Routine => (PLAIN, ROWS_SHOWN),
        _ => (YELLOW, usize::MAX),
    };
    screen.heading(style, section.title(), changes.len());
    for group in like_changes(&changes) {
        if group.len() <= GROUP_ABOVE {
            group.iter().for_each(|change| single(screen, plan, change));
        } else {
            many(screen, plan, &group, most);
        }
    }
}

fn single(screen: &mut Screen, plan: &Plan, change: &Change) {
    title(screen, plan, &change.address, change);
    screen.line(PLAIN, format!("  ~ {}", identity(change)));
    diff(screen, change);
    screen.lines(BOLD, "      cost: ", phrases::price(change));
    if !change.also_from.is_empty() {
        let others = change.also_from.join(", ");
        screen.line(DIM, format!("      also decided by {others}"));
    }
}

fn many(screen: &mut Screen, plan: &Plan, group: &[&Change], most: usize) {
    let Some(first) = group.first() else { return };
    let family = family(&first.address);
    let subject = format!("{family}: {} instances", group.len());
    title(screen, plan, &subject, first);
    diff(screen, first);
    for change in group.iter().take(most) {
        let own_block = format!("{}: ", change.address);
        let own_block = only_if(!family.contains('.'), &own_block);
        let price = led_by(": ", phrases::price(change));
        screen.line(PLAIN, format!("  ~ {own_block}{}{price}", identity(change)));
    }
    screen.rest("    ", group.len(), most);
}

fn title(screen: &mut Screen, plan: &Plan, subject: &str, change: &Change) {
    let account = (plan.accounts.len() > 1).then_some(&change.account);
    let (account, effect) = (led_by(" in account ", account), phrases::effect(change));
    let cause = or_blank(change.cause.map(|it| format!(" ({})", phrases::cause(it))));
    let title = format!("  # {subject}{account} {effect}{cause}");
    screen.gap().line(BOLD, title);
}

/// `ins-r8hr2upy "web-1" in ap-singapore, expires 2027-01-03 15:59 UTC`
fn identity(change: &Change) -> String {
    let region = led_by(" in ", change.region.as_ref());
    let expiry = led_by(", expires ", change.expires.map(phrases::moment));
    format!("{}{}{region}{expiry}", change.id, quoted(&change.name))
}

fn diff(screen: &mut Screen, change: &Change) {
    let width = match change.after.renewal_period {
        Some(_) => "renewal_period".len(),
        None => "charge_type".len(),
    };
    let [before, after] = [change.before, change.after].map(|state| attributes(state, width));
    for line in TextDiff::from_lines(&before, &after).iter_all_changes() {
        let (style, sign) = match line.tag() {
            ChangeTag::Delete => (RED, '-'),
            ChangeTag::Insert => (GREEN, '+'),
            ChangeTag::Equal => (DIM, ' '),
        };
        screen.line(style, format!("    {sign} {}", line.value().trim_end()));
    }
    screen.lines(YELLOW, "      ", phrases::cautions(change));
}

fn attributes(state: State, width: usize) -> String {
    let period = state.renewal_period.map(|period| period.to_string());
    let values = [
        ("charge_type", Some(state.charge_type.to_string())),
        ("renewal", state.renewal.map(|renewal| renewal.to_string())),
        ("renewal_period", period),
    ];
    let line = |(name, value): (_, Option<_>)| Some(format!("{name:width$} = \"{}\"\n", value?));
    values.into_iter().filter_map(line).collect()
}

fn skipped(screen: &mut Screen, skipped: &[Obstacle]) {
    screen.heading(DIM, "Skipped by policies", skipped.len());
    for group in gather(skipped.iter(), |it| (family(&it.address), &it.reason)) {
        let Some(first) = group.first() else { continue };
        let ids = first_few(group.iter().map(|it| it.id.as_str()), ROWS_SHOWN);
        let family = family(&first.address);
        screen.line(DIM, format!("  {family}: {}", first.reason));
        screen.line(DIM, format!("    {ids}"));
    }
}
