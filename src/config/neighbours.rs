//! The files that Terraform and other tools keep in the same directory.

use std::collections::HashSet;

use super::files::{Files, Text, names_where};
use crate::diagnostic::{Diagnostic, Source};
use crate::lang::{self, Block, Body};
use crate::model::Kind;
use crate::text::nearest;

/// Words that, as a part of a file's name, say whose it is.
const FOREIGN_NAMES: &str = "terragrunt terramate tm pkr pkrvars tftest tofutest tfmock tfquery \
    backend nomad bake";

/// Top-level blocks and attributes that only other tools have.
const FOREIGN_ITEMS: &str = "terraform include remote_state dependency dependencies generate inputs \
    packer source build job path backend bucket address organization workspaces container_name conn_str";

/// Whether a `*.hcl` file is another tool's. One that holds a block of ours never is.
///
/// `body` is `None` for a file that cannot be parsed.
pub fn is_foreign(source: &Source, body: Option<&Body>) -> bool {
    let name = source.name.to_ascii_lowercase();
    let is_among = |words: &str, word: &str| words.split_whitespace().any(|it| it == word);
    let has_foreign_name = (name.split(['.', '-', '_'])).any(|part| is_among(FOREIGN_NAMES, part));
    let Some(body) = body else {
        let is_ours = |line| first_word(line).is_some_and(is_our_keyword);
        return has_foreign_name && !source.text.lines().any(is_ours);
    };
    let keywords = body.blocks.iter().map(|block| &block.keyword);
    let mut items = body.names().chain(keywords);
    // A test of Terraform's may set up the provider of the same name.
    let is_test = body.blocks.iter().any(|block| block.keyword.text == "run");
    let holds_config = |block: &Block| {
        let keyword = &block.keyword.text;
        is_distinctly_ours(block)
            || (is_our_keyword(keyword) && !(is_test && keyword == "provider"))
    };
    (has_foreign_name || items.any(|item| is_among(FOREIGN_ITEMS, &item.text)))
        && !body.blocks.iter().any(holds_config)
}

fn first_word(line: &str) -> Option<&str> {
    line.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '#' && c != '/')
        .find(|word| !word.is_empty())
}

/// A misspelt one counts too, or its file would be dropped where it should be an error.
fn is_our_keyword(word: &str) -> bool {
    word != "source" && nearest(word, ["resource", "policy", "limits", "provider"]).is_some()
}

fn label(block: &Block) -> &str {
    block.labels.first().map_or("", |label| &label.text)
}

/// Whether Terraform would have no use for the block.
fn is_distinctly_ours(block: &Block) -> bool {
    let sets = |name| block.body.get(name).is_some();
    match &*block.keyword.text {
        "policy" | "limits" => true,
        "resource" => label(block) == "instance" || Kind::parse(label(block)).is_some(),
        "provider" => {
            label(block) == "tencentcloud"
                && ["site", "regions", "check_balance"].into_iter().any(sets)
        }
        _ => false,
    }
}

/// Takes from other tools' files those that declare a variable or local which the config lacks.
pub fn adopt(ours: &mut Vec<Body>, mut foreign: Vec<Body>) {
    while !foreign.is_empty() {
        let mut lacking = HashSet::new();
        ours.iter().for_each(|body| add_used(body, &mut lacking));
        for name in ours.iter().flat_map(declared) {
            lacking.remove(&name);
        }
        let is_needed = |body: &mut Body| declared(body).any(|name| lacking.contains(&name));
        let needed: Vec<_> = foreign.extract_if(.., is_needed).collect();
        if needed.is_empty() {
            return;
        }
        ours.extend(needed);
    }
}

fn add_used(body: &Body, used: &mut HashSet<String>) {
    let references = (body.attributes.iter()).flat_map(|attribute| attribute.value.references());
    used.extend(references.filter_map(|reference| reference.name()));
    body.blocks.iter().for_each(|it| add_used(&it.body, used));
}

fn declared(body: &Body) -> impl Iterator<Item = String> {
    let variables = body.blocks_named("variable").map(label);
    let variables = variables.map(|name| format!("var.{name}"));
    let locals = body.blocks_named("locals").flat_map(|it| it.body.names());
    variables.chain(locals.map(|name| format!("local.{}", name.text)))
}

/// A warning for each of Terraform's files that holds a block meant for renewctl.
pub fn stray_blocks(files: &dyn Files) -> Vec<Diagnostic> {
    let stray = |name: String| {
        let source = Source::new(&name, Text::under(files, &name).ok()?.content);
        let body = lang::parse_body(&source).ok()?;
        let block = body.blocks.iter().find(|block| is_distinctly_ours(block))?;
        let (stem, _) = name.rsplit_once('.')?;
        let keyword = &block.keyword.text;
        let message = format!("{name} is not read, so its `{keyword}` block does nothing");
        let hint = format!("put renewctl's blocks in a *.hcl file, such as {stem}.hcl");
        Some(block.header().warning(message).hint(hint))
    };
    let is_terraform = |name: &str| name.ends_with(".tf") || name.ends_with(".tofu");
    let names = names_where(files, is_terraform).unwrap_or_default();
    names.into_iter().filter_map(stray).collect()
}

/// The variable files that Terraform would read unasked, with the names that each sets.
pub fn automatic_variable_files(files: &dyn Files) -> Vec<(String, Vec<String>)> {
    let names_set = |name: &str| -> Option<Vec<String>> {
        let source = Source::new(name, Text::under(files, name).ok()?.content);
        if let Ok(entries) = serde_json::from_str::<serde_json::Map<_, _>>(&source.text) {
            return Some(entries.into_iter().map(|(name, _)| name).collect());
        }
        let attributes = lang::parse_body(&source).ok()?.attributes;
        Some(attributes.into_iter().map(|it| it.name.text).collect())
    };
    let is_automatic = |name: &str| {
        let name = name.strip_suffix(".json").unwrap_or(name);
        name == "terraform.tfvars" || name.ends_with(".auto.tfvars")
    };
    let names = names_where(files, is_automatic).unwrap_or_default();
    (names.into_iter())
        .filter_map(|name| names_set(&name).map(|set| (name, set)))
        .collect()
}
