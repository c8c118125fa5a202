//! The tags of any product.

use serde_json::json;

use super::action::{Action, Service};
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client};
use crate::model::Tags;

const GET_RESOURCES: Action = Service {
    name: "tag",
    version: "2018-08-13",
}
.action("GetResources", 20);
const PAGE_SIZE: usize = 200;

reply! {
    struct Resources { pagination_token: Scalar, resource_tag_mapping_list: List<Resource> }
    struct Resource { resource: Scalar, tags: List<Tag> }
    pub(super) struct Tag { tag_key: Scalar, tag_value: Scalar }
}

/// One page of instance ids with their tags, and the token of the next.
pub async fn page(
    client: &Client,
    token: Option<&str>,
) -> Result<(Vec<(String, Tags)>, Option<String>), ApiError> {
    let parameters = json!({ "MaxResults": PAGE_SIZE, "PaginationToken": token });
    let reply: Resources = client.read(GET_RESOURCES.request(None, parameters)).await?;
    let tagged =
        reply
            .resource_tag_mapping_list
            .0
            .into_iter()
            .filter_map(|Resource { resource, tags }| {
                // qcs::SERVICE:REGION:uin/UIN:PREFIX/ID
                let path = resource.as_str().splitn(6, ':').nth(5)?;
                let id = path.split_once('/').map_or(path, |(_, id)| id);
                Some((id.to_owned(), collect(tags)))
            });
    Ok((tagged.collect(), reply.pagination_token.text()))
}

pub(super) fn collect(tags: List<Tag>) -> Tags {
    tags.0
        .into_iter()
        .map(|tag| (tag.tag_key.into_string(), tag.tag_value.into_string()))
        .collect()
}
