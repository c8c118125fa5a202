//! Which regions to look in, and where a refusal only means that the product is not there.

use std::collections::{BTreeSet, HashMap};

use tokio::sync::OnceCell;

use crate::model::Product;
use crate::products::{self, Api, UBIQUITOUS};
use crate::tencent::region::{self, Region};
use crate::tencent::{ApiError, Client, ErrorKind, is_finance_zone};

/// Asks for each product's list of regions once, when it is first needed.
pub struct Atlas<'a> {
    client: &'a Client,
    /// Those that the config names.
    given: Option<&'a [String]>,
    lists: HashMap<&'static Product, OnceCell<Option<Vec<Region>>>>,
}

/// Where to look for one product.
pub struct Regions {
    pub names: BTreeSet<String>,
    /// Where it says that it is on sale. `None` when the config names the regions.
    on_sale: Option<BTreeSet<String>>,
}

impl<'a> Atlas<'a> {
    pub fn new(client: &'a Client, given: Option<&'a [String]>) -> Self {
        let lists = products::all().map(|product| (product, OnceCell::new()));
        Self {
            client,
            given,
            lists: lists.collect(),
        }
    }

    pub async fn regions(&self, api: &Api) -> anyhow::Result<Regions> {
        if let Some(given) = self.given {
            return Ok(Regions {
                names: given.iter().cloned().collect(),
                on_sale: None,
            });
        }
        let hint = "or name the regions in the provider block's `regions`, which needs no list";
        let (all, own) = tokio::try_join!(self.list(UBIQUITOUS), self.list(api))
            .map_err(|error| suggest_regions(error, hint))?;
        let all = all.unwrap_or_default();
        anyhow::ensure!(
            !all.is_empty(),
            "the cloud lists no regions; name them in the provider block's `regions`"
        );
        let own = own.unwrap_or(all);
        let on_sale = own.iter().filter(|region| region.is_available);
        Ok(Regions {
            names: all.iter().chain(own).map(|it| it.name.clone()).collect(),
            on_sale: Some(on_sale.map(|it| it.name.clone()).collect()),
        })
    }

    /// Every region that the cloud has named so far.
    pub fn seen(&self) -> BTreeSet<String> {
        let lists = self.lists.values().filter_map(|list| list.get()?.as_ref());
        lists.flatten().map(|region| region.name.clone()).collect()
    }

    async fn list(&self, api: &Api) -> Result<Option<&[Region]>, ApiError> {
        let product = api.product;
        let (Some(cell), Some(source)) = (self.lists.get(product), api.regions) else {
            return Ok(None);
        };
        let read = async || match region::list(self.client, source).await {
            Ok(regions) => Ok(Some(regions)),
            Err(error) if product == UBIQUITOUS.product => Err(error),
            Err(error) if error.kind == ErrorKind::NotServed => Ok(Some(Vec::new())),
            // No source says that the list of regions knows these products by name.
            Err(error) if error.kind == ErrorKind::Refused && product.kind.is_subscription() => {
                Ok(None)
            }
            Err(error) => Err(error),
        };
        Ok(cell.get_or_try_init(read).await?.as_deref())
    }
}

impl Regions {
    /// Takes a read of `region` for an empty one if it failed as it would where the product is not offered.
    ///
    /// The gateway calls a retired or foreign region an invalid parameter, and a finance zone admits
    /// only some accounts. What billing lists there is read by id, which has no such excuse.
    pub fn excuse<T: Default>(&self, region: &str, read: anyhow::Result<T>) -> anyhow::Result<T> {
        let Err(Some(error)) = read.as_ref().map_err(|it| it.downcast_ref::<ApiError>()) else {
            return read;
        };
        let is_closed = match (error.kind, &self.on_sale) {
            (ErrorKind::NotServed, _) => true,
            (ErrorKind::Refused | ErrorKind::Access, Some(_)) if is_finance_zone(region) => true,
            (ErrorKind::Refused, Some(on_sale)) => !on_sale.contains(region),
            _ => false,
        };
        if !is_closed && self.on_sale.is_some() && error.is_denial() {
            let hint = "if the key is limited to some regions, name them in the provider block's `regions`";
            return Err(suggest_regions(error.clone(), hint).into());
        }
        if !is_closed {
            return read;
        }
        let call = &error.call;
        tracing::info!("passing over {region}, which is taken to have nothing for {call}");
        Ok(T::default())
    }
}

fn suggest_regions(mut error: ApiError, hint: &str) -> ApiError {
    if error.is_denial() {
        error.hints.push(hint.to_owned());
    }
    error
}
