//! Makes one record of what an instance's own service and billing each say.

use futures_util::future::try_join;

use super::listing::{self, Listed};
use super::products;
use crate::model::{Instance, Kind, Renewal};
use crate::tencent::Client;

/// The product's own word wins, as billing can lag behind it.
pub fn join(instance: &mut Instance, listed: Instance) {
    if !instance.charge_type.has_term() {
        return;
    }
    // PostgreSQL shows both of these as "not automatic".
    let only_billing_can_tell = instance.kind == Kind::Database
        && instance.renewal == Some(Renewal::Manual)
        && listed.renewal == Some(Renewal::Expire);
    if only_billing_can_tell || instance.renewal.is_none() {
        instance.renewal = listed.renewal;
    }
    instance.expires = instance.expires.or(listed.expires);
    instance.isolated |= listed.isolated;
    instance.listing = listed.listing;
}

/// Reads known instances of one kind and region afresh. Those that are gone are left out.
///
/// Billing has the lowest rate, and a machine's flag can be read without it.
pub async fn reread(
    client: &Client,
    kind: Kind,
    region: Option<&str>,
    ids: &[&str],
    with_listing: bool,
) -> anyhow::Result<Listed> {
    let Some(region) = region.filter(|_| kind != Kind::Subscription) else {
        return listing::by_ids(client, ids).await;
    };
    let own = async { Ok(products::by_ids(client, kind, region, ids).await?) };
    let listed = listing::by_ids(client, if with_listing { ids } else { &[] });
    let (own, mut listed) = try_join(own, listed).await?;
    let joined = own.into_iter().map(|mut instance| {
        if let Some(listed) = listed.remove(&instance.id) {
            join(&mut instance, listed);
        }
        (instance.id.clone(), instance)
    });
    Ok(joined.collect())
}
