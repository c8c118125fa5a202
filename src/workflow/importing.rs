//! What `import` has to know besides the instances.

use std::collections::HashMap;

use super::Survey;
use crate::fetch::{self, Currency};
use crate::model::Site;
use crate::render::import::Setting;

/// One for each provider, and the notes on what could not be checked.
pub async fn settings(survey: &Survey) -> anyhow::Result<(Vec<Setting>, Vec<String>)> {
    let resolver = survey.resolver(survey.cloud.now())?;
    let (mut settings, mut notes) = (Vec::new(), survey.notes());
    let providers = survey.readings.iter().zip(&survey.cloud.clients);
    for (provider, (reading, client)) in providers.enumerate() {
        let mut managers = HashMap::new();
        for instance in reading.inventory.instances.values() {
            let manager = resolver.manager(resolver.account_of(provider), instance)?;
            managers.extend(manager.map(|name| (instance.id.clone(), name)));
        }
        let (given, currency) = (client.gateway().site(), fetch::currency(client).await);
        let is_written = survey.config.providers[provider].place.is_some();
        notes.extend(currency.note(given, &reading.account_id));
        notes.extend(currency.objection(given).filter(|_| is_written));
        let site = match &currency {
            Currency::Other(named) => Site::paying_in(named).unwrap_or(given),
            _ => given,
        };
        settings.push(Setting { site, managers });
    }
    Ok((settings, notes))
}
