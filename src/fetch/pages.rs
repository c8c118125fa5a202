//! Reads instances from their own services.

use std::collections::{BTreeMap, HashSet};

use futures_util::future::try_join_all;

use crate::hint::hinted;
use crate::model::{Instance, Sizes};
use crate::products::{Api, Page, Place, Which};
use crate::tencent::{ApiError, ErrorKind};

/// How far apart pages start in each attempt, in percent of their length. They overlap, since an
/// instance deleted between two of them moves the rest up; where neighbours share an instance, none slipped between them.
const STRIDES: [usize; 5] = [95, 75, 50, 50, 50];
/// More than any region holds. A larger count is not believed.
const MAX_INSTANCES: usize = 2_000_000;
/// Into how many parts a read by id is split when it may have hidden some.
const PARTS: usize = 5;

/// Every instance of a product in a region. `None` when the product is not offered there.
pub async fn in_region(api: &Api, at: Place<'_>) -> anyhow::Result<Option<Vec<Instance>>> {
    let (code, sizes, region) = (api.product.code, &api.product.sizes, at.region);
    let mut found = BTreeMap::new();
    for stride in STRIDES {
        let pages = match pages(api, at, stride).await {
            Err(error) if error.kind == ErrorKind::NotServed => return Ok(None),
            pages => pages?,
        };
        if is_whole(&pages, sizes) {
            found.clear();
            keep(&mut found, pages);
            return Ok(Some(found.into_values().collect()));
        }
        tracing::debug!("the {code} listing in {region} changed while it was read");
        let largest_total = pages.iter().filter_map(|page| page.total).max();
        keep(&mut found, pages);
        if stride < STRIDES[1] && largest_total.is_some_and(|total| found.len() >= total) {
            return Ok(Some(found.into_values().collect()));
        }
    }
    Err(hinted(
        format!(
            "the pages of the {code} listing in {region} do not add up, so instances may be missing"
        ),
        "run again when fewer instances are being created and deleted",
    ))
}

fn keep(found: &mut BTreeMap<String, Instance>, pages: Vec<Page>) {
    let instances = pages.into_iter().flat_map(|page| page.instances);
    found.extend(instances.map(|instance| (instance.id.clone(), instance)));
}

/// The first page tells how many more there are, and those are read side by side.
async fn pages(api: &Api, at: Place<'_>, stride: usize) -> Result<Vec<Page>, ApiError> {
    let sizes = &api.product.sizes;
    let page = |offset| api.describe(at, Which::From(offset));
    let mut pages = vec![page(0).await?];
    // A service that gives shorter pages than asked for is followed at its own length.
    let length = pages[0].instances.len().min(sizes.page);
    let stride = if sizes.pages_may_overlap {
        stride * length / 100
    } else {
        length
    }
    .max(1);
    let mut offset = 0;
    while let Some(last) = pages.last().filter(|last| !last.instances.is_empty()) {
        let end = offset + last.instances.len();
        let total = last
            .total
            .unwrap_or(end + usize::from(last.instances.len() >= sizes.page));
        if end >= total || total > MAX_INSTANCES {
            break;
        }
        let first = offset + stride;
        let count = total.saturating_sub(first + length).div_ceil(stride) + 1;
        offset += count * stride;
        let more = try_join_all((0..count).map(|index| page(first + index * stride))).await?;
        let is_stuck = more
            .last()
            .is_some_and(|next| next.instances == last.instances);
        pages.extend(more);
        if is_stuck {
            break;
        }
    }
    Ok(pages)
}

fn is_whole(pages: &[Page], sizes: &Sizes) -> bool {
    let mut seen: HashSet<&str> = HashSet::new();
    for (index, page) in pages.iter().enumerate() {
        let before = seen.len();
        seen.extend(page.instances.iter().map(|instance| instance.id.as_str()));
        let overlaps = seen.len() - before < page.instances.len();
        // Pages that cannot overlap join up if their count held still and none repeats another.
        let joins = if sizes.pages_may_overlap {
            overlaps
        } else {
            !overlaps && page.total == pages[0].total
        };
        if index > 0 && !joins {
            return false;
        }
    }
    let least_total = pages.iter().filter_map(|page| page.total).min();
    least_total.is_none_or(|total| seen.len() >= total)
}

/// Those of `ids` that are in the region.
pub async fn by_ids(api: &Api, at: Place<'_>, ids: &[&str]) -> Result<Vec<Instance>, ApiError> {
    let size = api.product.sizes.read;
    let chunks = try_join_all(ids.chunks(size).map(|ids| chunk(api, at, ids))).await?;
    Ok(chunks.into_iter().flatten().collect())
}

async fn chunk(api: &Api, at: Place<'_>, ids: &[&str]) -> Result<Vec<Instance>, ApiError> {
    let is_filter = api.product.sizes.read_is_filter;
    let read = api.describe(at, Which::Ids(ids)).await;
    let is_not_found = |error: &ApiError| {
        let code = error.code.as_deref().unwrap_or_default();
        code.contains("NotFound") || code.contains("NotExist")
    };
    let (mut found, ask_again) = match read {
        // A filter may heed only one of its values, so absence is believed only of a single id.
        Ok(page) => (page.instances, is_filter),

        // Unknown ids should be left out. If one fails the read instead, it must not hide the rest.
        Err(error)
            if error.kind == ErrorKind::Refused
                && (is_not_found(&error) || (is_filter && ids.len() > 1)) =>
        {
            (Vec::new(), true)
        }
        Err(error) => return Err(error),
    };
    found.retain(|instance| ids.contains(&instance.id.as_str()));
    if ask_again && ids.len() > 1 {
        let mut missing = ids.to_vec();
        missing.retain(|id| found.iter().all(|instance| instance.id != *id));
        let parts = missing.chunks(ids.len().div_ceil(PARTS));
        let more = try_join_all(parts.map(|ids| Box::pin(chunk(api, at, ids)))).await?;
        found.extend(more.into_iter().flatten());
    }
    Ok(found)
}
