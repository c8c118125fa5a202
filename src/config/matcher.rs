//! A policy's `match` block.

use std::borrow::Cow;
use std::collections::HashSet;

use regex::RegexSet;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::reader::Reader;
use super::settings::{self, each_of, trimmed};
use crate::lang::{Block, Fault, Value, mention};
use crate::model::{ChargeType, Instance, Kind};

/// Every key that is given must hold.
#[derive(Default)]
pub struct Matcher {
    types: Option<Vec<Kind>>,
    products: Option<Vec<String>>,
    regions: Option<HashSet<String>>,
    names: Option<Globs>,
    tags: Vec<(String, HashSet<String>)>,
}

impl Matcher {
    pub fn read(block: &Block, reader: &mut Reader) -> Self {
        reader.check_names(
            block,
            &["types", "products", "regions", "names", "tags"],
            &[],
        );
        let body = &block.body;
        Self {
            types: reader.plain(body, "types", |value| each_of(value, settings::kind)),
            products: reader.plain(body, "products", |value| each_of(value, trimmed)),
            regions: reader.plain(body, "regions", |value| {
                each_of(value, settings::region).map(HashSet::from_iter)
            }),
            names: reader.plain(body, "names", |value| Globs::new(each_of(value, exact)?)),
            tags: reader.plain(body, "tags", tags).unwrap_or_default(),
        }
    }

    pub fn matches(&self, instance: &Instance) -> bool {
        let tag = |key: &str| {
            let spelt_otherwise = || {
                instance
                    .tags
                    .iter()
                    .find(|(other, _)| composed(other) == key)
                    .map(|(_, value)| value)
            };
            instance.tags.get(key).or_else(spelt_otherwise)
        };
        self.types
            .as_ref()
            .is_none_or(|types| types.contains(&instance.kind))
            && self.regions.as_ref().is_none_or(|regions| {
                instance
                    .region
                    .as_ref()
                    .is_some_and(|region| regions.contains(region))
            })
            && self.tags.iter().all(|(key, values)| {
                tag(key).is_some_and(|value| values.contains(&*composed(value)))
            })
            && self
                .products
                .as_ref()
                .is_none_or(|products| products.iter().any(|product| instance.is_product(product)))
            && self
                .names
                .as_ref()
                .is_none_or(|names| names.matches(&composed(&instance.name)))
    }

    pub fn may_match(&self, kind: Kind) -> bool {
        // Only a machine's product code is known before billing has been asked.
        let machine = Instance::new(String::new(), Kind::Machine, ChargeType::Prepaid);
        let may_be = |product: &String| {
            kind == Kind::Subscription || machine.is_product(product) == (kind == Kind::Machine)
        };
        self.types
            .as_ref()
            .is_none_or(|types| types.contains(&kind))
            && self
                .products
                .as_ref()
                .is_none_or(|products| products.iter().any(may_be))
    }

    pub fn reads_tags(&self) -> bool {
        !self.tags.is_empty()
    }
}

/// The config's strings are in Unicode's composed form, and the cloud's need not be.
fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

fn exact(value: &Value) -> Result<String, Fault> {
    Ok(value.to_text()?.to_string())
}

fn tags(value: &Value) -> Result<Vec<(String, HashSet<String>)>, Fault> {
    let Value::Mapping(entries) = value else {
        return Err(value.mismatch("a map such as { env = \"prod\" }"));
    };
    let tags = entries.items.iter().map(|(key, wanted)| {
        let values = each_of(wanted, exact).map_err(|fault| fault.within(mention(key)))?;
        Ok((key.to_string(), values.into_iter().collect()))
    });
    tags.collect()
}

/// Patterns for names. They work on characters; those for paths take `?` to be one byte.
struct Globs {
    plain: HashSet<String>,
    patterns: RegexSet,
}

impl Globs {
    fn new(globs: Vec<String>) -> Result<Self, Fault> {
        let (wild, plain): (Vec<_>, Vec<_>) = globs
            .into_iter()
            .partition(|glob| glob.contains(['*', '?', '[', '\\']));
        let patterns = wild.iter().map(|glob| {
            to_regex(glob).ok_or_else(|| {
                Fault::new(format!("{} is not a valid pattern", mention(glob))).hint(
                    "`[` starts a set such as [a-z]; write \\\\[ for the bracket itself".to_owned(),
                )
            })
        });
        let patterns = RegexSet::new(patterns.collect::<Result<Vec<_>, _>>()?)
            .map_err(|_| Fault::new("there are too many patterns"))?;
        Ok(Self {
            plain: plain.into_iter().collect(),
            patterns,
        })
    }

    fn matches(&self, name: &str) -> bool {
        self.plain.contains(name) || self.patterns.is_match(name)
    }
}

fn to_regex(glob: &str) -> Option<String> {
    let literal = |c: char| format!("\\x{{{:x}}}", u32::from(c));
    let mut regex = String::from("(?s)^");
    let mut rest = glob.chars();
    while let Some(c) = rest.next() {
        match c {
            '*' => regex.push_str(".*"),
            '?' => regex.push('.'),
            '\\' => regex.push_str(&literal(rest.next()?)),
            '[' => {
                let (set, after) = rest.as_str().split_once(']')?;
                let members = set.strip_prefix(['!', '^']);
                regex.push_str(if members.is_some() { "[^" } else { "[" });
                let members: Vec<_> = members.unwrap_or(set).chars().collect();
                let mut members = Some(&members[..]).filter(|members| !members.is_empty())?;
                while let [low, tail @ ..] = members {
                    let (high, tail) = if let ['-', high, tail @ ..] = tail {
                        (high, tail)
                    } else {
                        (low, tail)
                    };
                    regex.push_str(
                        &(low <= high).then(|| format!("{}-{}", literal(*low), literal(*high)))?,
                    );
                    members = tail;
                }
                regex.push(']');
                rest = after.chars();
            }
            _ => regex.push_str(&literal(c)),
        }
    }
    Some(regex + "$")
}
