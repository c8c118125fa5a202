//! The tag service, which knows the tags of every product, tags that are attached to nothing, and projects.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::action::{Action, Call, Manner, Reply, Service, text};
use super::listing::{next_token, page_at};
use crate::model::Kind;
use crate::sandbox::account::{Instance, Page, Selection};
use crate::sandbox::gateway::parameters::Shape::{List, Object, Text, Unsigned};
use crate::sandbox::gateway::parameters::{Field, TEXTS, items, optional, required, texts};
use crate::sandbox::gateway::{Refusal, bad_value, refuse};
use crate::sandbox::scenario::NO_REGION;

const TAG: &Service = &Service {
    name: "tag",
    version: "2018-08-13",
    serves: None,
};

const PAIR: &[Field] = &[required("TagKey", Text), required("TagValue", Text)];
const FILTER: &[Field] = &[required("TagKey", Text), optional("TagValue", TEXTS)];
const MOST_VALUES: usize = 1000;

pub const ACTIONS: &[Action] = &[
    Action::read(TAG, "GetResources", 20, list)
        .taking(&[
            optional("ResourceList", TEXTS),
            optional("TagFilters", List(&Object(FILTER))),
            optional("PaginationToken", Text),
            optional("MaxResults", Unsigned),
        ])
        .paged_by("PaginationToken"),
    Action::write(TAG, "CreateTag", 20, create)
        .taking(PAIR)
        .writing(Manner::Bookkeeping),
    Action::write(TAG, "DeleteTag", 20, delete)
        .taking(PAIR)
        .writing(Manner::Bookkeeping),
    Action::read(TAG, "GetTagValues", 20, values)
        .taking(&[
            required("TagKeys", TEXTS),
            optional("PaginationToken", Text),
            optional("MaxResults", Unsigned),
        ])
        .paged_by("PaginationToken"),
    Action::read(TAG, "DescribeProjects", 20, projects).taking(&[
        required("AllList", Unsigned),
        required("Limit", Unsigned),
        required("Offset", Unsigned),
    ]),
];

fn create(call: &mut Call) -> Reply {
    let [key, value] = ["TagKey", "TagValue"].map(|name| text(&call.parameters[name]));
    let is_allowed = |c: char| c.is_alphanumeric() || " +-=._:/@".contains(c);
    let is_valid = |part: &str| (1..=127).contains(&part.len()) && part.chars().all(is_allowed);
    if !(is_valid(key) && is_valid(value)) {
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

fn page(call: &Call, most: usize) -> Result<Page, Refusal> {
    let limit = call.number("MaxResults", 50, 1..=most)?;
    let token = &call.parameters["PaginationToken"];
    page_at(token, limit, "InvalidParameter.PaginationTokenInvalid")
}

fn values(call: &mut Call) -> Reply {
    let page = page(call, 1000)?;
    let mut pairs = Vec::new();
    for key in texts(&call.parameters["TagKeys"]) {
        let values = call.account.tags.get(key).into_iter().flatten();
        pairs.extend(values.map(|value| json!({"TagKey": key, "TagValue": value})));
    }
    let token = next_token(page, pairs.len()).unwrap_or_default();
    Ok(json!({"PaginationToken": token, "Tags": Vec::from_iter(page.of(pairs))}))
}

/// The projects are those that some instance is in.
fn projects(call: &mut Call) -> Reply {
    let page = call.page(1000, 1000..=1000)?;
    let named = call.account.fleet.all().iter();
    let projects: BTreeMap<_, _> = named
        .filter_map(|it| Some((it.project.as_ref()?, it.project_id())))
        .collect();
    let shown =
        (page.of(&projects)).map(|(name, id)| json!({"ProjectId": id, "ProjectName": name}));
    Ok(json!({"Total": projects.len(), "Projects": Vec::from_iter(shown)}))
}

fn list(call: &mut Call) -> Reply {
    let given = call.parameters;
    let mut page = page(call, 200)?;
    let (names, filters) = (texts(&given["ResourceList"]), items(&given["TagFilters"]));
    if names.len() > 10 {
        return bad_value("`ResourceList` takes at most 10 names.");
    }
    if filters.len() > 6 || filters.iter().any(|it| items(&it["TagValue"]).len() > 10) {
        return refuse(
            "InvalidParameterValue.TagFiltersLengthExceeded",
            "The most is 6 filters of 10 values.",
        );
    }
    let account = call.account.rules.account_id;
    let keep = |it: &Instance| {
        !it.tags.is_empty()
            && filters.iter().all(|filter| passes(it, filter))
            && (names.is_empty() || names.contains(&resource_name(it, account).as_str()))
    };
    // A malformed name stands for an id that nothing has.
    let ids = (names.iter()).map(|name| name.splitn(3, '/').nth(2).unwrap_or_default());
    if !names.is_empty() {
        page.limit = names.len();
    }
    let selection = Selection {
        name: format!("tag {}", given["TagFilters"]),
        is_whole: true,
    };
    let fleet = &mut call.account.fleet;
    let rows = fleet.select(&Vec::from_iter(ids), selection, keep, None);
    let shown = fleet.page(&rows, page, false);
    let mut reply = json!({"PaginationToken": next_token(page, rows.len()).unwrap_or_default()});
    reply["ResourceTagMappingList"] = shown.iter().map(|it| entry(it, account)).collect();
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
    let region = instance.region.as_deref().filter(|it| *it != NO_REGION);
    let (region, id) = (region.unwrap_or_default(), &instance.id);
    format!("qcs::{service}:{region}:uin/{account}:{prefix}/{id}")
}

fn entry(instance: &Instance, account: u64) -> Value {
    let tags: Vec<Value> = (instance.tags.iter())
        .map(|(key, value)| json!({"TagKey": key, "TagValue": value, "Category": "Custom"}))
        .collect();
    json!({"Resource": resource_name(instance, account), "Tags": tags})
}
