//! HCL text to desired state.

mod condition;
mod desired;
mod files;
mod findings;
mod layout;
mod loader;
mod locals;
mod matcher;
mod neighbours;
mod policy;
mod provider;
mod reader;
mod resource;
mod settings;
mod spelling;
mod variables;

pub use desired::{Limits, Provider, Resource, Settings, Written};
pub use files::{
    Directory, Files, Text, check_inside, config_names, has_extension, read_bounded, read_file,
    variable_file_names,
};
pub use loader::{check, evaluate, load};
pub use policy::Policy;

use crate::diagnostic::Diagnostic;

pub struct Config {
    /// Never empty. The provider without an alias is here if it is written, used, or the only one.
    pub providers: Vec<Provider>,
    /// One for each instance named, `for_each` expanded. No two share a provider and an id.
    pub resources: Vec<Resource>,
    pub policies: Vec<Policy>,
    pub limits: Limits,
    pub warnings: Vec<Diagnostic>,
    /// The files that it was read from.
    pub sources: Vec<String>,
}

/// What a directory without a config stands for.
impl Default for Config {
    fn default() -> Self {
        Self {
            providers: vec![Provider::default()],
            resources: Vec::new(),
            policies: Vec::new(),
            limits: Limits::default(),
            warnings: Vec::new(),
            sources: Vec::new(),
        }
    }
}

/// Values for variables, from outside the config.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    /// From `RENEWCTL_VAR_name`, without the prefix. Any option beats these.
    pub environment: Vec<(String, String)>,
    /// The names that `TF_VAR_name` sets. Their values are not read.
    pub terraform_environment: Vec<String>,
    /// In command-line order; the last one wins.
    pub options: Vec<Input>,
}

#[derive(Debug, Clone)]
pub enum Input {
    Value { name: String, text: String },
    File(std::path::PathBuf),
}
