//! The tests of `docs/assumptions.md`. Most compare what billing and a product's own service say.

use std::collections::{BTreeMap, BTreeSet};

use super::Status::{self, Failed, Untested, Warning};
use super::{Check, Needs, failure};
use crate::fetch::{self, Sources};
use crate::model::ChargeType::{Postpaid, Prepaid};
use crate::model::{
    Conversion, Instance, Inventory, Need, Order, Quote, Renewal, Scope, Term, billing_day,
    is_same_code,
};
use crate::products;
use crate::tencent::{Client, Purpose, bills, deals};
use crate::text::count;

const REPORT: &str = "renewctl assumes otherwise; please report this output";
const DAY_SECONDS: i64 = 86_400;
/// How many instances, and how many parts, billing is asked about by id.
const SAMPLE: usize = 100;
const MONTH: Term = Term {
    months: 1,
    renewal: Renewal::Manual,
};
const PREPAY: Order = Order::Convert(Conversion {
    term: Some(MONTH),
    data_disks: false,
});

/// Reads every instance of the products in use, and tests on them.
pub async fn assumptions(client: &Client, needs: &Needs) -> Vec<Check> {
    let checks = try_assumptions(client, needs).await;
    checks.unwrap_or_else(|error| vec![failure("instances", &error)])
}

async fn try_assumptions(client: &Client, needs: &Needs) -> anyhow::Result<Vec<Check>> {
    let used = products::all().filter(|it| needs.has(Some(it), Purpose::Instances));
    let scope = Scope {
        regions: needs.provider.regions.clone(),
        products: used.map(|product| (product, Need::Optional)).collect(),
        subscriptions: true,
        projects: needs.has(None, Purpose::Projects).then_some(Need::Optional),
        claims: true,
        ..Scope::default()
    };
    let found = fetch::inventory(client, &scope).await?;
    let notes = found.notes.iter().map(|it| Warning.of("instances", it));
    let regions = (found.unknown_regions.iter())
        .map(|it| Failed.of("regions", format!("the cloud does not know {it}")));
    let mut checks: Vec<Check> = notes.chain(regions).collect();
    let own = found.instances.values().filter(|it| it.is_firsthand);
    let own = own.filter(|it| it.listing.is_some()).map(|it| &it.id);
    let ids = own.take(SAMPLE).chain(found.parts.iter().take(SAMPLE));
    let ids = Vec::from_iter(ids.map(String::as_str));
    let listed = fetch::reread(client, None, None, &ids, Sources::Billing).await?;
    checks.extend(compare(&found, &listed));
    if needs.has(None, Purpose::Orders) {
        checks.push(orders(client).await);
    }
    if needs.has(None, Purpose::Forecast) {
        // Only for what the client notes of the permissions.
        let day = billing_day(client.gateway().now());
        let _ = tokio::join!(
            bills::usage(client, day),
            bills::prepaid(client, day, None, 0, None)
        );
    }
    checks.extend(prices(client, needs, &found).await);
    Ok(checks)
}

/// `listed` has billing's own records of the sample.
fn compare(found: &Inventory, listed: &BTreeMap<String, Instance>) -> [Check; 6] {
    let all = || found.instances.values();
    let own = || all().filter(|it| it.is_firsthand && it.charge_type.has_term());
    let has_zone = |it: &&Instance| products::api(it.known_as).is_some_and(|it| it.times_name_zone);
    let zoned = clocks(own().filter(has_zone));
    let unzoned = clocks(own().filter(|it| !has_zone(it)));
    // A code can cover more than instances, so a strange id counts only where a known one is missing.
    let unlisted = own().filter(|it| it.listing.is_none());
    let missing: BTreeSet<_> = unlisted.filter_map(|it| it.known_as).collect();
    let is_suspect = |it: &Instance| {
        missing
            .iter()
            .any(|own| is_same_code(own.code, it.product()))
    };
    let ids = all().filter_map(|it| match &it.listing {
        Some(_) if it.is_firsthand => Some((it.id.as_str(), true)),
        _ => (it.known_as.is_none() && is_suspect(it)).then_some((&it.id, false)),
    });
    let flags = own().filter_map(|it| {
        let [own, billed] =
            [it.renewal?, listed.get(&it.id)?.renewal?].map(|it| it == Renewal::Auto);
        Some((it.id.as_str(), own == billed))
    });
    // After a note, their own service may be the one that could not be read.
    let strays = found.billing_only.keys().filter(|_| found.notes.is_empty());
    let covered = own().map(|it| (it.id.as_str(), it.listing.is_some()));
    let covered = covered.chain(strays.map(|id| (id.as_str(), false)));
    let parts = (found.parts.iter().take(SAMPLE)).map(|id| (&**id, !listed.contains_key(id)));
    [
        verdict("time zone", "billing's times are in UTC+8", Failed, zoned),
        verdict("times", "all zoneless times agree", Failed, unzoned),
        verdict("ids", "billing's ids are the products' own", Failed, ids),
        verdict("listing", "billing lists what is prepaid", Warning, covered),
        verdict("flags", "billing's flags are the same", Warning, flags),
        verdict("parts", "billing lists no built-in disk", Warning, parts),
    ]
}

