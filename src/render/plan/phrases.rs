//! The words for a plan that every format shares. They hold foreign text, unescaped.

use jiff::Timestamp;

use crate::model::{Money, Renewal};
use crate::plan::{Account, Cause, Change, Plan, Total};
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
    let counted = [
        (
            changes(Change::ends_term),
            "paid term ended",
            "paid terms ended",
        ),
        (
            changes(|change| change.lapse_risk),
            "lapse risk",
            "lapse risks",
        ),
        (
            changes(|change| change.commitment),
            "longer commitment",
            "longer commitments",
        ),
        (plan.blocked.len(), "blocked", "blocked"),
        (
            plan.exceeded_limits.len(),
            "limit exceeded",
            "limits exceeded",
        ),
        (plan.warnings.len(), "warning", "warnings"),
    ];
    let present = counted.into_iter().filter(|(number, ..)| *number > 0);
    parts.extend(
        present.map(|(number, one, many)| {
            format!("{number} {}", if number == 1 { one } else { many })
        }),
    );
    parts.join(", ")
}

/// One amount for each currency.
fn spend(totals: &[Total]) -> String {
    let priced = || {
        totals
            .iter()
            .filter(|total| total.unknown_prices < total.purchases)
    };
    let currencies: std::collections::BTreeSet<&str> =
        priced().map(|total| total.cost.currency.as_str()).collect();
    let mut amounts: Vec<String> = currencies
        .into_iter()
        .map(|currency| Money::total(priced().map(|total| &total.cost), currency).to_string())
        .collect();
    if totals.iter().any(|total| total.unknown_prices > 0) {
        amounts.push("an unknown amount".to_owned());
    }
    let about = if totals.iter().any(|total| total.estimates > 0) {
        "about "
    } else {
        ""
    };
    format!("{about}{}", amounts.join(" and "))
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
            format!("will be converted to {}", after.charge_type)
        }
        renewal if renewal == before.renewal => "will get a new renewal period".to_owned(),
        Some(Renewal::Auto) => "will renew automatically".to_owned(),
        Some(Renewal::Expire) => "will be left to expire".to_owned(),
        Some(Renewal::Manual) | None => "will need renewing by hand".to_owned(),
    }
}

/// What a conversion costs.
pub fn price(change: &Change) -> Option<String> {
    let conversion = change.conversion?;
    let disks = if conversion.data_disks {
        ", data disks included"
    } else {
        ""
    };
    let Some(term) = conversion.term else {
        let hourly = change
            .hourly_price
            .as_ref()
            .map_or_else(|| "an unknown price".to_owned(), ToString::to_string);
        return Some(format!(
            "{hourly} an hour{disks}; the refund for the rest of its term is not quoted"
        ));
    };
    let term = count(usize::from(term.months), "month");
    Some(match &change.cost {
        Some(cost) if change.estimate => {
            format!("about {cost} for {term} (an estimate: the price of a new database like it)")
        }
        Some(cost) => format!("{cost} for {term}{disks}"),
        None => format!("unknown price for {term}{disks}"),
    })
}

/// What a reviewer should weigh besides the price.
pub fn cautions(change: &Change) -> Vec<String> {
    let lapse = change.lapse_risk.then(|| match change.after.renewal {
        Some(Renewal::Expire) => {
            "lapse risk: it expires without a reminder, and is then destroyed".to_owned()
        }
        _ => "lapse risk: it expires unless someone renews it".to_owned(),
    });
    let period = change.after.renewal_period.filter(|_| change.commitment);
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
