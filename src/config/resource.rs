//! `resource` blocks, with `for_each` expanded.

use std::collections::HashMap;
use std::rc::Rc;

use super::provider::Providers;
use super::reader::{Element, Reader};
use super::{Resource, settings};
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Block, Fault, Value, limits, mention, quote, suggestion};
use crate::model::Kind;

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
                &settings::names(Some(kind)),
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

fn kind(block: &Block, reader: &mut Reader) -> Option<Kind> {
    let label = block.labels.first()?;
    let kind = Kind::ALL.into_iter().find(|kind| kind.name() == label.text);
    if kind.is_none() {
        let names = Kind::ALL.map(Kind::name);
        let hint = suggestion(&label.text, names.into_iter())
            .unwrap_or_else(|| format!("the types are {}", names.join(", ")));
        reader.report(
            Diagnostic::error(format!("unknown resource type `{}`", label.text))
                .at(&label.place, "")
                .hint(hint),
        );
    }
    kind
}

impl Gathered {
    fn expand(&mut self, block: &Block, kind: Kind, provider: Option<usize>, reader: &mut Reader) {
        let address = format!(
            "{kind}.{}",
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
        kind: Kind,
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

fn id(value: &Value, kind: Kind) -> Result<String, Fault> {
    let id = settings::trimmed(value)?;
    if kind.accepts_id(&id) {
        return Ok(id);
    }
    let hint = match [Kind::Machine, Kind::Database]
        .into_iter()
        .find(|other| other.accepts_id(&id))
    {
        Some(other) => format!("that is the id of a `{other}`"),
        None => match id.chars().find(|c| !c.is_ascii()) {
            Some(c) => format!(
                "it holds `{c}` (U+{:04X}), which is not ASCII",
                u32::from(c)
            ),
            None => format!("an id is {}", kind.abilities().id_form),
        },
    };
    Err(Fault::new(format!("{} is not the id of a `{kind}`", mention(&id))).hint(hint))
}
