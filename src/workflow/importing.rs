//! What `import` has to know besides the instances.

use std::collections::HashMap;

use super::Survey;
use crate::fetch::{self, Currency};
use crate::model::Site;
use crate::plan::Resolver;
use crate::render::import::Setting;

/// One for each provider, and the notes on what could not be checked.
pub async fn settings(survey: &Survey) -> anyhow::Result<(Vec<Setting>, Vec<String>)> {
    let resolver = Resolver::new(&survey.config, &survey.readings, survey.cloud.now())?;
    let (mut settings, mut notes) = (Vec::new(), survey.notes());
    for (provider, (reading, client)) in survey
        .readings
        .iter()
        .zip(&survey.cloud.clients)
        .enumerate()
    {
        let mut managers = HashMap::new();
        for instance in reading.inventory.instances.values() {
            let blocks = resolver.blocks(resolver.account_of(provider), instance)?;
            managers.extend(
                blocks
                    .first()
                    .map(|block| (instance.id.clone(), block.name())),
            );
        }
        let (given, currency) = (client.gateway().site(), fetch::currency(client).await);
        let is_written = survey
            .config
            .providers
            .get(provider)
            .is_some_and(|it| it.place.is_some());
        notes.extend(currency.note(given, &reading.account_id));
        notes.extend(currency.objection(given).filter(|_| is_written));
        let site = match &currency {
            Currency::Other(named) => Site::paying_in(named),
            _ => None,
        };
        settings.push(Setting {
            site: site.unwrap_or(given),
            managers,
        });
    }
    Ok((settings, notes))
}
