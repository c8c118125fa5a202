//! The words for a plan that every format shares. They hold foreign text, unescaped.

use jiff::Timestamp;
use rust_decimal::Decimal;

use crate::model::{Money, Renewal, totals};
use crate::plan::{Account, Cause, Change, Outlook, Plan, Total, block_of};
use crate::products;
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
        parts.push(format!(
            "{} for {}",
            count(changes(Change::is_purchase), "purchase"),
            spend(&plan.totals)
        ));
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
    let priced = totals
        .iter()
        .filter(|total| total.unknown_prices < total.purchases);
    let has_unknown = totals.iter().any(|total| total.unknown_prices > 0);
    let about = if totals.iter().any(|total| total.estimates > 0) {
        "about "
    } else {
        ""
    };
    format!("{about}{}", amounts(priced.map(|it| &it.cost), has_unknown))
}

/// `Account 1 pays 600.00 USD now; its balance is 900.00 USD.`
pub fn total(total: &Total) -> String {
    let balance = total
        .balance
        .as_ref()
        .map_or_else(|| "unknown".to_owned(), ToString::to_string);
    format!(
        "Account {} pays {} now; its balance is {balance}.",
        total.account,
        spend(std::slice::from_ref(total))
    )
}

/// `Over the next 12 months account 1 pays 90.00 USD more (600.00 USD now, 510.00 USD less by the hour).`
pub fn outlook(outlook: &Outlook) -> String {
    let signed = |money: &Money| {
        let word = if money.amount < Decimal::ZERO {
            "less"
        } else {
            "more"
        };
        format!("{} {word}", Money::new(money.amount.abs(), &money.currency))
    };
    let parts = [
        (&outlook.purchases, format!("{} now", outlook.purchases)),
        (
            &outlook.renewals,
            signed(&outlook.renewals) + " in renewals",
        ),
        (&outlook.usage, signed(&outlook.usage) + " by the hour"),
    ];
    let parts = parts.into_iter().filter(|(it, _)| !it.amount.is_zero());
    let parts = Vec::from_iter(parts.map(|(_, words)| words)).join(", ");
    let about = if outlook.estimated.is_empty() {
        ""
    } else {
        "about "
    };
    let amount = match (parts.is_empty(), outlook.unpriced.is_empty()) {
        (true, true) => "the same".to_owned(),
        (true, false) => "an unknown difference".to_owned(),
        (false, _) => format!("{about}{} ({parts})", signed(&outlook.difference)),
    };
    let (months, account) = (count(outlook.months.into(), "month"), &outlook.account);
    let sentence = format!("Over the next {months} account {account} pays {amount}.");
    match outlook.unpriced.len() {
        0 => sentence,
        number => format!(
            "{sentence} Charges of {} have no price, and are left out.",
            count(number, "instance")
        ),
    }
}

/// `100000000001 (international)`
pub fn account(account: &Account) -> String {
    match account.provider.split_once('.') {
        Some((_, alias)) => format!("{} ({}, as {alias})", account.id, account.login.site),
        None => format!("{} ({})", account.id, account.login.site),
    }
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
    let next =
        (change.next_charge.as_ref()).map(|charge| format!("its next renewal charges {charge}"));
    if !change.has_orders() {
        return next.map(|next| format!("nothing now; {next}"));
    }
    let has_disks = change.conversion.is_some_and(|it| it.data_disks);
    let disks = if has_disks {
        ", data disks included"
    } else {
        ""
    };
    if change.ends_term() {
        let hourly = (change.hourly_price.as_ref())
            .map_or_else(|| "an unknown price".to_owned(), ToString::to_string);
        return Some(format!(
            "{hourly} an hour{disks}; the refund for the rest of its term is not quoted"
        ));
    }
    let bought =
        (change.conversion.and_then(|it| it.term)).map_or(0, |term| usize::from(term.months));
    let term = count(
        bought
            + change
                .extension
                .as_ref()
                .map_or(0, |it| usize::from(it.months)),
        "month",
    );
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
        let orders = if orders > 1 {
            format!(" in {orders} orders")
        } else {
            String::new()
        };
        let from = change
            .expires
            .map(|it| format!(" from {}", moment(it)))
            .unwrap_or_default();
        format!(
            "{orders}; the expiry moves{from} to {}",
            moment(extension.expires_after)
        )
    });
    Some(format!(
        "{price}{}{}",
        extension.unwrap_or_default(),
        next.map(|it| format!("; {it}")).unwrap_or_default()
    ))
}

/// What a reviewer should weigh besides the price.
pub fn cautions(change: &Change) -> Vec<String> {
    let lapse = change.lapse_risk.then(|| match change.after.renewal {
        Some(Renewal::Expire) => {
            "lapse risk: it expires without a reminder, and is then destroyed".to_owned()
        }
        _ => "lapse risk: it expires unless someone renews it".to_owned(),
    });
    let lapse = lapse.map(|lapse| match &change.lapse_from {
        Some(address) => format!("{lapse} (its renewal is set by {})", block_of(address)),
        None => lapse,
    });
    let period =
        (change.commitment_period.or(change.after.renewal_period)).filter(|_| change.commitment);
    lapse
        .into_iter()
        .chain(period.map(|period| format!("commitment: each renewal pays for {period} at once")))
        .collect()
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
