//! Reads and plans what it takes to explain one instance.

use super::{Cloud, Session, planning};
use crate::config::Config;
use crate::hint::hinted;
use crate::model::{Named, Reading, Scope, is_billing_id};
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
    for Scope { named, .. } in &mut scopes {
        if named.iter().all(|it| it.id != *id) {
            named.push(Named::new(id, products::of_id(id), false));
        }
    }
    let cloud = Cloud::for_providers(session, &config.providers)?;
    let (readings, now) = (cloud.read(&config.providers, &scopes).await?, cloud.now());
    let not_found = || hinted(format!("{id} was not found"), WHERE_TO_LOOK);
    let has_it = |reading: &Reading| reading.inventory.instances.contains_key(id);
    let provider = readings.iter().position(has_it).ok_or_else(not_found)?;
    let resolver = Resolver::new(&config, &readings, now)?;
    let account = resolver.account_of(provider);
    let instance = resolver.instance(account, id).ok_or_else(not_found)?;
    let selection = Selection::new(std::slice::from_ref(id), &[]);
    let plan = match resolver.manager(account, instance)? {
        Some(_) => Some(
            planning::priced(&cloud, &config, &selection, &readings)
                .await?
                .0,
        ),
        None => None,
    };
    Ok(explain(&resolver, account, instance, plan.as_ref())?)
}
