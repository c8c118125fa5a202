//! The filters and page tokens of listings.

use serde_json::Value;

use super::action::text;
use crate::sandbox::account::{Instance, Page};
use crate::sandbox::gateway::parameters::Shape::{List, Object, Text};
use crate::sandbox::gateway::parameters::{Field, TEXTS, items, optional, texts};
use crate::sandbox::gateway::{Refusal, refuse};

const FILTER: &[Field] = &[optional("Name", Text), optional("Values", TEXTS)];
pub const FILTERS: Field = optional("Filters", List(&Object(FILTER)));

pub type Test<'a> = Box<dyn Fn(&Instance, &str) -> bool + 'a>;

/// An instance must pass every filter, with any of its values.
#[derive(Default)]
pub struct Filters<'a> {
    /// Tells their listing from others.
    pub name: String,
    pub tests: Vec<(Test<'a>, Vec<&'a str>)>,
}

impl<'a> Filters<'a> {
    pub fn read(
        parameters: &'a Value,
        test_named: fn(&'a str) -> Option<Test<'a>>,
        code: &str,
    ) -> Result<Self, Refusal> {
        let tests = items(&parameters["Filters"]).iter().map(|filter| {
            let name = text(&filter["Name"]);
            match test_named(name) {
                Some(test) => Ok((test, texts(&filter["Values"]))),
                None => refuse(code, format!("The sandbox has no filter `{name}`.")),
            }
        });
        Ok(Self {
            name: parameters["Filters"].to_string(),
            tests: tests.collect::<Result<_, _>>()?,
        })
    }

    pub fn not_isolated() -> Self {
        Self {
            name: "not isolated".to_owned(),
            tests: vec![(Box::new(|it, _| !it.isolated), vec![""])],
        }
    }

    pub fn pass(&self, instance: &Instance) -> bool {
        (self.tests.iter()).all(|(test, values)| values.iter().any(|value| test(instance, value)))
    }
}

/// A page token holds an offset, so a listing that changes between pages shifts under its reader.
pub fn next_token(page: Page, total: usize) -> Option<String> {
    let offset = page.offset.saturating_add(page.limit);
    (offset < total).then(|| hex::encode(format!("at:{offset}")))
}

pub fn page_at(token: &Value, limit: usize, code: &str) -> Result<Page, Refusal> {
    let offset = match text(token) {
        "" => Some(0),
        token => (hex::decode(token).ok())
            .and_then(|it| str::from_utf8(&it).ok()?.strip_prefix("at:")?.parse().ok()),
    };
    match offset {
        Some(offset) => Ok(Page { offset, limit }),
        None => refuse(code, "The page token is not valid."),
    }
}
