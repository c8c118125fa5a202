//! The tag service: the tags of any product, the tags that serve as claims, and projects.

use std::cell::Cell;
use std::collections::BTreeMap;

use serde::de::IgnoredAny;
use serde_json::json;

use super::action::{Action, Purpose, Service, Table};
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client, Paged};
use crate::model::Tags;

const SERVICE: Service = Service::new("tag", "2018-08-13");
const GET_RESOURCES: Action = SERVICE.action("GetResources", 20);
const GET_VALUES: Action = SERVICE.action("GetTagValues", 20);
const CREATE: Action = SERVICE.action("CreateTag", 20);
const DELETE: Action = SERVICE.action("DeleteTag", 20);
const PROJECTS: Action = SERVICE.action("DescribeProjects", 20);
pub(super) const ACTIONS: Table = &[
    (&GET_RESOURCES, Purpose::Tags),
    (&PROJECTS, Purpose::Projects),
    (&GET_VALUES, Purpose::SeeClaims),
    (&CREATE, Purpose::Claim),
    (&DELETE, Purpose::Claim),
];
const PAGE_SIZE: usize = 200;
const LONG_PAGE: usize = 1000;
/// The key of the tags that claim an instance for an order.
pub const CLAIM_KEY: &str = "renewctl-order";

reply! {
    struct Resources { pagination_token: Scalar, resource_tag_mapping_list: List<Resource> }
    struct Resource { resource: Scalar, tags: List<Tag> }
    pub struct Tag { tag_key: Scalar, tag_value: Scalar }
    /// The form of a tag in the replies of the compute products.
    pub struct Label { key: Scalar, value: Scalar }
    struct Values { pagination_token: Scalar, tags: List<Tag> }
    struct Projects { projects: List<Project> }
    struct Project { project_id: Scalar, project_name: Scalar }
}

/// One page of instance ids with their tags.
pub async fn page(client: &Client, token: Option<&str>) -> Paged<(String, Tags)> {
    let parameters = json!({ "MaxResults": PAGE_SIZE, "PaginationToken": token });
    let reply: Resources = client.read(GET_RESOURCES.request(None, parameters)).await?;
    let resources = reply.resource_tag_mapping_list.into_iter();
    let tagged = resources.filter_map(|Resource { resource, tags }| {
        // qcs::SERVICE:REGION:uin/UIN:PREFIX/ID
        let path = resource.as_str().splitn(6, ':').nth(5)?;
        let id = path.split_once('/').map_or(path, |(_, id)| id);
        Some((id.to_owned(), collect(tags)))
    });
    Ok((tagged.collect(), reply.pagination_token.text()))
}

pub fn collect(tags: List<Tag>) -> Tags {
    let pair = |tag: Tag| (tag.tag_key.into_string(), tag.tag_value.into_string());
    tags.into_iter().map(pair).collect()
}

pub fn collect_labels(labels: List<Label>) -> Tags {
    let pair = |label: Label| (label.key.into_string(), label.value.into_string());
    labels.into_iter().map(pair).collect()
}

/// One page of the claims' values.
pub async fn claims(client: &Client, token: Option<&str>) -> Paged<String> {
    let parameters =
        json!({ "TagKeys": [CLAIM_KEY], "MaxResults": LONG_PAGE, "PaginationToken": token });
    let reply: Values = match client.read(GET_VALUES.request(None, parameters)).await {
        Err(error) if is_absent(&error) => Values::default(),
        reply => reply?,
    };
    let values = reply.tags.into_iter().filter_map(|it| it.tag_value.text());
    Ok((values.collect(), reply.pagination_token.text()))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Creator {
    We,
    Another,
    /// It exists, and an attempt of ours got no answer.
    Either,
}

pub async fn create_claim(client: &Client, value: &str) -> Result<Creator, ApiError> {
    let in_doubt = Cell::default();
    let request = CREATE.request(None, json!({ "TagKey": CLAIM_KEY, "TagValue": value }));
    match client.repeat::<IgnoredAny>(request, &in_doubt).await {
        Ok(_) => Ok(Creator::We),
        Err(error) if error.code.as_deref() != Some("ResourceInUse.TagDuplicate") => Err(error),
        Err(_) if in_doubt.get() => Ok(Creator::Either),
        Err(_) => Ok(Creator::Another),
    }
}

pub async fn delete_claim(client: &Client, value: &str) -> Result<(), ApiError> {
    let request = DELETE.request(None, json!({ "TagKey": CLAIM_KEY, "TagValue": value }));
    match client.repeat::<IgnoredAny>(request, &Cell::default()).await {
        Err(error) if !is_absent(&error) => Err(error),
        _ => Ok(()),
    }
}

fn is_absent(error: &ApiError) -> bool {
    error.code.as_deref() == Some("ResourceNotFound.TagNonExist")
}

/// The projects' names by number, without the default project.
pub async fn projects(client: &Client) -> Result<BTreeMap<u64, String>, ApiError> {
    let mut names = BTreeMap::new();
    loop {
        let known = names.len();
        let parameters = json!({ "AllList": 1, "Limit": LONG_PAGE, "Offset": known });
        let reply: Projects = client.read(PROJECTS.request(None, parameters)).await?;
        let named = |it: Project| it.project_id.integer::<u64>().zip(it.project_name.text());
        names.extend(reply.projects.into_iter().filter_map(named));
        if names.len() < known + LONG_PAGE {
            return Ok(names);
        }
    }
}
