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
use crate::model::{Instance, Kind};

pub struct Policy {
    pub name: String,
    /// The block's header.
    pub place: Place,
    /// An index into `Config::providers`.
    pub provider: usize,
    pub priority: i64,
    pub settings: Settings,
    matcher: Matcher,
    condition: Option<Condition>,
}

impl Policy {
    /// Whether `match` and `where` both hold. An error names the instance.
    pub fn matches(&self, instance: &Instance, now: Timestamp) -> Result<bool, Diagnostic> {
        if !self.matcher.matches(instance) {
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

    /// Whether any instance of this kind could match, so that it has to be read.
    pub fn may_match(&self, kind: Kind) -> bool {
        self.matcher.may_match(kind)
    }

    /// Whether `match` or `where` could look at an instance's tags.
    pub fn reads_tags(&self) -> bool {
        self.matcher.reads_tags() || self.condition.as_ref().is_some_and(|it| it.reads("tags"))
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
