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
    pub(super) fn read(
        block: &Block,
        providers: &mut Providers,
        scope: &Rc<Scope>,
        reader: &mut Reader,
    ) -> Option<Self> {
        let (name, body) = (block.labels.first()?.text.clone(), &block.body);
        let settings = Settings::names(None);
        let names = [&["where", "priority"], &settings[..], &["provider"]].concat();
        reader.check_names(block, &names, &["match"]);
        let matcher = reader.single_block(body, "match");
        let matcher = matcher.map(|block| Matcher::read(block, reader));
        if matcher.is_none() && body.get("where").is_none() && body.get("match").is_none() {
            let message = format!("policy.{name} does not say what it applies to");
            let hint = "add a `match` block or a `where`; an empty `match {}` matches everything";
            reader.report(block.header().error(message).hint(hint));
        }
        Some(Self {
            name,
            place: block.header(),
            priority: reader.plain(body, "priority", Value::to_whole).unwrap_or(0),
            settings: settings::read(body, reader),
            matcher: matcher.unwrap_or_default(),
            condition: Condition::read(block, scope, reader),
            provider: providers.resolve(body, reader)?,
        })
    }

    /// Whether `match` and `where` both hold. An error names the instance.
    pub fn matches(&self, instance: &Instance, now: Timestamp) -> Result<bool, Diagnostic> {
        if self.matcher.objection(instance).is_some() {
            return Ok(false);
        }
        let Some(condition) = &self.condition else {
            return Ok(true);
        };
        condition.holds(instance, now).map_err(|mut error| {
            let (name, id, cause) = (&self.name, &instance.id, error.message);
            error.message = format!("the `where` of policy.{name} fails for {id}: {cause}");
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
        matches!(&self.condition, Some(condition) if condition.reads(attribute))
    }

    pub fn reads_tags(&self) -> bool {
        !self.matcher.tags.is_empty() || self.tests("tags")
    }

    pub fn reads_project(&self) -> bool {
        self.matcher.projects.is_some() || self.tests("project")
    }
}
