//! Reads and prices what a forecast needs.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::{join3, try_join_all};

use super::{Cloud, Planned, Session, Survey, pricing};
use crate::config::Inputs;
use crate::fetch;
use crate::forecast::{self, Account, Breakdown, Forecast, Horizon, Quotes, Report};
use crate::model::{Instance, Kind, Need, Scope};
use crate::plan::{Plan, Resolver, Warning};
use crate::tencent::bills::MONTHS_KEPT;
use crate::text::count;

const BALANCE_IGNORED: &str = "the provider sets check_balance = false";
const OUTLOOK_MONTHS: u16 = 12;

#[derive(Default)]
pub struct Detail {
    pub by: Breakdown,
    /// Each renewal gets a price of its own, which takes a quote for each instance.
    pub is_itemised: bool,
    pub with_savings: bool,
}

pub async fn report(
    session: &Session,
    inputs: &Inputs,
    months: u16,
    detail: Detail,
) -> anyhow::Result<Report> {
    let adjust = |scope: &mut Scope| match detail.by {
        Breakdown::Product => {}
        Breakdown::Project => scope.projects = Some(Need::Required),
        Breakdown::Tag(_) => scope.subscription_tags = true,
    };
    let survey = Survey::take(session, inputs, adjust).await?;
    let plan = survey.plan().await?;
    let cloud = &survey.cloud;
    let horizon = Horizon::new(cloud.now(), months);
    let resolver = survey.resolver(horizon.from)?;
    let (mut warnings, mut notes) = (out_of_view(&survey), survey.notes());
    if plan.as_ref().is_some_and(Plan::has_errors) {
        let problem = "the plan is blocked in part or over a limit; `renewctl plan` says where";
        warnings.push(problem.to_owned());
    }
    if let Breakdown::Tag(key) = &detail.by
        && !(resolver.instances()).any(|(_, it)| it.tags.contains_key(key))
    {
        warnings.push(format!("no instance has a tag with the key {key}"));
    }
    let mut accounts = Vec::new();
    for (provider, forecast, more) in
        forecasts(&survey, &resolver, plan.as_ref(), horizon, &detail).await?
    {
        let currency = fetch::currency(&cloud.clients[provider]).await;
        warnings.extend(currency.objection(forecast.site));
        warnings.extend(gaps(&forecast));
        notes.extend(more);
        notes.extend(currency.note(forecast.site, &forecast.id));
        accounts.push(forecast);
    }
    Ok(Report {
        sandbox: cloud.is_sandbox(),
        warnings,
        notes,
        ..Report::new(horizon, detail.by, accounts)
    })
}

/// Adds what the plan does to the coming year's cost. None of it is in the digest.
pub async fn add_outlook(planned: &mut Planned) -> anyhow::Result<()> {
    let (plan, cloud) = (&planned.plan, &planned.cloud);
    let horizon = Horizon::new(plan.created_at, OUTLOOK_MONTHS);
    let accounts = pricing::by_account(plan, &planned.readings, |_| true).into_iter();
    let outlooks = try_join_all(accounts.map(async |(provider, changes)| {
        let (client, id) = (&cloud.clients[provider], &plan.accounts[provider].id);
        let site = client.gateway().site();
        let instances = || changes.iter().map(|(_, instance)| *instance);
        let hourly = Vec::from_iter(instances().filter(|it| forecast::could_be_prepaid(it)));
        let account = Account {
            tariffs: fetch::tariffs(client, &hourly).await,
            ..Account::new(id.clone(), site, horizon, instances().collect())
        };
        let none = Quotes::default();
        let outlook = priced(cloud, provider, &account, none, |it, quotes| {
            it.outlook(plan, quotes)
        });
        let (outlook, mut notes) = outlook.await?;
        notes.extend(fetch::currency(client).await.objection(site));
        anyhow::Ok((outlook, notes))
    }));
    let (outlooks, notes): (Vec<_>, Vec<_>) = outlooks.await?.into_iter().unzip();
    planned.plan.forecast = Some(outlooks);
    (planned.plan.notes).extend(notes.into_iter().flatten().map(Warning::general));
    Ok(())
}

/// Warnings of what may draw on the balance unseen.
pub(super) fn out_of_view(survey: &Survey) -> Vec<String> {
    let narrowed = survey.config.providers.iter().filter_map(|provider| {
        Some(format!(
            "{} looks only in {}; renewals elsewhere are not counted, although they draw on the same balance",
            provider.name(),
            provider.regions.as_ref()?.join(", ")
        ))
    });
    survey.blind_spots().into_iter().chain(narrowed).collect()
}

