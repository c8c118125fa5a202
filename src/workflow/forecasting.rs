//! Reads and prices what a forecast needs.

use std::collections::BTreeMap;

use futures_util::future::{join, try_join_all};
use indicatif::ProgressBar;

use super::{Session, Survey};
use crate::config::Inputs;
use crate::diagnostic::Diagnostics;
use crate::fetch;
use crate::forecast::{self, Account, Forecast, Horizon, Quotes, Report};
use crate::model::{Instance, Kind};
use crate::plan::{Plan, Resolver};
use crate::tencent::Client;
use crate::text::count;

pub async fn report(session: &Session, inputs: &Inputs, months: u16) -> anyhow::Result<Report> {
    let survey = Survey::take(session, inputs, |_| {}).await?;
    let (survey, plan) = survey.with_plan().await?;
    let cloud = &survey.cloud;
    let horizon = Horizon::new(cloud.now(), months);
    let accounts = forecasts(&survey, plan.as_ref(), horizon).await?;

    let mut warnings = survey.blind_spots();
    if plan.as_ref().is_some_and(Plan::has_errors) {
        let problem = "the plan is blocked in part or over a limit; `renewctl plan` says where";
        warnings.push(problem.to_owned());
    }
    warnings.extend(survey.config.providers.iter().filter_map(|provider| {
        Some(format!(
            "{} looks only in {}; renewals elsewhere are not counted, although they draw on the same balance",
            provider.name(),
            provider.regions.as_ref()?.join(", ")
        ))
    }));
    warnings.extend(accounts.iter().flat_map(gaps));
    Ok(Report::new(horizon, accounts, cloud.is_sandbox(), warnings))
}

/// One for each account, however many providers lead to it.
async fn forecasts(
    survey: &Survey,
    plan: Option<&Plan>,
    horizon: Horizon,
) -> anyhow::Result<Vec<Forecast>> {
    let resolver =
        Resolver::new(&survey.config, &survey.readings, horizon.from).map_err(Diagnostics::from)?;
    let mut accounts: BTreeMap<usize, Vec<&Instance>> = (0..survey.readings.len())
        .map(|provider| (resolver.account_of(provider), Vec::new()))
        .collect();
    for ((account, _), instance) in resolver.instances() {
        accounts.entry(account).or_default().push(instance);
    }
    let bar = (survey.cloud.observer.progress)("Asking for prices", Some(0));
    try_join_all(accounts.into_iter().map(async |(provider, instances)| {
        let client = &survey.cloud.clients[provider];
        let mut hourly = instances.clone();
        hourly.retain(|instance| forecast::could_be_prepaid(instance));
        let (balance, tariffs) =
            join(fetch::balance(client), fetch::tariffs(client, &hourly)).await;
        let account = Account {
            id: survey.readings[provider].account_id.clone(),
            site: client.gateway().site(),
            horizon,
            instances,
            balance: balance.map_err(|error| format!("{error:#}")),
            tariffs,
            plan,
        };
        priced(&account, client, &bar).await
    }))
    .await
}

/// Prices what the forecast asks for, until it asks for no more.
async fn priced<'a>(
    account: &Account<'a>,
    client: &'a Client,
    bar: &ProgressBar,
) -> anyhow::Result<Forecast> {
    let (quoter, mut quotes) = (fetch::Quoter::new(client), Quotes::default());
    loop {
        if let Some(forecast) = account.forecast(&mut quotes) {
            return Ok(forecast);
        }
        let batches = quotes.wanted();
        anyhow::ensure!(!batches.is_empty(), "the forecast waits for no price");
        bar.inc_length(batches.len() as u64);
        quotes.learn(quoter.price(&batches, || bar.inc(1)).await);
    }
}

/// What went wrong, for those who read only the totals.
fn gaps(account: &Forecast) -> Vec<String> {
    let id = &account.id;
    let balance = (account.balance_problem.iter())
        .map(|problem| format!("the balance of account {id} cannot be read: {problem}"));
    let failed: Vec<_> = (account.unpriced.iter())
        .filter(|entry| entry.kind != Kind::Subscription)
        .collect();
    let prices = failed.first().map(|first| {
        format!(
            "the total of account {id} leaves out {} without a price; for {}: {}",
            count(failed.len(), "instance"),
            first.id,
            first.reason
        )
    });
    balance.chain(prices).collect()
}
