//! `provider` blocks, and the references to them.

use std::collections::{BTreeSet, HashMap};

use super::Provider;
use super::findings::declared_twice;
use super::layout::{NAME_FORM, is_name};
use super::reader::Reader;
use super::settings::{choice, each_of, region, trimmed};
use crate::diagnostic::Place;
use crate::lang::{Block, Body, Fault, Outcome, Value, mention, suggestion};
use crate::model::{AssumeRole, Login, Site};

const NAME: &str = "tencentcloud";

const ATTRIBUTES: [&str; 6] = [
    "alias",
    "site",
    "regions",
    "profile",
    "allowed_account_ids",
    "check_balance",
];

/// The first is the one without an alias, whether or not it is written.
pub struct Providers {
    all: Vec<Provider>,
    declared: HashMap<Option<String>, (usize, Place)>,
    default_is_used: bool,
}

impl Providers {
    pub fn read(blocks: &[Block], reader: &mut Reader) -> Self {
        let mut providers = Self {
            all: vec![Provider::default()],
            declared: HashMap::new(),
            default_is_used: false,
        };
        for block in blocks {
            if let Some(label) = block.labels.iter().find(|label| label.text != NAME) {
                let error = label
                    .place
                    .error(format!("unknown provider `{}`", label.text));
                reader.report(error.hint(format!("the only one is `{NAME}`")));
                continue;
            }
            let provider = read_block(block, reader);
            let lacks_its_alias = provider.alias.is_none() && block.body.get("alias").is_some();
            if lacks_its_alias && reader.findings.has_errors() {
                continue;
            }
            if let Some((_, first)) = providers.declared.get(&provider.alias) {
                let error = declared_twice(&provider.name(), &block.header(), first);
                reader.report(error.hint("give each account an `alias` of its own"));
                continue;
            }
            let index = provider.alias.as_ref().map_or(0, |_| providers.all.len());
            let declared = (index, block.header());
            providers.declared.insert(provider.alias.clone(), declared);
            match providers.all.get_mut(index) {
                Some(default) => *default = provider,
                None => providers.all.push(provider),
            }
        }
        providers
    }

    /// The provider that a resource or policy picks.
    pub fn resolve(&mut self, body: &Body, reader: &mut Reader) -> Option<usize> {
        if let Some(expression) = body.get("provider") {
            let Some(reference) = expression.as_reference().filter(|it| it.root == NAME) else {
                let message = format!("expected `{NAME}.ALIAS`, without quotes");
                reader.report(expression.place().error(message));
                return None;
            };
            if let Some(alias) = reference.member {
                return self.find(alias, &expression.place(), reader);
            }
        }
        self.default_is_used = true;
        Some(0)
    }

    fn find(&self, alias: &str, place: &Place, reader: &mut Reader) -> Option<usize> {
        if let Some((index, _)) = self.declared.get(&Some(alias.to_owned())) {
            return Some(*index);
        }
        let aliases = self.all.iter().map(|it| it.alias.as_deref().unwrap_or(""));
        let hint = suggestion(alias, aliases)
            .unwrap_or_else(|| format!("add a provider block with `alias = \"{alias}\"`"));
        let error = place.error(format!("no provider has the alias `{alias}`"));
        reader.report(error.hint(hint));
        None
    }

    /// Drops a default that is neither written nor used, so that no keys are needed for it.
    pub fn finish<'a>(mut self, indexes: impl Iterator<Item = &'a mut usize>) -> Vec<Provider> {
        if self.all.len() > 1 && !self.default_is_used && !self.declared.contains_key(&None) {
            self.all.remove(0);
            indexes.for_each(|index| *index -= 1);
        }
        self.all
    }
}

fn read_block(block: &Block, reader: &mut Reader) -> Provider {
    reader.check_names(block, &ATTRIBUTES, &["assume_role"]);
    let body = &block.body;
    let site = reader.plain(body, "site", |value| {
        choice(value, Site::parse, &Site::ALL.map(Site::name))
    });
    Provider {
        place: Some(block.header()),
        alias: reader.plain(body, "alias", alias),
        login: Login {
            site: site.unwrap_or_default(),
            profile: reader.plain(body, "profile", profile),
            assume_role: reader
                .single_block(body, "assume_role")
                .and_then(|block| assume_role(block, reader)),
        },
        ignores_balance: reader.plain(body, "check_balance", Value::to_bool) == Some(false),
        regions: reader.plain(body, "regions", |value| {
            distinct(each_of(value, region)?, "look in every region")
        }),
        allowed_account_ids: reader.optional(body, "allowed_account_ids", |value| {
            distinct(each_of(value, account_id)?, "allow any account")
        }),
    }
}

fn assume_role(block: &Block, reader: &mut Reader) -> Option<AssumeRole> {
    reader.check_names(block, &["role_arn", "session_name", "external_id"], &[]);
    let session_name = reader.plain(&block.body, "session_name", trimmed);
    let external_id = reader.plain(&block.body, "external_id", trimmed);
    let role_arn = reader.required(block, "role_arn", |value| match trimmed(value)? {
        arn if arn.starts_with("qcs:") => Ok(arn),
        _ => Err(value.mismatch("a role such as \"qcs::cam::uin/100000000001:roleName/billing\"")),
    })?;
    Some(AssumeRole {
        role_arn: role_arn.value,
        session_name,
        external_id,
    })
}

fn distinct(mut items: Vec<String>, without_it: &str) -> Outcome<Vec<String>> {
    if items.is_empty() {
        return Err(Fault::new("the list is empty").hint(format!("leave it out to {without_it}")));
    }
    let mut seen = BTreeSet::new();
    items.retain(|item| seen.insert(item.clone()));
    Ok(items)
}

fn alias(value: &Value) -> Outcome<String> {
    match trimmed(value)? {
        alias if is_name(&alias) => Ok(alias),
        _ => Err(value.mismatch("a name").hint(NAME_FORM)),
    }
}

/// It becomes part of a file's name, so it must not lead anywhere else.
fn profile(value: &Value) -> Outcome<String> {
    let name = trimmed(value)?;
    let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '.' | '@');
    if name.is_empty() || name.starts_with('.') || !name.chars().all(is_plain) {
        let fault = Fault::new(format!("{} is not a profile's name", mention(&name)));
        return Err(fault.hint("a profile is a name such as \"default\", not a path"));
    }
    Ok(name)
}

fn account_id(value: &Value) -> Outcome<String> {
    match trimmed(value)? {
        id if !id.is_empty() && id.bytes().all(|b| b.is_ascii_digit()) => Ok(id),
        _ => Err(value
            .mismatch("an account's number")
            .hint("`renewctl whoami` shows it")),
    }
}
