//! Makes a plan: the steps that `plan` and `apply` share.

use std::collections::BTreeMap;

use anyhow::Context;
use futures_util::future::{join, join_all};

use super::Session;
use super::cloud::Cloud;
use crate::config::Config;
use crate::fetch;
use crate::model::{Instance, Reading};
use crate::plan::{self, Change, Plan, Planner, Prices, Selection};

/// A plan, and what it was made from.
pub struct Planned {
    pub plan: Plan,
    pub config: Config,
    pub cloud: Cloud,
    pub readings: Vec<Reading>,
    pub prices: Prices,
}

impl Planned {
    pub async fn make(
        session: &Session,
        config: Config,
        selection: &Selection,
    ) -> anyhow::Result<Self> {
        let cloud = Cloud::for_providers(session, &config.providers)?;
        Self::against(cloud, config, selection).await
    }

    pub async fn against(
        cloud: Cloud,
        config: Config,
        selection: &Selection,
    ) -> anyhow::Result<Self> {
        let readings = cloud
            .read(&config.providers, &plan::scopes(&config))
            .await?;
        Self::from_readings(cloud, config, selection, readings).await
    }

    pub async fn from_readings(
        cloud: Cloud,
        config: Config,
        selection: &Selection,
        readings: Vec<Reading>,
    ) -> anyhow::Result<Self> {
        let planner = Planner {
            config: &config,
            readings: &readings,
            prices: &Prices::default(),
            selection,
            now: cloud.now(),
            sandbox: cloud.is_sandbox(),
        };
        let mut plan = planner.plan()?;
        let mut prices = Prices::default();
        if plan
            .changes
            .iter()
            .any(|change| change.conversion.is_some())
        {
            prices = ask_prices(&plan, &cloud, &readings).await;
            let prices = &prices;
            plan = Planner { prices, ..planner }.plan()?;
        }
        Ok(Self {
            plan,
            config,
            cloud,
            readings,
            prices,
        })
    }

    /// The instance of each change, as it was read for the plan.
    pub fn instances(&self) -> anyhow::Result<Vec<Instance>> {
        let instance = |change: &Change| {
            let found = instance_of(&self.plan, &self.readings, change).cloned();
            found.with_context(|| format!("{} is planned, but was not read", change.id))
        };
        self.plan.changes.iter().map(instance).collect()
    }
}

/// Another provider of the same account may be the one that saw it.
fn instance_of<'a>(plan: &Plan, readings: &'a [Reading], change: &Change) -> Option<&'a Instance> {
    let own = plan.accounts.get(plan.provider_of(change)?)?;
    (plan.accounts.iter().zip(readings))
        .filter(|(account, _)| account.id == own.id && account.login.site == own.login.site)
        .find_map(|(_, reading)| reading.inventory.instances.get(&change.id))
}

/// Each conversion is quoted by itself, as a batch gets only one price.
async fn ask_prices(plan: &Plan, cloud: &Cloud, readings: &[Reading]) -> Prices {
    let client_of = |change| cloud.clients.get(plan.provider_of(change)?);
    let conversions: Vec<&Change> = plan
        .changes
        .iter()
        .filter(|change| change.conversion.is_some())
        .collect();
    let bar = (cloud.observer.progress)("Asking for prices", Some(conversions.len()));
    let quotes = conversions.iter().map(async |change| {
        let quote = fetch::conversion_quote(
            client_of(change)?,
            instance_of(plan, readings, change)?,
            change.conversion?,
        )
        .await;
        bar.inc(1);
        Some(((change.account.clone(), change.id.clone()), quote))
    });
    let purchases = conversions.iter().filter(|change| change.is_purchase());
    let payers: BTreeMap<_, _> = purchases
        .filter_map(|change| Some((&change.account, client_of(change)?)))
        .collect();
    let balances = payers.into_iter().map(async |(account, client)| {
        (
            account.clone(),
            fetch::balance(client)
                .await
                .map_err(|error| format!("{error:#}")),
        )
    });
    let (quotes, balances) = join(join_all(quotes), join_all(balances)).await;
    Prices {
        quotes: quotes.into_iter().flatten().collect(),
        balances: balances.into_iter().collect(),
    }
}
