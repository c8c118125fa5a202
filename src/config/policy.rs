//! Policies: settings for whatever matches.

use std::rc::Rc;

use jiff::Timestamp;

use super::condition::Condition;
use super::matcher::Matcher;
use super::provider::Providers;
use super::reader::Reader;
use super::{Settings, settings};
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Block, Scope, Value};
use crate::model::{Instance, Product};

pub struct Policy {
    pub name: String,
    /// The block's header.
    pub place: Place,
    /// An index into `Config::providers`.
    pub provider: usize,
    pub priority: i64,
    pub settings: Settings,
    pub matcher: Matcher,
    pub condition: Option<Condition>,
}

impl Policy {
    /// Whether `match` and `where` both hold. An error names the instance.
    pub fn matches(&self, instance: &Instance, now: Timestamp) -> Result<bool, Diagnostic> {
        if self.matcher.objection(instance).is_some() {
            return Ok(false);
        }
        let Some(condition) = &self.condition else {
            return Ok(true);
        };
        condition.holds(instance, now).map_err(|mut error| {
            error.message = format!(
                "the `where` of policy.{} fails for {}: {}",
                self.name, instance.id, error.message
            );
            error
        })
    }

    /// An upgrade must not make an old policy convert a product that it never could.
    pub fn may_convert(&self, product: Option<&Product>) -> bool {
        product.is_none_or(|it| !it.kind.is_subscription() || self.matcher.names_product(it))
    }

    /// Whether it could lead to a purchase of this product, or a move to postpaid.
    pub fn may_order(&self, product: &Product) -> bool {
        self.settings.paid_through.is_some()
            || (self.settings.charge_type.is_some() && self.may_convert(Some(product)))
    }

    /// Whether `where` could look at this attribute of an instance.
    pub fn tests(&self, attribute: &str) -> bool {
        self.condition
            .as_ref()
            .is_some_and(|it| it.reads(attribute))
    }

    pub fn reads_tags(&self) -> bool {
        !self.matcher.tags.is_empty() || self.tests("tags")
    }

    pub fn reads_project(&self) -> bool {
        self.matcher.projects.is_some() || self.tests("project")
    }
}

pub(super) fn read(
    blocks: &[Block],
    providers: &mut Providers,
    scope: &Rc<Scope>,
    reader: &mut Reader,
) -> Vec<Policy> {
    blocks
        .iter()
        .filter_map(|block| read_block(block, providers, scope, reader))
        .collect()
}

fn read_block(
    block: &Block,
    providers: &mut Providers,
    scope: &Rc<Scope>,
    reader: &mut Reader,
) -> Option<Policy> {
    let name = block.labels.first()?.text.clone();
    let names = [
        &["where", "priority"][..],
        &settings::names(None),
        &["provider"],
    ]
    .concat();
    reader.check_names(block, &names, &["match"]);
    let matcher = reader
        .single_block(&block.body, "match")
        .map(|block| Matcher::read(block, reader));
    if matcher.is_none() && block.body.get("where").is_none() && block.body.get("match").is_none() {
        reader.report(
            Diagnostic::error(format!("policy.{name} does not say what it applies to"))
                .at(&block.header(), "")
                .hint("add a `match` block or a `where`; an empty `match {}` matches everything"),
        );
    }
    Some(Policy {
        name,
        place: block.header(),
        priority: reader
            .plain(&block.body, "priority", Value::to_whole)
            .unwrap_or_default(),
        settings: settings::read(&block.body, reader),
        matcher: matcher.unwrap_or_default(),
        condition: Condition::read(block, scope, reader),
        provider: providers.resolve(&block.body, reader)?,
    })
}
