//! The tag service, which knows the tags of every product, tags that are attached to nothing, and projects.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::action::{Action, Call, Manner, Reply, Service, page_token, text, token_offset};
use crate::model::Kind;
use crate::sandbox::account::{Instance, NO_REGION, Selection};
use crate::sandbox::gateway::parameters::Shape::{List, Object, Text, Unsigned};
use crate::sandbox::gateway::parameters::{Field, TEXTS, items, optional, required, texts};
use crate::sandbox::gateway::refuse;

const TAG: &Service = &Service {
    name: "tag",
    version: "2018-08-13",
    serves: None,
};

const PAIR: &[Field] = &[required("TagKey", Text), required("TagValue", Text)];
const MOST_VALUES: usize = 1000;

pub const ACTIONS: &[Action] = &[
    Action::new(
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
    .paged_by("PaginationToken"),
    Action::new(TAG, "CreateTag", 20, create, PAIR).writing(Manner::Bookkeeping),
    Action::new(TAG, "DeleteTag", 20, delete, PAIR).writing(Manner::Bookkeeping),
    Action::new(
        TAG,
        "GetTagValues",
        20,
        values,
        &[
            required("TagKeys", TEXTS),
            optional("PaginationToken", Text),
            optional("MaxResults", Unsigned),
        ],
    )
    .paged_by("PaginationToken"),
    Action::new(
        TAG,
        "DescribeProjects",
        20,
        projects,
        &[
            required("AllList", Unsigned),
            required("Limit", Unsigned),
            required("Offset", Unsigned),
        ],
    ),
];

fn create(call: &mut Call) -> Reply {
    let [key, value] = ["TagKey", "TagValue"].map(|name| text(&call.parameters[name]));
    let is_allowed = |c: char| c.is_alphanumeric() || " +-=._:/@".contains(c);
    if [key, value]
        .iter()
        .any(|it| !(1..=127).contains(&it.len()) || !it.chars().all(is_allowed))
    {
        return refuse(
            "InvalidParameterValue.TagValueCharacterIllegal",
            "The key or the value is not valid.",
        );
    }
    let values = call.account.tags.entry(key.to_owned()).or_default();
    if values.contains(value) {
        return refuse("ResourceInUse.TagDuplicate", "The tag exists already.");
    }
    if values.len() >= MOST_VALUES {
        return refuse("LimitExceeded.TagValue", "The key has too many values.");
    }
    values.insert(value.to_owned());
    let most = &mut call.account.ledger.counts.most_tag_values;
    *most = values.len().max(*most);
    Ok(json!({}))
}

fn delete(call: &mut Call) -> Reply {
    let values = call.account.tags.get_mut(text(&call.parameters["TagKey"]));
    if values.is_some_and(|it| it.remove(text(&call.parameters["TagValue"]))) {
        Ok(json!({}))
    } else {
        refuse("ResourceNotFound.TagNonExist", "There is no such tag.")
    }
}

fn values(call: &mut Call) -> Reply {
    let limit = call.number("MaxResults", 50, 1..=1000)?;
    let offset = token_offset(
        &call.parameters["PaginationToken"],
        "InvalidParameter.PaginationTokenInvalid",
    )?;
    let pairs = texts(&call.parameters["TagKeys"])
        .into_iter()
        .flat_map(|key| {
            let values = call.account.tags.get(key).into_iter().flatten();
            values.map(move |value| json!({"TagKey": key, "TagValue": value}))
        });
    let pairs = Vec::from_iter(pairs);
    let token = page_token(offset.saturating_add(limit), pairs.len());
    let page = Vec::from_iter(pairs.iter().skip(offset).take(limit));
    Ok(json!({"PaginationToken": token.unwrap_or_default(), "Tags": page}))
}

/// The projects are those that some instance is in.
fn projects(call: &mut Call) -> Reply {
    let limit = call.number("Limit", 1000, 1000..=1000)?;
    let named = call.account.fleet.all().iter();
    let projects: BTreeMap<_, _> = named
        .filter_map(|it| Some((it.project.as_ref()?, it.project_id())))
        .collect();
    let page = (projects.iter().skip(call.offset()?).take(limit))
        .map(|(name, id)| json!({"ProjectId": id, "ProjectName": name}));
    Ok(json!({"Total": projects.len(), "Projects": Vec::from_iter(page)}))
}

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
