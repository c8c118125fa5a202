//! The options that `plan` and `apply` share.

use super::variables::Variables;
use crate::plan::Selection;

/// What to plan.
#[derive(clap::Args)]
pub struct Request {
    #[command(flatten)]
    pub variables: Variables,

    /// Plan only this instance, resource or policy; can be repeated
    #[arg(long, value_name = "ADDRESS_OR_ID")]
    target: Vec<String>,

    /// Leave this instance, resource or policy out; can be repeated
    #[arg(long, value_name = "ADDRESS_OR_ID")]
    exclude: Vec<String>,
}

impl Request {
    pub fn selection(&self) -> Selection {
        Selection::new(&self.target, &self.exclude)
    }
}