/// One for each account, with the first provider that leads to it and the notes on it.
pub(super) async fn forecasts(
    survey: &Survey,
    resolver: &Resolver<'_>,
    plan: Option<&Plan>,
    horizon: Horizon,
    detail: &Detail,
) -> anyhow::Result<Vec<(usize, Forecast, Vec<String>)>> {
    let accounts = by_account(resolver, survey.readings.len()).into_iter();
    try_join_all(accounts.map(async |(provider, instances)| {
        let client = &survey.cloud.clients[provider];
        let mut hourly = instances.clone();
        hourly.retain(|instance| detail.with_savings && forecast::could_be_prepaid(instance));
        let balance = async {
            let mut providers = survey.config.providers.iter().enumerate();
            if providers.any(|(at, it)| it.ignores_balance && resolver.account_of(at) == provider) {
                return Err(BALANCE_IGNORED.to_owned());
            }
            (fetch::balance(client).await).map_err(|error| format!("{error:#}"))
        };
        let usage = fetch::usage_per_month(client);
        let (balance, usage, tariffs) =
            join3(balance, usage, fetch::tariffs(client, &hourly)).await;
        let id = survey.readings[provider].account_id.clone();
        let account = Account {
            by: detail.by.clone(),
            balance,
            usage_per_month: usage.as_ref().ok().copied(),
            tariffs,
            plan,
            ..Account::new(id, client.gateway().site(), horizon, instances)
        };
        let quotes = Quotes::new(detail.is_itemised);
        let (forecast, notes) =
            priced(&survey.cloud, provider, &account, quotes, Account::forecast).await?;
        let notes = notes.into_iter().chain(usage.err()).collect();
        Ok((provider, forecast, notes))
    }))
    .await
}

fn by_account<'a>(resolver: &Resolver<'a>, providers: usize) -> BTreeMap<usize, Vec<&'a Instance>> {
    let mut accounts: BTreeMap<_, Vec<_>> = (0..providers)
        .map(|provider| (resolver.account_of(provider), Vec::new()))
        .collect();
    for (account, instance) in resolver.instances() {
        accounts.entry(account).or_default().push(instance);
    }
    accounts
}

/// Prices what `reckon` asks for until it asks for no more: by quotes, else by the bills. Also
/// gives notes.
async fn priced<'a, T>(
    cloud: &'a Cloud,
    provider: usize,
    account: &Account<'a>,
    mut quotes: Quotes<'a>,
    reckon: impl Fn(&Account<'a>, &mut Quotes<'a>) -> Option<T>,
) -> anyhow::Result<(T, BTreeSet<String>)> {
    let (client, progress) = (&cloud.clients[provider], cloud.observer.progress);
    let (quoter, mut notes) = (fetch::Quoter::new(client), BTreeSet::new());
    let mut bills = fetch::Bills::new(client, &account.instances);
    loop {
        if let Some(result) = reckon(account, &mut quotes) {
            notes.extend(quoter.notes());
            return Ok((result, notes));
        }
        let batches = quotes.wanted();
        anyhow::ensure!(!batches.is_empty(), "the forecast waits for no price");
        let bar = progress("Asking for prices", Some(batches.len()));
        let unquoted = quotes.learn(quoter.price(&batches, || bar.inc(1)).await);
        drop(bar);
        if !unquoted.is_empty() {
            let bar = progress("Reading the bills", Some(MONTHS_KEPT));
            let (prices, error) = bills.prices(unquoted, || bar.inc(1)).await;
            quotes.learn_bills(prices, error.is_none());
            notes.extend(error.map(|it| it.note("what has no quote may be unpriced")));
        }
    }
}

pub(super) fn ignores_balance(account: &Forecast) -> bool {
    account.balance_problem.as_deref() == Some(BALANCE_IGNORED)
}

/// What went wrong, for those who read only the totals.
pub(super) fn gaps(account: &Forecast) -> Vec<String> {
    let id = &account.id;
    let balance = (account.balance_problem.iter())
        .filter(|_| !ignores_balance(account))
        .map(|problem| format!("the balance of account {id} cannot be read: {problem}"));
    let failed: Vec<_> = (account.unpriced.iter())
        .filter(|entry| entry.kind != Kind::Subscription)
        .collect();
    let prices = failed.first().map(|first| {
        let some = count(failed.len(), "instance");
        format!(
            "the total of account {id} leaves out {some} without a price; for {}: {}",
            first.id, first.reason
        )
    });
    balance.chain(prices).collect()
}
