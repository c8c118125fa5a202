//! The words for a plan that every format shares. They hold foreign text, unescaped.

use jiff::Timestamp;

use crate::model::{Money, Renewal, totals};
use crate::plan::{Account, Cause, Change, Outlook, Plan, Total, block_of};
use crate::products;
use crate::render::pieces::{led_by, more_or_less, only_if, or_blank, shown_or};
use crate::text::count;

pub const PARTIAL: &str = "This plan covers only a part of the config.";

/// `3 to change, 1 purchase for 600.00 USD, 1 lapse risk, 2 blocked`
pub fn summary(plan: &Plan) -> String {
    let changes =
        |test: fn(&Change) -> bool| plan.changes.iter().filter(|change| test(change)).count();
    let mut parts = vec![match plan.changes.len() {
        0 => "no changes".to_owned(),
        number => format!("{number} to change"),
    }];
    if !plan.totals.is_empty() {
        let purchases = count(changes(Change::is_purchase), "purchase");
        parts.push(format!("{purchases} for {}", spend(&plan.totals)));
    } else if !plan.changes.is_empty() {
        parts.push("nothing to pay now".to_owned());
    }
    let lapses = changes(|change| change.lapse_risk);
    let commitments = changes(|change| change.commitment);
    let charges = next_charges(plan).unwrap_or_default();
    let counted = [
        (changes(Change::ends_term), "paid term", " ended"),
        (lapses, "lapse risk", ""),
        (commitments, "longer commitment", &charges),
    ];
    let limits = (plan.exceeded_limits.len(), "limit", " exceeded");
    let words = |(number, noun, rest)| (number > 0).then(|| count(number, noun) + rest);
    parts.extend(counted.into_iter().filter_map(words));
    parts.extend((!plan.blocked.is_empty()).then(|| format!("{} blocked", plan.blocked.len())));
    parts.extend(words(limits));
    parts.extend(words((plan.warnings.len(), "warning", "")));
    parts.join(", ")
}

/// ` (next charges: 3000.00 USD)`
fn next_charges(plan: &Plan) -> Option<String> {
    let priced = (plan.next_charges.iter()).filter(|it| it.unknown_prices < it.commitments);
    let has_unknown = plan.next_charges.iter().any(|it| it.unknown_prices > 0);
    let sums = amounts(priced.map(|it| &it.cost), has_unknown);
    (!plan.next_charges.is_empty()).then(|| format!(" (next charges: {sums})"))
}

/// One amount for each currency.
pub fn amounts<'a>(known: impl Iterator<Item = &'a Money>, has_unknown: bool) -> String {
    let sums = totals(known).into_iter().map(|sum| sum.to_string());
    Vec::from_iter(sums.chain(has_unknown.then(|| "an unknown amount".to_owned()))).join(" and ")
}

fn spend(totals: &[Total]) -> String {
    let priced = totals.iter().filter(|it| it.unknown_prices < it.purchases);
    let has_unknown = totals.iter().any(|total| total.unknown_prices > 0);
    let about = only_if(totals.iter().any(|total| total.estimates > 0), "about ");
    format!("{about}{}", amounts(priced.map(|it| &it.cost), has_unknown))
}

/// What each account pays now, and then what it pays over the coming months.
pub fn payments(plan: &Plan) -> [Vec<String>; 2] {
    let outlooks = plan.forecast.iter().flatten().map(outlook);
    [plan.totals.iter().map(total).collect(), outlooks.collect()]
}

/// `Account 1 pays 600.00 USD now; its balance is 900.00 USD.`
fn total(total: &Total) -> String {
    let (account, spend) = (&total.account, spend(std::slice::from_ref(total)));
    let balance = shown_or(total.balance.as_ref(), "unknown");
    format!("Account {account} pays {spend} now; its balance is {balance}.")
}

/// `Over the next 12 months account 1 pays 90.00 USD more (600.00 USD now, 510.00 USD less by the hour).`
fn outlook(outlook: &Outlook) -> String {
    let signed = |money| more_or_less(money, Money::to_string);
    let (purchases, renewals, usage) = (&outlook.purchases, &outlook.renewals, &outlook.usage);
    let parts = [
        (purchases, format!("{purchases} now")),
        (renewals, signed(renewals) + " in renewals"),
        (usage, signed(usage) + " by the hour"),
    ];
    let parts = parts.into_iter().filter(|(it, _)| !it.amount.is_zero());
    let parts = Vec::from_iter(parts.map(|(_, words)| words)).join(", ");
    let about = only_if(!outlook.estimated.is_empty(), "about ");
    let amount = match (parts.is_empty(), outlook.unpriced.is_empty()) {
        (true, true) => "the same".to_owned(),
        (true, false) => "an unknown difference".to_owned(),
        (false, _) => format!("{about}{} ({parts})", signed(&outlook.difference)),
    };
    let (months, account) = (count(outlook.months.into(), "month"), &outlook.account);
    let unpriced = count(outlook.unpriced.len(), "instance");
    let gap = format!(" Charges of {unpriced} have no price, and are left out.");
    let gap = only_if(!outlook.unpriced.is_empty(), &gap);
    format!("Over the next {months} account {account} pays {amount}.{gap}")
}

