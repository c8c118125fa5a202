//! The values of `--format` that several commands share.

use serde::Serialize;

use super::console;
use crate::plan::{self, Plan};
use crate::render;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

impl Format {
    pub fn print<T: Serialize>(
        self,
        document: &T,
        text: impl Fn(&T) -> String,
    ) -> anyhow::Result<()> {
        match self {
            Self::Text => console::print(&text(document)),
            Self::Json => console::print_json(document),
        }
    }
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
