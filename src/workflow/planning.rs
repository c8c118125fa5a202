//! Makes a plan: the steps that `plan` and `apply` share.

use std::collections::BTreeMap;

use anyhow::Context;
use futures_util::future::join_all;

use super::cloud::Cloud;
use super::{Session, pricing, workspace};
use crate::apply::{self, Journal};
use crate::config::Config;
use crate::model::{Instance, Reading};
use crate::plan::{self, Change, Plan, Planner, Prices, Selection, Warning};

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
        let scopes = plan::scopes(&config);
        let readings = cloud.read(&config.providers, &scopes).await?;
        Self::from_readings(cloud, config, selection, readings).await
    }

    pub async fn from_readings(
        cloud: Cloud,
        config: Config,
        selection: &Selection,
        readings: Vec<Reading>,
    ) -> anyhow::Result<Self> {
        let (plan, prices) = priced(&cloud, &config, selection, &readings).await?;
        Ok(Self {
            plan,
            config,
            cloud,
            readings,
            prices,
        })
    }

    /// The instance of each change, as it was read for the plan.
    pub fn instances(&self) -> anyhow::Result<Vec<Option<Instance>>> {
        let instance = |change: &Change| {
            let found = pricing::instance_of(&self.plan, &self.readings, change)
                .with_context(|| format!("{} is planned, but was not read", change.id))?;
            Ok(Some(found.clone()))
        };
        self.plan.changes.iter().map(instance).collect()
    }
}

/// Plans from what has been read, and asks for the prices that the plan needs.
pub(super) async fn priced(
    cloud: &Cloud,
    config: &Config,
    selection: &Selection,
    readings: &[Reading],
) -> anyhow::Result<(Plan, Prices)> {
    let (now, sandbox) = (cloud.now(), cloud.is_sandbox());
    let plan_with = |prices: &Prices| {
        let planner = Planner {
            config,
            readings,
            prices,
            selection,
            now,
            sandbox,
        };
        planner.plan()
    };
    let mut prices = Prices::default();
    let mut plan = plan_with(&prices)?;
    if plan.changes.iter().any(Change::has_orders) {
        let notes;
        (prices, notes) = pricing::of_orders(&plan, cloud, readings).await;
        plan = plan_with(&prices)?;
        plan.notes.extend(notes.into_iter().map(Warning::general));
    }
    plan.sources = workspace::fingerprints(&config.sources);
    pricing::add_next_charges(&mut plan, cloud, readings).await;
    warn_of_open_orders(&mut plan, cloud, readings).await;
    Ok((plan, prices))
}

/// Whether or not the config still asks for them.
async fn warn_of_open_orders(plan: &mut Plan, cloud: &Cloud, readings: &[Reading]) {
    let journal = Journal::open(&cloud.data_directory);
    let mut accounts = BTreeMap::new();
    for (reading, client) in readings.iter().zip(&cloud.clients) {
        let account = accounts.entry(&reading.account_id);
        account.or_insert((client, &reading.inventory.claims));
    }
    let surveys = (accounts.into_iter())
        .map(|(account, (client, claims))| apply::open_orders(client, account, claims, &journal));
    for open in join_all(surveys).await.into_iter().flatten() {
        plan.open_orders.push(open.id.clone());
        let change = plan.changes.iter().find(|change| change.id == open.id);
        plan.warnings.push(Warning {
            address: change.map(|change| change.address.clone()),
            id: Some(open.id.clone()),
            ..Warning::general(open.to_string())
        });
    }
    let fault =
        (journal.fault()).map(|it| format!("{it}; apply places no order until it is mended"));
    plan.warnings.extend(fault.map(Warning::general));
}
