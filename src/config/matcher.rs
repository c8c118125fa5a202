//! A policy's `match` block.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet};

use regex::RegexSet;

use super::reader::Reader;
use super::settings::{self, each_of, trimmed};
use crate::lang::{Block, Fault, Outcome, Value, mention};
use crate::model::{Instance, Kind, Product, parse_project};
use crate::products;
use crate::text::composed;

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
        let keys = ["types", "products", "regions", "projects", "names", "tags"];
        reader.check_names(block, &keys, &[]);
        let body = &block.body;
        Self {
            types: reader.plain(body, "types", |value| each_of(value, settings::kind)),
            products: reader.plain(body, "products", |value| each_of(value, trimmed)),
            regions: reader.plain(body, "regions", |value| each_of(value, settings::region)),
            projects: reader.plain(body, "projects", |value| each_of(value, project)),
            names: reader.plain(body, "names", |value| Globs::new(each_of(value, exact)?)),
            tags: reader.plain(body, "tags", tags).unwrap_or_default(),
        }
    }

    /// The first key that rules the instance out.
    pub fn objection(&self, instance: &Instance) -> Option<Cow<'static, str>> {
        let is_among = |list: &BTreeSet<String>, value: &Option<String>| matches!(value, Some(value) if list.contains(&*composed(value)));
        let is_product = |names: &Vec<String>| names.iter().any(|name| instance.is_product(name));
        let key = if !allows(&self.types, |types| types.contains(&instance.kind)) {
            "types"
        } else if !allows(&self.products, is_product) {
            "products"
        } else if !allows(&self.regions, |list| is_among(list, &instance.region)) {
            "regions"
        } else if !allows(&self.projects, |list| is_among(list, &instance.project)) {
            "projects"
        } else if !allows(&self.names, |it| it.matches(&composed(&instance.name))) {
            "names"
        } else {
            let (key, _) = self.tags.iter().find(|(key, values)| {
                tag(instance, key).is_none_or(|value| !values.contains(&*composed(value)))
            })?;
            return Some(format!("tags.{key}").into());
        };
        Some(key.into())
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
        allows(&self.types, |types| types.contains(&kind))
            && allows(&self.products, |names| names.iter().any(may_be))
    }

    pub fn names_product(&self, product: &Product) -> bool {
        let mut names = self.products.iter().flatten();
        names.any(|name| product.is_named(name))
    }

    /// The members of `names` that are no patterns. `None` without that key.
    pub fn plain_names(&self) -> Option<&HashSet<String>> {
        self.names.as_ref().map(|names| &names.plain)
    }
}

/// A key that is not given allows anything.
fn allows<T>(key: &Option<T>, holds: impl FnOnce(&T) -> bool) -> bool {
    key.as_ref().is_none_or(holds)
}

fn tag<'a>(instance: &'a Instance, key: &str) -> Option<&'a String> {
    let tags = &instance.tags;
    let spelt_otherwise = || tags.iter().find(|(other, _)| composed(other) == key);
    tags.get(key).or_else(|| Some(spelt_otherwise()?.1))
}

fn project(value: &Value) -> Outcome<String> {
    Ok(parse_project(&trimmed(value)?))
}

fn exact(value: &Value) -> Outcome<String> {
    Ok(value.to_text()?.to_string())
}

fn tags(value: &Value) -> Outcome<Vec<(String, HashSet<String>)>> {
    let Value::Mapping(entries) = value else {
        return Err(value.mismatch("a map such as { env = \"prod\" }"));
    };
    let tags = entries.items.iter().map(|(key, wanted)| {
        let values = each_of(wanted, exact).map_err(|fault| fault.within(mention(key)))?;
        Ok((key.to_string(), values))
    });
    tags.collect()
}

/// Patterns for names. They work on characters; those for paths take `?` to be one byte.
struct Globs {
    plain: HashSet<String>,
    patterns: RegexSet,
}

impl Globs {
    fn new(globs: Vec<String>) -> Outcome<Self> {
        let is_wild = |glob: &String| glob.contains(['*', '?', '[', '\\']);
        let (wild, plain): (Vec<_>, Vec<_>) = globs.into_iter().partition(is_wild);
        let patterns = wild.iter().map(|glob| {
            to_regex(glob).ok_or_else(|| {
                Fault::new(format!("{} is not a valid pattern", mention(glob)))
                    .hint("`[` starts a set such as [a-z]; write \\\\[ for the bracket itself")
            })
        });
        let patterns = RegexSet::new(patterns.collect::<Outcome<Vec<_>>>()?)
            .map_err(|_| Fault::new("there are too many patterns"))?;
        let plain = plain.into_iter().collect();
        Ok(Self { plain, patterns })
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
                    let (high, tail) = match tail {
                        ['-', high, tail @ ..] => (high, tail),
                        _ => (low, tail),
                    };
                    let high = Some(*high).filter(|high| low <= high)?;
                    regex += &format!("{}-{}", literal(*low), literal(high));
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
