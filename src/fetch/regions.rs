//! Which regions to look in, and where a refusal only means that the product is not there.

use std::collections::{BTreeSet, HashSet};

use futures_util::future::try_join;

use crate::model::{Kind, Scope};
use crate::tencent::region::{self, is_finance_zone};
use crate::tencent::{ApiError, Client, ErrorKind, postgres};

pub struct Regions {
    pub names: BTreeSet<String>,
    /// Where each product says that it is on sale. `None` when the config names the regions.
    on_sale: Option<HashSet<(Kind, String)>>,
}

impl Regions {
    pub async fn discover(client: &Client, scope: &Scope) -> anyhow::Result<Self> {
        if let Some(regions) = &scope.regions {
            return Ok(Self {
                names: regions.iter().cloned().collect(),
                on_sale: None,
            });
        }
        let seeks_databases = scope.kinds.contains(&Kind::Database)
            || scope.named.iter().any(|named| named.kind == Kind::Database);
        let with_databases = async {
            if !seeks_databases {
                return Ok(Vec::new());
            }
            match postgres::regions(client).await {
                Err(error) if error.kind == ErrorKind::NotServed => Ok(Vec::new()),
                other => other,
            }
        };
        let (machines, databases) = try_join(region::with_machines(client), with_databases).await?;
        anyhow::ensure!(
            !machines.is_empty(),
            "the cloud lists no regions; name them in the provider block's `regions`"
        );
        let (mut names, mut on_sale) = (BTreeSet::new(), HashSet::new());
        for (kind, regions) in [(Kind::Machine, machines), (Kind::Database, databases)] {
            for region in regions {
                if region.is_available {
                    on_sale.insert((kind, region.name.clone()));
                }
                names.insert(region.name);
            }
        }
        Ok(Self {
            names,
            on_sale: Some(on_sale),
        })
    }

    /// Takes a read of `region` for an empty one if it failed as it would where `kind` is not offered.
    ///
    /// The gateway calls a retired or foreign region an invalid parameter, and a finance zone admits
    /// only some accounts. What billing lists there is read by id, which has no such excuse.
    pub fn excuse<T: Default>(
        &self,
        kind: Kind,
        region: &str,
        read: anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let (Some(on_sale), Err(error)) = (&self.on_sale, &read) else {
            return read;
        };
        let is_closed = match error.downcast_ref::<ApiError>().map(|error| error.kind) {
            Some(ErrorKind::Refused | ErrorKind::Access) if is_finance_zone(region) => true,
            Some(ErrorKind::Refused) => !on_sale.contains(&(kind, region.to_owned())),
            _ => false,
        };
        if !is_closed {
            return read;
        }
        tracing::info!("passing over {region}, which is taken to have no {kind}");
        Ok(T::default())
    }
}
