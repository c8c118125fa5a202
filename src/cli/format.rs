//! The values of `--format` that several commands share.

use super::console;
use crate::plan::{self, Plan};
use crate::render;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum PlanFormat {
    Text,
    Markdown,
    Json,
}

impl PlanFormat {
    pub fn print(self, plan: &Plan) -> anyhow::Result<()> {
        console::print(&match self {
            Self::Text => render::plan::text(plan),
            Self::Markdown => render::plan::markdown(plan),
            Self::Json => plan::file::write(plan)?,
        })
    }
}
