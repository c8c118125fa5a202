//! The options that give values to a config's variables.

use crate::config::Inputs;

#[derive(clap::Args, Default)]
pub struct Variables {}

impl Variables {
    pub fn inputs(&self) -> anyhow::Result<Inputs> {
        Ok(Inputs::default())
    }

    /// Whether neither option was given.
    pub fn is_empty(&self) -> bool {
        true
    }
}
