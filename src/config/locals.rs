//! `locals`, each evaluated after those that it uses.

use std::collections::HashMap;

use super::findings::Findings;
use super::reader::Reader;
use crate::diagnostic::Diagnostic;
use crate::lang::{Attribute, Scope};

#[derive(Clone, Copy)]
enum State {
    Waiting,
    /// At this position in the chain of locals that wait for each other.
    Open(usize),
    Done,
}

pub fn define(locals: &[Attribute], scope: &mut Scope, findings: &mut Findings) {
    for local in locals {
        scope.define("local", &local.name.text, None);
    }
    for index in order(locals, findings) {
        let local = &locals[index];
        let value = Reader::new(scope, findings).value(&local.value);
        scope.define("local", &local.name.text, value);
        if scope.is_sensitive(&local.value) {
            scope.mark_sensitive("local", &local.name.text);
        }
    }
}

/// A depth-first walk with a stack of its own, since a chain can be as long as the config.
fn order(locals: &[Attribute], findings: &mut Findings) -> Vec<usize> {
    let names = locals.iter().map(|local| &*local.name.text);
    let indexes: HashMap<_, usize> = names.zip(0..).collect();
    let uses = |index: usize| -> Vec<usize> {
        locals[index]
            .value
            .references()
            .into_iter()
            .filter(|reference| reference.root == "local")
            .filter_map(|reference| indexes.get(reference.member?).copied())
            .collect()
    };
    let mut states = vec![State::Waiting; locals.len()];
    let mut order = Vec::with_capacity(locals.len());
    let mut chain: Vec<(usize, Vec<usize>)> = Vec::new();
    let mut starts = 0..locals.len();
    loop {
        let next = match chain.last_mut() {
            Some((index, unvisited)) if unvisited.is_empty() => {
                states[*index] = State::Done;
                order.push(*index);
                chain.pop();
                continue;
            }
            Some((_, unvisited)) => unvisited.pop(),
            None => starts.next(),
        };
        let Some(next) = next else { return order };
        match states[next] {
            State::Waiting => {
                states[next] = State::Open(chain.len());
                chain.push((next, uses(next)));
            }
            State::Open(position) => {
                let members = chain[position..].iter().map(|(index, _)| &locals[*index]);
                findings.add(cycle(members));
            }
            State::Done => {}
        }
    }
}

fn cycle<'a>(members: impl ExactSizeIterator<Item = &'a Attribute>) -> Diagnostic {
    const SHOWN: usize = 10;
    let hidden = members.len().saturating_sub(SHOWN);
    let members: Vec<_> = members.take(SHOWN).map(|member| &member.name).collect();
    let mut names = Vec::from_iter(members.iter().map(|name| format!("local.{}", name.text)));
    names.extend((hidden > 0).then(|| format!("({hidden} more)")));
    names.extend(names.first().cloned());
    let cycle = names.join(" -> ");
    let error = Diagnostic::error(format!("locals depend on each other in a cycle: {cycle}"));
    members
        .iter()
        .fold(error, |error, name| error.at(&name.place, ""))
}
