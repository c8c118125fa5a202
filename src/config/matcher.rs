//! A policy's `match` block.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet};

use regex::RegexSet;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::reader::Reader;
use super::settings::{self, each_of, trimmed};
use crate::lang::{Block, Fault, Value, mention};
use crate::model::{Instance, Kind, Product, parse_project};
use crate::products;

/// Every key that is given must hold.
#[derive(Default)]
pub struct Matcher {
    types: Option<Vec<Kind>>,
    pub products: Option<Vec<String>>,
    pub regions: Option<BTreeSet<String>>,
    pub projects: Option<BTreeSet<String>>,
    names: Option<Globs>,
    pub tags: Vec<(String, HashSet<String>)>,
}

impl Matcher {
    pub fn read(block: &Block, reader: &mut Reader) -> Self {
        reader.check_names(
            block,
            &["types", "products", "regions", "projects", "names", "tags"],
            &[],
        );
        let body = &block.body;
        Self {
            types: reader.plain(body, "types", |value| each_of(value, settings::kind)),
            products: reader.plain(body, "products", |value| each_of(value, trimmed)),
            regions: reader.plain(body, "regions", |value| {
                each_of(value, settings::region).map(BTreeSet::from_iter)
            }),
            projects: reader.plain(body, "projects", |value| {
                each_of(value, project).map(BTreeSet::from_iter)
            }),
            names: reader.plain(body, "names", |value| Globs::new(each_of(value, exact)?)),
            tags: reader.plain(body, "tags", tags).unwrap_or_default(),
        }
    }

    /// The first key that rules the instance out.
    pub fn objection(&self, instance: &Instance) -> Option<Cow<'static, str>> {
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
        let lacks = |list: &Option<BTreeSet<String>>, value: &Option<String>| {
            (list.as_ref()).is_some_and(|list| {
                value
                    .as_ref()
                    .is_none_or(|it| !list.contains(&*composed(it)))
            })
        };
        let has_tag = |(key, values): &&(String, HashSet<String>)| {
            tag(key).is_some_and(|value| values.contains(&*composed(value)))
        };
        Some(
            if self
                .types
                .as_ref()
                .is_some_and(|types| !types.contains(&instance.kind))
            {
                "types".into()
            } else if (self.products.as_ref())
                .is_some_and(|names| !names.iter().any(|it| instance.is_product(it)))
            {
                "products".into()
            } else if lacks(&self.regions, &instance.region) {
                "regions".into()
            } else if lacks(&self.projects, &instance.project) {
                "projects".into()
            } else if (self.names.as_ref())
                .is_some_and(|names| !names.matches(&composed(&instance.name)))
            {
                "names".into()
            } else {
                let (key, _) = self.tags.iter().find(|tag| !has_tag(tag))?;
                format!("tags.{key}").into()
            },
        )
    }

    /// `None` stands for the products that only billing knows.
    pub fn may_match(&self, product: Option<&Product>) -> bool {
        let kind = product.map_or(Kind::Subscription, |product| product.kind);
        // Billing's code for an instance is not always the one that its product's name suggests.
        let may_be = |name: &String| match (product, products::named(name)) {
            (Some(product), Some(named)) => product == named,
            (Some(product), None) => !product.code_is_published,
            (None, _) => true,
        };
        (self.types.as_ref()).is_none_or(|types| types.contains(&kind))
            && (self.products.as_ref()).is_none_or(|names| names.iter().any(may_be))
    }

    pub fn names_product(&self, product: &Product) -> bool {
        self.products
            .iter()
            .flatten()
            .any(|name| product.is_named(name))
    }

    /// The members of `names` that are no patterns. `None` without that key.
    pub fn plain_names(&self) -> Option<&HashSet<String>> {
        self.names.as_ref().map(|names| &names.plain)
    }
}

fn project(value: &Value) -> Result<String, Fault> {
    Ok(parse_project(&trimmed(value)?))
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