async fn orders(client: &Client) -> Check {
    let start = (client.gateway().now().checked_sub(deals::LONGEST_SPAN)).unwrap_or_default();
    let subjects = deals::subjects(client, start).await.unwrap_or_default();
    let case = match subjects.iter().flatten().next() {
        Some(id) => (deals::since(client, Some(id), start).await.ok())
            .map(|found| (id.as_str(), !found.is_empty())),
        None => subjects.first().map(|_| ("the latest order", false)),
    };
    let claim = "an order's record is found by its instance";
    verdict("orders", claim, Warning, case.into_iter())
}

/// A month of one instance for each kind of quote, to hold against the console.
async fn prices(client: &Client, needs: &Needs, found: &Inventory) -> Vec<Check> {
    let mut samples = BTreeMap::new();
    for it in found.instances.values().filter(|it| !it.isolated) {
        let has = |purpose| it.known_as.is_some() && needs.has(it.known_as, purpose);
        if it.charge_type == Prepaid && (has(Purpose::QuoteRenewal) || has(Purpose::Renew)) {
            samples.insert((it.known_as, "renewing"), (it, Order::Renew(MONTH)));
        } else if it.charge_type == Postpaid
            && it.unconvertible.is_none()
            && has(Purpose::ToPrepaid)
        {
            samples.insert((it.known_as, "prepaying"), (it, PREPAY));
        }
    }
    let mut checks = Vec::new();
    for ((_, verb), (instance, order)) in samples {
        let what = format!("{verb} {} for a month", instance.id);
        checks.push(match fetch::quote(client, instance, order).await {
            Quote::Price(price) => Status::Ok.of("price", format!("{what}: {price}")),
            Quote::Unknown(why) | Quote::Refused(why) | Quote::Failed(why) => {
                Warning.of("price", format!("{what} has no price: {why}"))
            }
        });
    }
    checks
}

/// Expiries that are days apart only show that billing lags behind a renewal.
fn clocks<'a>(
    instances: impl Iterator<Item = &'a Instance>,
) -> impl Iterator<Item = (&'a str, bool)> {
    instances.filter_map(|it| {
        let billed = it.listing.as_ref()?.expires?;
        let apart = it.expires?.duration_since(billed).abs();
        (apart.as_secs() < DAY_SECONDS).then_some((it.id.as_str(), apart.as_mins() < 30))
    })
}

/// `cases` gives each id, and whether `claim` holds for it.
fn verdict<'a>(
    name: &'static str,
    claim: &str,
    otherwise: Status,
    cases: impl Iterator<Item = (&'a str, bool)>,
) -> Check {
    let (held, broken): (Vec<_>, Vec<_>) = cases.partition(|(_, holds)| *holds);
    let all = count(held.len() + broken.len(), "case");
    match broken.first() {
        None if held.is_empty() => Untested.of(name, format!("nothing here shows whether {claim}")),
        None => Status::Ok.of(name, format!("{claim} ({all})")),
        Some((id, _)) => {
            let number = broken.len();
            let message = format!("it is not so that {claim}: {number} of {all}, such as {id}");
            otherwise.of(name, message).hint(REPORT)
        }
    }
}
