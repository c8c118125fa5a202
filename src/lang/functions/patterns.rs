//! Functions on regular expressions.

use std::rc::Rc;

use regex::{Captures, Regex, RegexBuilder};

use super::{Call, Function, linear, re2};
use crate::lang::budget::{Budget, check_size, collect_bounded};
use crate::lang::fault::{Fault, Outcome};
use crate::lang::{Type, Value, mention};

/// Sizes of a compiled pattern, each with the steps that compiling and keeping it count for.
const SIZES: [(usize, usize); 2] = [(64 << 10, 2000), (4 << 20, 500_000)];

const PATTERNS_KEPT: usize = 256;

pub const FUNCTIONS: &[Function] = &[
    linear("regex", 2..=2, first_match),
    linear("regexall", 2..=2, all_matches),
];

/// The pattern in the argument at `position`, with a search of `text` paid for.
fn prepare(call: &Call, position: usize, pattern: &str, text: &str) -> Outcome<Rc<Regex>> {
    let budget = &call.scope.budget;
    budget.spend_bytes(text.len().saturating_mul(pattern.len()))?;
    let mut kept = call.scope.patterns.borrow_mut();
    if let Some(regex) = kept.get(pattern) {
        return Ok(Rc::clone(regex));
    }
    let regex = compile(pattern, budget).map_err(|fault| {
        let fault = fault.within(format_args!("invalid pattern {}", mention(pattern)));
        call.blame(position, fault)
    })?;
    if kept.len() >= PATTERNS_KEPT {
        kept.clear();
    }
    let regex = kept.entry(pattern.to_owned()).or_insert(Rc::new(regex));
    Ok(Rc::clone(regex))
}

fn compile(pattern: &str, budget: &Budget) -> Outcome<Regex> {
    budget.spend(pattern.len().saturating_mul(100))?;
    let translated = re2::translate(pattern)?;
    for (size, steps) in SIZES {
        budget.spend(steps)?;
        match RegexBuilder::new(&translated).size_limit(size).build() {
            Ok(regex) => return Ok(regex),
            Err(regex::Error::CompiledTooBig(_)) => {}
            Err(error) => {
                let error = error.to_string();
                let cause = error.rsplit("error: ").next().unwrap_or_default();
                return Err(Fault::unsupported(cause));
            }
        }
    }
    Err(Fault::unsupported("it is too large"))
}

/// The pattern and the text that `regex` and `regexall` are given.
fn search(call: &Call) -> Outcome<(Rc<Regex>, Rc<str>)> {
    let (pattern, text) = (call.text(0)?, call.text(1)?);
    let regex = prepare(call, 0, &pattern, &text)?;
    let named = regex.capture_names().flatten().count();
    if named != 0 && named != regex.captures_len() - 1 {
        let fault = Fault::new("either every group has a name, or none");
        return Err(fault.hint("`(?:...)` groups without capturing"));
    }
    Ok((regex, text))
}

fn first_match(call: &Call) -> Outcome<Value> {
    let (regex, text) = search(call)?;
    let Some(found) = regex.captures(&text) else {
        let (pattern, text) = (mention(&call.text(0)?), mention(&text));
        return Err(Fault::new(format!("{pattern} matches nothing in {text}")));
    };
    Ok(result(&regex, Some(&found)))
}

fn all_matches(call: &Call) -> Outcome<Value> {
    let (regex, text) = search(call)?;
    let matches = regex.captures_iter(&text);
    let matches = collect_bounded(matches.map(|found| Ok(result(&regex, Some(&found)))))?;
    Ok(Value::list(result(&regex, None).type_of(), matches))
}

/// The whole match, a list of its groups, or an object of its named groups.
fn result(regex: &Regex, found: Option<&Captures>) -> Value {
    let group = |number| match found.and_then(|found| found.get(number)) {
        Some(part) => part.as_str().into(),
        None => Value::Null(Type::String),
    };
    let named = regex.capture_names().enumerate();
    let named: Vec<_> = named
        .filter_map(|(number, name)| Some((name?.into(), group(number))))
        .collect();
    match regex.captures_len() {
        1 => group(0),
        all if named.is_empty() => Value::tuple((1..all).map(group).collect()),
        _ => Value::object(named),
    }
}

pub fn replace(call: &Call, text: &str, pattern: &str, template: &str) -> Outcome<Value> {
    let regex = prepare(call, 1, pattern, text)?;
    let mut replaced = String::new();
    let mut copied = 0;
    for found in regex.captures_iter(text) {
        let whole = found.get_match();
        replaced.push_str(&text[copied..whole.start()]);
        copied = whole.end();
        call.scope.budget.spend(1 + template.len() / 4)?;
        expand(template, &found, &mut replaced)?;
    }
    Ok((replaced + &text[copied..]).into())
}

/// Fills in `$1`, `$name` and `${name}`. A group that does not exist gives nothing.
fn expand(mut template: &str, found: &Captures, replaced: &mut String) -> Outcome<()> {
    while let Some((before, after)) = template.split_once('$') {
        replaced.push_str(before);
        let Some((name, rest)) = group_name(after) else {
            replaced.push('$');
            template = after.strip_prefix('$').unwrap_or(after);
            continue;
        };
        let group = match name.parse() {
            Ok(number) if name == "0" || !name.starts_with('0') => found.get(number),
            _ => found.name(name),
        };
        replaced.push_str(group.map_or("", |group| group.as_str()));
        check_size(replaced.len())?;
        template = rest;
    }
    replaced.push_str(template);
    check_size(replaced.len())
}

/// The name that follows a `$`, and what follows that.
fn group_name(text: &str) -> Option<(&str, &str)> {
    let braced = text.strip_prefix('{');
    let text = braced.unwrap_or(text);
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    let name = text.strip_suffix(rest).filter(|name| !name.is_empty())?;
    match braced {
        Some(_) => Some((name, rest.strip_prefix('}')?)),
        None => Some((name, rest)),
    }
}