/// `Account 1 (international): 3 instances managed`, with the `accounts` as they are to be shown.
pub fn managed(plan: &Plan, accounts: &[String]) -> String {
    let plural = only_if(accounts.len() != 1, "s");
    let managed = count(plan.managed, "instance");
    format!("Account{plural} {}: {managed} managed", accounts.join(", "))
}

/// `100000000001 (international)`
pub fn account(account: &Account) -> String {
    let alias = account.provider.split_once('.').map(|(_, alias)| alias);
    let alias = led_by(", as ", alias);
    format!("{} ({}{alias})", account.id, account.login.site)
}

/// What becomes of the instance: `will renew automatically`.
pub fn effect(change: &Change) -> String {
    let (before, after) = (change.before, change.after);
    match after.renewal {
        _ if before.charge_type != after.charge_type => {
            let more = change.extension.as_ref().map_or("", |_| " and renewed");
            format!("will be converted to {}{more}", after.charge_type)
        }
        _ if change.extension.as_ref().is_some_and(|it| it.rescue) => {
            "will be renewed now, and so rescued".to_owned()
        }
        _ if change.extension.is_some() => "will be renewed now".to_owned(),
        renewal if renewal == before.renewal => "will get a new renewal period".to_owned(),
        Some(Renewal::Auto) => "will renew automatically".to_owned(),
        Some(Renewal::Expire) => "will be left to expire".to_owned(),
        Some(Renewal::Manual) | None => "will need renewing by hand".to_owned(),
    }
}

/// What a change costs: its orders now, or else its next automatic renewal.
pub fn price(change: &Change) -> Option<String> {
    let next = led_by("; its next renewal charges ", change.next_charge.as_ref());
    if !change.has_orders() {
        return (!next.is_empty()).then(|| format!("nothing now{next}"));
    }
    let has_disks = change.conversion.is_some_and(|it| it.data_disks);
    let disks = only_if(has_disks, ", data disks included");
    if change.ends_term() {
        let hourly = shown_or(change.hourly_price.as_ref(), "an unknown price");
        return Some(format!(
            "{hourly} an hour{disks}; the refund for the rest of its term is not quoted"
        ));
    }
    let bought = change.conversion.and_then(|it| Some(it.term?.months));
    let added = change.extension.as_ref().map(|it| it.months);
    let months = bought.map_or(0, usize::from) + added.map_or(0, usize::from);
    let term = count(months, "month");
    let product = products::of_recorded(&change.id, change.kind);
    let is_of_twin = product.is_some_and(|it| !it.estimated_conversion.is_empty());
    let price = match (&change.cost, product) {
        (Some(cost), Some(product)) if change.estimate && is_of_twin => format!(
            "about {cost} for {term} (an estimate: the price of a new {} like it)",
            product.noun
        ),
        (Some(cost), _) if change.estimate => format!(
            "about {cost} for {term}{disks} (its renewal can be quoted only once it is prepaid)"
        ),
        (Some(cost), _) => format!("{cost} for {term}{disks}"),
        (None, _) => format!("unknown price for {term}{disks}"),
    };
    let extension = change.extension.as_ref().map(|extension| {
        let orders = extension.orders.len() + usize::from(change.conversion.is_some());
        let orders = or_blank((orders > 1).then(|| format!(" in {orders} orders")));
        let from = led_by(" from ", change.expires.map(moment));
        let to = moment(extension.expires_after);
        format!("{orders}; the expiry moves{from} to {to}")
    });
    Some(price + &or_blank(extension) + &next)
}

/// What a reviewer should weigh besides the price.
pub fn cautions(change: &Change) -> Vec<String> {
    let lapse = change.lapse_risk.then(|| {
        let fate = match change.after.renewal {
            Some(Renewal::Expire) => "without a reminder, and is then destroyed",
            _ => "unless someone renews it",
        };
        let block = change.lapse_from.as_deref().map(block_of);
        let source = or_blank(block.map(|it| format!(" (its renewal is set by {it})")));
        format!("lapse risk: it expires {fate}{source}")
    });
    let period =
        (change.commitment_period.or(change.after.renewal_period)).filter(|_| change.commitment);
    let commitment = period.map(|it| format!("commitment: each renewal pays for {it} at once"));
    lapse.into_iter().chain(commitment).collect()
}

pub fn cause(cause: Cause) -> &'static str {
    match cause {
        Cause::Config => "caused by this edit",
        Cause::Drift => "already adrift",
    }
}

pub fn moment(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M UTC").to_string()
}
