//! `resource` blocks, with `for_each` expanded.

use std::collections::HashMap;
use std::rc::Rc;

use super::provider::Providers;
use super::reader::{Element, Reader};
use super::{Resource, Settings, settings};
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Block, Fault, Outcome, Value, limits, mention, quote, suggestion};
use crate::model::{Kind, is_billing_id};
use crate::products;

/// The type of a resource whose id tells its product.
const ANY: &str = "instance";

/// What one resource counts for against the limit of work, beside its expressions.
const STEPS_EACH: usize = 50;

#[derive(Default)]
struct Gathered {
    resources: Vec<Resource>,
    /// For each provider and id: the resource that names it, and where.
    owners: HashMap<(usize, String), (usize, Place)>,
}

pub fn read(blocks: &[Block], providers: &mut Providers, reader: &mut Reader) -> Vec<Resource> {
    let mut gathered = Gathered::default();
    for block in blocks {
        if let Some(kind) = kind(block, reader) {
            let settings = Settings::names(kind);
            let names = [&["id", "region"], &settings[..], &["for_each", "provider"]].concat();
            reader.check_names(block, &names, &[]);
            let provider = providers.resolve(&block.body, reader);
            expand(block, reader, |address, reader| {
                gathered.add(block, kind, provider, address, reader);
            });
        }
    }
    gathered.resources
}

/// `None` for an unknown type, and `Some(None)` for the one that takes any product.
fn kind(block: &Block, reader: &mut Reader) -> Option<Option<Kind>> {
    let label = block.labels.first()?;
    let kinds = || std::iter::once(None).chain(Kind::ALL.map(Some));
    if let Some(kind) = kinds().find(|kind| type_name(*kind) == label.text) {
        return Some(kind);
    }
    let is_subscription = |word| products::named(word).is_some_and(|it| it.kind.is_subscription());
    let names = Vec::from_iter(kinds().map(type_name)).join(", ");
    let hint = suggestion(&label.text, Kind::ALL.map(Kind::name).into_iter())
        .filter(|_| !label.text.split('_').any(is_subscription))
        .unwrap_or_else(|| format!("the types are {names}; the first is for any product"));
    let message = format!("unknown resource type `{}`", label.text);
    reader.report(label.place.error(message).hint(hint));
    None
}

fn type_name(kind: Option<Kind>) -> &'static str {
    kind.map_or(ANY, Kind::name)
}

/// Calls `add` with the address of each resource that the block stands for.
fn expand(block: &Block, reader: &mut Reader, mut add: impl FnMut(String, &mut Reader)) {
    let address = Vec::from_iter(block.labels.iter().map(|label| &*label.text)).join(".");
    let Some(for_each) = block.body.get("for_each") else {
        return add(address, reader);
    };
    let mut is_sound = true;
    for attribute in &block.body.attributes {
        if !matches!(&*attribute.name.text, "for_each" | "provider") {
            is_sound &= reader.check(&attribute.value, Some(("each", &["key", "value"])));
        }
    }
    let elements = reader.required(block, "for_each", elements);
    let elements = elements.filter(|_| is_sound);
    let names: [Rc<str>; 2] = ["key".into(), "value".into()];
    for (key, value) in elements.into_iter().flat_map(|elements| elements.value) {
        if reader.findings.is_full() || reader.scope.budget.is_exhausted() {
            break;
        }
        let steps = STEPS_EACH + (address.len() + key.len()) / limits::ELEMENT_BYTES;
        if let Err(fault) = reader.scope.budget.spend(steps) {
            reader.report(fault.placed(&for_each.place()));
            break;
        }
        let address = format!("{address}[{}]", quote(&key));
        let members = names.iter().cloned().zip([Value::String(key), value]);
        reader.element = Some(Element {
            each: Value::object(members.collect()),
            address: address.clone(),
        });
        add(address, reader);
    }
    reader.element = None;
}

impl Gathered {
    fn add(
        &mut self,
        block: &Block,
        kind: Option<Kind>,
        provider: Option<usize>,
        address: String,
        reader: &mut Reader,
    ) {
        let id = reader.required(block, "id", |value| id(value, kind));
        let region = reader.plain(&block.body, "region", settings::region);
        let settings = settings::read(&block.body, reader);
        let Some((id, provider)) = id.zip(provider) else {
            return;
        };
        let key = (provider, id.value.clone());
        if let Some((index, first)) = self.owners.get(&key) {
            let other = &self.resources[*index].address;
            let error = Diagnostic::error(format!("{other} and {address} both name {}", id.value))
                .at(&id.place, address)
                .at(first, format!("{other}, at {first}"))
                .hint("an instance can have only one resource; remove one of them");
            return reader.findings.add(error);
        }
        self.owners.insert(key, (self.resources.len(), id.place));
        self.resources.push(Resource {
            address,
            place: block.header(),
            provider,
            kind,
            product: products::of_id(&id.value)
                .filter(|it| kind.is_none_or(|kind| kind == it.kind)),
            id: id.value,
            region,
            settings,
        });
    }
}

fn elements(value: &Value) -> Outcome<Vec<(Rc<str>, Value)>> {
    match value {
        Value::Mapping(entries) => Ok(entries.items.clone()),
        Value::Sequence(set) if set.is_set() => {
            let keyed = set.items.iter().map(|item| match item {
                Value::String(key) => Ok((Rc::clone(key), item.clone())),
                _ => Err(item.mismatch("only strings in the set")),
            });
            keyed.collect()
        }
        Value::Sequence(_) => Err(value.mismatch("a map or a set of strings").hint(
            "write `toset(LIST)` for strings, or `{ for row in LIST : row.id => row }` for objects",
        )),
        _ => Err(value.mismatch("a map or a set of strings")),
    }
}

fn id(value: &Value, kind: Option<Kind>) -> Outcome<String> {
    let id = products::canonical_id(&settings::trimmed(value)?);
    let product = products::of_id(&id);
    let wanted = products::all().find(|it| Some(it.kind) == kind && !it.kind.is_subscription());
    if wanted.map_or(is_billing_id(&id), |wanted| Some(wanted) == product) {
        return Ok(id);
    }
    let hint = match (product, id.chars().find(|c| !c.is_ascii()), wanted) {
        (Some(other), ..) if other.kind.is_subscription() => {
            format!("that is the id of a {}; use the type `{ANY}`", other.noun)
        }
        (Some(other), ..) => format!("that is the id of a `{}`", other.kind),
        (_, Some(c), _) => format!("it holds `{c}` (U+{:04X}), which is not ASCII", c as u32),
        (.., Some(wanted)) => {
            let length = match wanted.id_lengths.clone().into_inner() {
                (least, most) if least == most => format!("{least} "),
                _ => String::new(),
            };
            let prefixes = wanted.id_prefixes.join("` or `");
            format!("an id is `{prefixes}` and {length}lower-case letters or digits")
        }
        _ => "an id is as `renewctl list` shows it, with no spaces or commas".to_owned(),
    };
    let article = if kind.is_some() { "a" } else { "an" };
    let (id, name) = (mention(&id), type_name(kind));
    Err(Fault::new(format!("{id} is not the id of {article} `{name}`")).hint(hint))
}
