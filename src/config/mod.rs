//! HCL text to desired state.

mod desired;
mod files;
mod policy;

pub use desired::{Config, Limits, Provider, Resource, Settings, Written};
pub use files::{Directory, Files};
pub use policy::Policy;

use crate::diagnostic::Diagnostics;

/// Values for variables, from outside the config.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    /// From `RENEWCTL_VAR_name`, without the prefix. Any option beats these.
    pub environment: Vec<(String, String)>,
    /// In command-line order; the last one wins.
    pub options: Vec<Input>,
}

#[derive(Debug, Clone)]
pub enum Input {
    Value { name: String, text: String },
    File(std::path::PathBuf),
}

/// Reads every `*.hcl` file as one config. `None` when there is no such file.
pub fn load(
    _files: std::rc::Rc<dyn Files>,
    _inputs: &Inputs,
) -> Result<Option<Config>, Diagnostics> {
    Ok(None)
}
