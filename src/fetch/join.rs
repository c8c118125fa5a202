//! Makes one record of what an instance's own service and billing each say.

use std::collections::HashMap;

use super::listing::{self, Listed};
use super::pages;
use crate::model::{Instance, Inventory, Product, Renewal};
use crate::products::{self, Place};
use crate::tencent::Client;

/// The product's own word wins, as billing can lag behind it.
pub fn join(instance: &mut Instance, listed: Instance) {
    if !instance.charge_type.has_term() {
        return;
    }
    let only_billing_can_tell =
        instance.may_be_on_expire() && listed.renewal == Some(Renewal::Expire);
    if only_billing_can_tell || instance.renewal.is_none() {
        instance.renewal = listed.renewal;
    }
    instance.expires = instance.expires.or(listed.expires);
    instance.project = listed.project;
    instance.listing = listed.listing;
}

/// Tells each data disk of its machine, and sets aside the disks that share a machine's life.
pub fn link_disks(inventory: &mut Inventory) {
    let mut users: HashMap<String, Vec<String>> = HashMap::new();
    for instance in inventory.instances.values() {
        let own = instance.is_part.then(|| instance.id.clone());
        let parts = own.into_iter().chain(instance.system_disk.clone());
        inventory.parts.extend(parts);
        for disk in instance.data_disks.clone() {
            users.entry(disk).or_default().push(instance.id.clone());
        }
    }
    (inventory.instances).retain(|id, _| !inventory.parts.contains(id));
    for (id, machines) in users {
        let disk = inventory.instances.get_mut(&id);
        if let Some(disk) = disk.filter(|disk| !disk.is_firsthand) {
            disk.is_shared = machines.len() > 1;
            disk.attached_to = machines.into_iter().next();
        }
    }
}

/// Whom to ask. Billing has the lowest rate, and some flags can be read without it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sources {
    Own,
    Billing,
    Both,
}

/// Reads known instances of one product and region afresh. Those that are gone are left out.
pub async fn reread(
    client: &Client,
    product: Option<&Product>,
    region: Option<&str>,
    ids: &[&str],
    sources: Sources,
) -> anyhow::Result<Listed> {
    let Some((api, region)) = products::api(product).zip(region) else {
        return listing::by_ids(client, ids).await;
    };
    let at = Place { client, region };
    let unless = |only| if sources == only { &[] } else { ids };
    let own = async { Ok(pages::by_ids(api, at, unless(Sources::Billing)).await?) };
    let (mut own, mut listed) =
        tokio::try_join!(own, listing::by_ids(client, unless(Sources::Own)))?;
    if sources == Sources::Billing {
        // Billing can still call it isolated after it was restored. The key may not be allowed to ask.
        let mut doubted = ids.to_vec();
        doubted.retain(|id| listed.get(*id).is_some_and(|it| it.isolated));
        own = pages::by_ids(api, at, &doubted).await.unwrap_or_default();
    }
    let joined = own.into_iter().map(|mut instance| {
        if let Some(listed) = listed.remove(&instance.id) {
            join(&mut instance, listed);
        }
        (instance.id.clone(), instance)
    });
    let mut found: Listed = joined.collect();
    if sources == Sources::Billing {
        found.extend(listed);
    }
    Ok(found)
}
