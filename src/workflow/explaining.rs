//! Reads and plans what it takes to explain one instance.

use super::{Cloud, Planned, Session};
use crate::config::Config;
use crate::hint::hinted;
use crate::model::{Named, Reading, is_billing_id};
use crate::plan::explain::{Explanation, explain};
use crate::plan::{self, Resolver, Selection};
use crate::products;

const WHERE_TO_LOOK: &str = "`renewctl list` shows every instance in view; a disk that shares its machine's life is not one";

pub async fn explanation(
    session: &Session,
    config: Config,
    id: &str,
) -> anyhow::Result<Explanation> {
    let id = &products::canonical_id(id.trim());
    anyhow::ensure!(is_billing_id(id), "{id:?} is not the id of an instance");
    let mut scopes = plan::scopes(&config);
    for scope in scopes
        .iter_mut()
        .filter(|it| it.named.iter().all(|it| it.id != *id))
    {
        scope.named.push(Named {
            product: products::of_id(id),
            id: id.clone(),
            region: None,
            is_for_order: false,
        });
    }
    let cloud = Cloud::for_providers(session, &config.providers)?;
    let (readings, now) = (cloud.read(&config.providers, &scopes).await?, cloud.now());
    let has_it = |reading: &Reading| reading.inventory.instances.contains_key(id);
    let provider = (readings.iter().position(has_it))
        .ok_or_else(|| hinted(format!("{id} was not found"), WHERE_TO_LOOK))?;
    let resolver = Resolver::new(&config, &readings, now)?;
    let account = resolver.account_of(provider);
    let instance = readings[provider].inventory.instances[id].clone();
    let instance = resolver.instance(account, id).cloned().unwrap_or(instance);
    let is_managed = !resolver.blocks(account, &instance)?.is_empty();
    let (config, readings, plan) = if is_managed {
        let selection = Selection::new(std::slice::from_ref(id), &[]);
        let planned = Planned::from_readings(cloud, config, &selection, readings).await?;
        (planned.config, planned.readings, Some(planned.plan))
    } else {
        (config, readings, None)
    };
    let resolver = Resolver::new(&config, &readings, now)?;
    let account = (account, readings[account].account_id.as_str());
    Ok(explain(
        &config,
        &resolver,
        account,
        &instance,
        plan.as_ref(),
        now,
    )?)
}
