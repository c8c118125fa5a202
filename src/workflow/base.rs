//! `plan --base`: the config at another commit, and which changes it would make too.

use std::collections::HashSet;
use std::rc::Rc;

use anyhow::Context;

use super::cloud::Cloud;
use super::planning::Planned;
use super::{Session, workspace};
use crate::config::{self, Config, Files, Input, Inputs, Text};
use crate::diagnostic::Source;
use crate::git::Revision;
use crate::lang;
use crate::plan::{self, Base, Planner, Selection, cause};

/// A base that cannot be evaluated stops nothing: every change then counts as the edit's.
pub async fn plan_against(
    reference: &str,
    session: &Session,
    inputs: &Inputs,
    selection: &Selection,
) -> anyhow::Result<Planned> {
    let revision = Revision::open(reference)
        .map(Rc::new)
        .with_context(|| format!("cannot compare with {reference}"))?;

    let (ours, theirs) = (declared(&*workspace::files()), declared(&*revision));
    let is_ours = |name: &str| ours.contains(name) || !theirs.contains(name);
    let config = config::load(workspace::files(), &only(inputs, is_ours))?
        .ok_or_else(workspace::no_config)?;
    (session.observer.diagnostics)(&config.warnings);
    let mut base = load(revision, only(inputs, |name| theirs.contains(name)));

    let cloud = Cloud::for_providers(session, &config.providers)?;
    let mut scopes = plan::scopes(&config);
    let is_wider = (base.as_ref()).is_ok_and(|base| cause::widen(&mut scopes, &config, base));
    let readings = match cloud.read(&config.providers, &scopes).await {
        Err(error) if is_wider => {
            base = Err(format!("the tags that it needs cannot be read ({error:#})"));
            (cloud.read(&config.providers, &plan::scopes(&config))).await?
        }
        read => read?,
    };

    let mut planned = Planned::from_readings(cloud, config, selection, readings).await?;

    let planner = Planner {
        config: &planned.config,
        readings: &planned.readings,
        prices: &planned.prices,
        selection,
        now: planned.plan.created_at,
        sandbox: planned.plan.sandbox,
    };
    let adrift = base.and_then(|base| cause::changes_of(&base, planner).map_err(invalid));
    cause::attribute(&mut planned.plan, adrift.as_deref().unwrap_or_default());
    planned.plan.base = Some(Base {
        reference: reference.to_owned(),
        problem: (adrift.err()).map(|why| format!("{why}, so every change counts as this edit's")),
    });
    Ok(planned)
}

/// No config is one that asks for nothing.
fn load(revision: Rc<Revision>, mut inputs: Inputs) -> Result<Config, String> {
    let _copies = use_old_files(&revision, &mut inputs)
        .map_err(|error| format!("its variable files cannot be read ({error:#})"))?;
    let config = config::load(revision, &inputs).map_err(invalid)?;
    Ok(config.unwrap_or_default())
}

fn invalid(error: impl std::fmt::Display) -> String {
    format!("its config has an error ({error})")
}

/// A variable file that git tracks is part of the edit, so the base gets its own version or none.
/// The copies last as long as the result.
fn use_old_files(
    revision: &Revision,
    inputs: &mut Inputs,
) -> anyhow::Result<Vec<tempfile::TempDir>> {
    let mut copies = Vec::new();
    for input in std::mem::take(&mut inputs.options) {
        let Input::File(path) = &input else {
            inputs.options.push(input);
            continue;
        };
        if let Some(content) = revision.file(path) {
            let directory = tempfile::tempdir()?;
            let copy = (directory.path()).join(path.file_name().context("one has no name")?);
            std::fs::write(&copy, content)?;
            inputs.options.push(Input::File(copy));
            copies.push(directory);
        } else if !Revision::is_tracked_now(path) {
            inputs.options.push(input);
        }
    }
    Ok(copies)
}

/// `--var` for a variable that a config does not declare is an error, so each side gets its own.
fn only(inputs: &Inputs, is_wanted: impl Fn(&str) -> bool) -> Inputs {
    let mut inputs = inputs.clone();
    inputs.options.retain(|input| match input {
        Input::Value { name, .. } => is_wanted(name),
        Input::File(_) => true,
    });
    inputs
}

/// The names of a config's variables. What cannot be read is reported when it is loaded.
fn declared(files: &dyn Files) -> HashSet<String> {
    let body = |name: String| {
        let text = Text::under(files, &name).ok()?.content;
        lang::parse_body(&Source::new(name, text)).ok()
    };
    let names = config::config_names(files).unwrap_or_default();
    (names.into_iter().filter_map(body))
        .flat_map(|body| body.blocks)
        .filter(|block| block.keyword.text == "variable")
        .filter_map(|block| Some(block.labels.first()?.text.clone()))
        .collect()
}
