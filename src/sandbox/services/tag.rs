//! The tag service, which knows the tags of every product.

use serde_json::{Value, json};

use super::{Action, Call, Reply, Service, page_token, text, token_offset};
use crate::model::Kind;
use crate::sandbox::account::{Instance, NO_REGION, Selection};
use crate::sandbox::gateway::parameters::Shape::{List, Object, Text, Unsigned};
use crate::sandbox::gateway::parameters::{TEXTS, items, optional, required, texts};
use crate::sandbox::gateway::refuse;

const TAG: &Service = &Service {
    name: "tag",
    version: "2018-08-13",
    serves: None,
};

pub const ACTIONS: &[Action] = &[Action::new(
    TAG,
    "GetResources",
    20,
    list,
    &[
        optional("ResourceList", TEXTS),
        optional(
            "TagFilters",
            List(&Object(&[
                required("TagKey", Text),
                optional("TagValue", TEXTS),
            ])),
        ),
        optional("PaginationToken", Text),
        optional("MaxResults", Unsigned),
    ],
)
.paged_by("PaginationToken")];

fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    let mut limit = call.number("MaxResults", 50, 1..=200)?;
    let offset = token_offset(
        &given["PaginationToken"],
        "InvalidParameter.PaginationTokenInvalid",
    )?;
    let (names, filters) = (texts(&given["ResourceList"]), items(&given["TagFilters"]));
    if names.len() > 10 {
        return refuse(
            "InvalidParameterValue",
            "`ResourceList` takes at most 10 names.",
        );
    }
    if filters.len() > 6
        || filters
            .iter()
            .any(|filter| items(&filter["TagValue"]).len() > 10)
    {
        return refuse(
            "InvalidParameterValue.TagFiltersLengthExceeded",
            "The most is 6 filters of 10 values.",
        );
    }
    let keep = |instance: &Instance| {
        !instance.tags.is_empty() && filters.iter().all(|filter| passes(instance, filter))
    };
    let account = call.account.id;
    let fleet = &mut call.account.fleet;
    let rows = if names.is_empty() {
        fleet.select(
            Selection::Whole(format!("tag {}", given["TagFilters"])),
            keep,
        )
    } else {
        limit = names.len();
        let ids: Vec<&str> = names
            .iter()
            .filter_map(|name| name.splitn(3, '/').nth(2))
            .collect();
        fleet.select_ids(&ids, |it| {
            keep(it) && names.contains(&resource_name(it, account).as_str())
        })
    };
    let token = page_token(offset.saturating_add(limit), rows.len());
    let mut reply = json!({"PaginationToken": token.unwrap_or_default()});
    reply["ResourceTagMappingList"] = fleet
        .page(rows.iter(), offset, limit)
        .map(|it| entry(it, account))
        .collect();
    Ok(reply)
}

fn passes(instance: &Instance, filter: &Value) -> bool {
    let wanted = items(&filter["TagValue"]);
    (instance.tags.get(text(&filter["TagKey"])))
        .is_some_and(|value| wanted.is_empty() || wanted.iter().any(|wanted| wanted == value))
}

fn resource_name(instance: &Instance, account: u64) -> String {
    let (service, prefix) = match (instance.kind, instance.product.trim_start_matches("p_")) {
        (Kind::Machine, _) => ("cvm", "instance"),
        (Kind::Database, _) => ("postgres", "DBInstanceId"),
        (_, "cbs") => ("cvm", "volume"),
        (_, product) => (product, "instance"),
    };
    let region = instance
        .region
        .as_deref()
        .filter(|region| *region != NO_REGION)
        .unwrap_or_default();
    format!(
        "qcs::{service}:{region}:uin/{account}:{prefix}/{}",
        instance.id
    )
}

fn entry(instance: &Instance, account: u64) -> Value {
    let tags: Vec<Value> = (instance.tags.iter())
        .map(|(key, value)| json!({"TagKey": key, "TagValue": value, "Category": "Custom"}))
        .collect();
    json!({"Resource": resource_name(instance, account), "Tags": tags})
}
