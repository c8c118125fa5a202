//! `resource` blocks, with `for_each` expanded.

use std::collections::HashMap;
use std::rc::Rc;

use super::provider::Providers;
use super::reader::{Element, Reader};
use super::{Resource, settings};
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Block, Fault, Value, limits, mention, quote, suggestion};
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
            let names = [
                &["id", "region"][..],
                &settings::names(kind),
                &["for_each", "provider"],
            ]
            .concat();
            reader.check_names(block, &names, &[]);
            let provider = providers.resolve(&block.body, reader);
            gathered.expand(block, kind, provider, reader);
        }
    }
    gathered.resources
}

/// `None` for an unknown type, and `Some(None)` for the one that takes any product.
fn kind(block: &Block, reader: &mut Reader) -> Option<Option<Kind>> {
    let label = block.labels.first()?;
    let kinds = || std::iter::once(None).chain(Kind::ALL.map(Some));
    let kind = kinds().find(|kind| type_name(*kind) == label.text);
    if kind.is_none() {
        let names: Vec<&str> = kinds().map(type_name).collect();
        let hint = suggestion(&label.text, Kind::ALL.map(Kind::name).into_iter())
            .filter(|_| {
                label
                    .text
                    .split('_')
                    .all(|word| products::named(word).is_none_or(|it| !it.kind.is_subscription()))
            })
            .unwrap_or_else(|| {
                format!(
                    "the types are {}; the first is for any product",
                    names.join(", ")
                )
            });
        reader.report(
            Diagnostic::error(format!("unknown resource type `{}`", label.text))
                .at(&label.place, "")
                .hint(hint),
        );
    }
    kind
}

fn type_name(kind: Option<Kind>) -> &'static str {
    kind.map_or(ANY, Kind::name)
}

impl Gathered {
    fn expand(
        &mut self,
        block: &Block,
        kind: Option<Kind>,
        provider: Option<usize>,
        reader: &mut Reader,
    ) {
        let address = format!(
            "{}.{}",
            type_name(kind),
            block.labels.last().map_or("", |name| &name.text)
        );
        let Some(for_each) = block.body.get("for_each") else {
            return self.add(block, kind, provider, address, reader);
        };
        let mut is_sound = true;
        for attribute in block
            .body
            .attributes
            .iter()
            .filter(|attribute| !matches!(&*attribute.name.text, "for_each" | "provider"))
        {
            is_sound &= reader.check(&attribute.value, Some(("each", &["key", "value"])));
        }
        let elements = reader
            .required(block, "for_each", elements)
            .filter(|_| is_sound);
        let names: [Rc<str>; 2] = ["key".into(), "value".into()];
        for (key, value) in elements.into_iter().flat_map(|elements| elements.value) {
            if reader.findings.is_full() || reader.scope.is_exhausted() {
                break;
            }
            if let Err(fault) = reader
                .scope
                .spend_steps(STEPS_EACH + (address.len() + key.len()) / limits::ELEMENT_BYTES)
            {
                reader.report(fault.into_diagnostic().at(&for_each.place(), ""));
                break;
            }
            let address = format!("{address}[{}]", quote(&key));
            let each = Value::object(
                names
                    .iter()
                    .cloned()
                    .zip([Value::String(key), value])
                    .collect(),
            );
            reader.element = Some(Element {
                each,
                address: address.clone(),
            });
            self.add(block, kind, provider, address, reader);
        }
        reader.element = None;
    }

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
                .at(first, format!("{other}, at {first}"));
            return reader
                .findings
                .add(error.hint("an instance can have only one resource; remove one of them"));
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

fn elements(value: &Value) -> Result<Vec<(Rc<str>, Value)>, Fault> {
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
            "write `toset(LIST)` for strings, or `{ for row in LIST : row.id => row }` for objects"
                .to_owned(),
        )),
        _ => Err(value.mismatch("a map or a set of strings")),
    }
}

fn id(value: &Value, kind: Option<Kind>) -> Result<String, Fault> {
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
        (_, Some(c), _) => format!(
            "it holds `{c}` (U+{:04X}), which is not ASCII",
            u32::from(c)
        ),
        (.., Some(wanted)) => {
            let lengths = &wanted.id_lengths;
            let length = Some(lengths.start())
                .filter(|it| *it == lengths.end())
                .map(|it| format!("{it} "));
            format!(
                "an id is `{}` and {}lower-case letters or digits",
                wanted.id_prefixes.join("` or `"),
                length.unwrap_or_default()
            )
        }
        _ => "an id is as `renewctl list` shows it, with no spaces or commas".to_owned(),
    };
    let article = if kind.is_some() { "a" } else { "an" };
    Err(Fault::new(format!(
        "{} is not the id of {article} `{}`",
        mention(&id),
        type_name(kind)
    ))
    .hint(hint))
}
