//! The least that has to be read to plan a config.

use crate::config::Config;
use crate::model::{Kind, Named, Scope};

/// One for each provider.
pub fn scopes(config: &Config) -> Vec<Scope> {
    let scope = |(index, provider): (usize, &crate::config::Provider)| {
        let policies = || {
            config
                .policies
                .iter()
                .filter(move |policy| policy.provider == index)
        };
        let resources = config
            .resources
            .iter()
            .filter(|resource| resource.provider == index);
        Scope {
            regions: provider.regions.clone(),
            kinds: Kind::ALL
                .into_iter()
                .filter(|kind| policies().any(|policy| policy.may_match(*kind)))
                .collect(),
            subscription_tags: policies()
                .any(|policy| policy.may_match(Kind::Subscription) && policy.reads_tags()),
            named: resources
                .map(|resource| Named {
                    kind: resource.kind,
                    id: resource.id.clone(),
                    region: resource.region.clone(),
                })
                .collect(),
        }
    };
    config.providers.iter().enumerate().map(scope).collect()
}
