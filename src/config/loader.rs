//! The order of loading: files, variables, locals, then the blocks that use them.

use std::cell::RefCell;
use std::io::ErrorKind;
use std::rc::Rc;
use std::sync::Arc;

use super::files::{Text, config_names};
use super::findings::Findings;
use super::layout::Layout;
use super::reader::Reader;
use super::variables::Variables;
use super::{
    Config, Files, Input, Inputs, Policy, locals, neighbours, provider, resource, settings,
};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, Source};
use crate::lang::{self, Fault, Scope, Value};

/// Reads every `*.hcl` file as one config. `None` when there is no such file.
pub fn load(files: Rc<dyn Files>, inputs: &Inputs) -> Result<Option<Config>, Diagnostics> {
    Loader::new(files).config(inputs, Severity::Error)
}

/// Like `load`, but a variable with no value is only a warning, and what needs it is left out.
pub fn check(files: Rc<dyn Files>, inputs: &Inputs) -> Result<Option<Config>, Diagnostics> {
    Loader::new(files).config(inputs, Severity::Warning)
}

/// Evaluates an expression with the config's variables and locals. Also gives the warnings.
pub fn evaluate(
    files: Rc<dyn Files>,
    inputs: &Inputs,
    source: &Arc<Source>,
) -> Result<(Value, Vec<Diagnostic>), Diagnostics> {
    let expression = lang::parse_expression(source)?;
    let mut loader = Loader::new(files);
    let mut missing = Vec::new();
    // What uses nothing of the config works beside a broken one too.
    if !expression.references().is_empty() || !inputs.options.is_empty() {
        let layout = loader.layout();
        if !loader.findings.has_errors() {
            missing = loader.define_names(&layout.unwrap_or_default(), inputs);
        }
    }
    let (scope, mut findings, mut value) = (loader.scope, loader.findings, None);
    if !findings.has_errors() {
        findings.extend(scope.check_lenient(&expression));
    }
    if !findings.has_errors() {
        value = Reader::new(&scope, &mut findings).evaluate(&expression);
    }
    if value.is_none() && !findings.has_errors() {
        findings.extend(missing);
    }
    findings.extend(loader.file_warnings.take());
    let warnings = findings.finish()?;
    let value = value.ok_or_else(|| Diagnostic::error("the expression has no value"))?;
    if scope.is_sensitive(&expression) {
        return Ok(("(sensitive value)".into(), warnings));
    }
    Ok((value, warnings))
}

struct Loader {
    files: Rc<dyn Files>,
    scope: Scope,
    findings: Findings,
    /// From the files that `file()` reads.
    file_warnings: Rc<RefCell<Vec<Diagnostic>>>,
}

impl Loader {
    fn new(files: Rc<dyn Files>) -> Self {
        let file_warnings = Rc::new(RefCell::new(Vec::new()));
        let (reachable, warnings) = (Rc::clone(&files), Rc::clone(&file_warnings));
        let scope = Scope::new(move |name| {
            let text = Text::under(&*reachable, name).map_err(|error| {
                match error.downcast_ref().map(std::io::Error::kind) {
                    Some(ErrorKind::NotFound) => Fault::new(format!("{error:#}")),
                    _ => Fault::unsupported(format!("{error:#}")),
                }
            })?;
            warnings.borrow_mut().extend(text.warning);
            Ok(text.content)
        });
        Self {
            files,
            scope,
            findings: Findings::default(),
            file_warnings,
        }
    }

    /// `unset` is what to make of a variable that has no value.
    fn config(mut self, inputs: &Inputs, unset: Severity) -> Result<Option<Config>, Diagnostics> {
        let Some(layout) = self.layout() else {
            return self.findings.finish().map(|_| None);
        };
        self.findings.extend(neighbours::stray_blocks(&*self.files));
        self.findings.extend(layout.idle_settings());
        for mut missing in self.define_names(&layout, inputs) {
            missing.severity = unset;
            if unset == Severity::Warning {
                missing.message += ", so what depends on it was not checked";
            }
            self.findings.add(missing);
        }
        let scope = Rc::new(self.scope);
        let mut reader = Reader::new(&scope, &mut self.findings);
        let mut providers = provider::Providers::read(&layout.providers, &mut reader);
        let mut resources = resource::read(&layout.resources, &mut providers, &mut reader);
        let policy = |block| Policy::read(block, &mut providers, &scope, &mut reader);
        let mut policies: Vec<_> = layout.policies.iter().filter_map(policy).collect();
        let limits = settings::limits(&layout.limits, &mut reader);
        let indexes = resources.iter_mut().map(|resource| &mut resource.provider);
        let providers =
            providers.finish(indexes.chain(policies.iter_mut().map(|policy| &mut policy.provider)));
        self.findings.extend(self.file_warnings.take());
        let warnings = self.findings.finish()?;
        let mut sources = config_names(&*self.files).unwrap_or_default();
        sources.extend(scope.file_names());
        sources.extend(inputs.options.iter().filter_map(|input| match input {
            Input::File(path) => Some(path.to_str()?.to_owned()),
            Input::Value { .. } => None,
        }));
        sources.sort();
        sources.dedup();
        Ok(Some(Config {
            providers,
            resources,
            policies,
            limits,
            warnings,
            sources,
        }))
    }

    /// `None` if there is no file, or if one cannot be parsed: its names would all seem undeclared.
    fn layout(&mut self) -> Option<Layout> {
        let names = config_names(&*self.files)
            .map_err(|error| self.findings.add_error(&error))
            .ok()?;
        let (mut bodies, mut foreign) = (Vec::new(), Vec::new());
        for name in &names {
            let text = Text::under(&*self.files, name);
            let Some(source) = self.findings.source(name, text) else {
                continue;
            };
            let body = lang::parse_body(&source);
            if neighbours::is_foreign(&source, body.as_ref().ok()) {
                foreign.extend(body);
            } else {
                bodies.extend(self.findings.take(body));
            }
        }
        neighbours::adopt(&mut bodies, foreign);
        (!bodies.is_empty() && !self.findings.has_errors())
            .then(|| Layout::sort(bodies, &mut self.findings))
    }

    /// Gives variables and locals their values. Returns an error for each variable that has none.
    fn define_names(&mut self, layout: &Layout, inputs: &Inputs) -> Vec<Diagnostic> {
        let mut reader = Reader::new(&self.scope, &mut self.findings);
        let variables = Variables::read(&layout.variables, inputs, &mut reader);
        (self.findings).extend(variables.overlooked(&*self.files, inputs));
        variables.define(&mut self.scope);
        locals::define(&layout.locals, &mut self.scope, &mut self.findings);
        variables.validate(&mut Reader::new(&self.scope, &mut self.findings));
        variables.missing
    }
}
