//! The order of loading: files, variables, locals, then the blocks that use them.

use std::cell::RefCell;
use std::io::ErrorKind;
use std::rc::Rc;
use std::sync::Arc;

use super::files::{Text, config_names};
use super::layout::Layout;
use super::reader::{Findings, Reader};
use super::variables::Variables;
use super::{
    Config, Files, Input, Inputs, locals, neighbours, policy, provider, resource, settings,
};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, Source};
use crate::lang::{self, Fault, Scope, Value};

/// What to make of a variable that has no value.
#[derive(PartialEq)]
pub enum Unset {
    Error,
    Warning,
}

pub struct Loader {
    files: Rc<dyn Files>,
    scope: Scope,
    findings: Findings,
    /// From the files that `file()` reads.
    file_warnings: Rc<RefCell<Vec<Diagnostic>>>,
    data_files: Rc<RefCell<Vec<String>>>,
}

impl Loader {
    pub fn new(files: Rc<dyn Files>) -> Self {
        let file_warnings = Rc::new(RefCell::new(Vec::new()));
        let (reachable, warnings) = (Rc::clone(&files), Rc::clone(&file_warnings));
        let data_files = Rc::new(RefCell::new(Vec::new()));
        let names = Rc::clone(&data_files);
        let scope = Scope::new(move |name| {
            names.borrow_mut().push(name.to_owned());
            let text = Text::under(&*reachable, name).map_err(|error| {
                let is_missing = error
                    .downcast_ref::<std::io::Error>()
                    .is_some_and(|cause| cause.kind() == ErrorKind::NotFound);
                let message = format!("{error:#}");
                if is_missing {
                    Fault::new(message)
                } else {
                    Fault::unsupported(message)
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
            data_files,
        }
    }

    pub fn config(mut self, inputs: &Inputs, unset: Unset) -> Result<Option<Config>, Diagnostics> {
        let Some(layout) = self.layout() else {
            return self.findings.finish().map(|_| None);
        };
        self.findings.extend(neighbours::stray_blocks(&*self.files));
        self.findings.extend(layout.idle_settings());
        for mut missing in self.define_names(&layout, inputs) {
            if unset == Unset::Warning {
                missing.severity = Severity::Warning;
                missing
                    .message
                    .push_str(", so what depends on it was not checked");
            }
            self.findings.add(missing);
        }
        let scope = Rc::new(self.scope);
        let mut reader = Reader::new(&scope, &mut self.findings);
        let mut providers = provider::Providers::read(&layout.providers, &mut reader);
        let mut resources = resource::read(&layout.resources, &mut providers, &mut reader);
        let mut policies = policy::read(&layout.policies, &mut providers, &scope, &mut reader);
        let limits = settings::limits(&layout.limits, &mut reader);
        let indexes = resources.iter_mut().map(|resource| &mut resource.provider);
        let providers =
            providers.finish(indexes.chain(policies.iter_mut().map(|policy| &mut policy.provider)));
        self.findings.extend(self.file_warnings.take());
        let warnings = self.findings.finish()?;
        let mut sources = config_names(&*self.files).unwrap_or_default();
        sources.extend(self.data_files.take());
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

    pub fn value(
        mut self,
        inputs: &Inputs,
        source: &Arc<Source>,
    ) -> Result<(Value, Vec<Diagnostic>), Diagnostics> {
        let expression = lang::parse_expression(source)?;
        let mut missing = Vec::new();
        // What uses nothing of the config works beside a broken one too.
        if !expression.references().is_empty() || !inputs.options.is_empty() {
            let layout = self.layout();
            if !self.findings.has_errors() {
                missing = self.define_names(&layout.unwrap_or_default(), inputs);
            }
        }
        let mut value = None;
        if !self.findings.has_errors() {
            self.findings.extend(self.scope.check_lenient(&expression));
        }
        if !self.findings.has_errors() {
            value = Reader::new(&self.scope, &mut self.findings).evaluate(&expression);
        }
        if value.is_none() && !self.findings.has_errors() {
            self.findings.extend(missing);
        }
        self.findings.extend(self.file_warnings.take());
        let warnings = self.findings.finish()?;
        let value = value.ok_or_else(|| Diagnostic::error("the expression has no value"))?;
        if self.scope.is_sensitive(&expression) {
            return Ok(("(sensitive value)".into(), warnings));
        }
        Ok((value, warnings))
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
        let variables = Variables::read(
            &layout.variables,
            inputs,
            &mut Reader::new(&self.scope, &mut self.findings),
        );
        (self.findings).extend(variables.overlooked(&*self.files, inputs));
        variables.define(&mut self.scope);
        locals::define(&layout.locals, &mut self.scope, &mut self.findings);
        variables.validate(&mut Reader::new(&self.scope, &mut self.findings));
        variables.missing
    }
}
