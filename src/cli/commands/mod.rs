//! One file for each command, with its arguments, help and entry point.

mod apply;
mod check;
mod comment;
mod completions;
mod doctor;
mod eval;
mod explain;
mod fmt;
mod forecast;
mod import;
mod list;
mod plan;
mod sandbox;
mod show;
mod validate;
mod whoami;

use super::Exit;
use crate::workflow::Session;

#[derive(clap::Subcommand)]
pub enum Command {
    Plan(plan::Arguments),
    Apply(apply::Arguments),
    Show(show::Arguments),
    Explain(explain::Arguments),
    Comment(comment::Arguments),
    Validate(validate::Arguments),
    Fmt(fmt::Arguments),
    Eval(eval::Arguments),
    Import(import::Arguments),
    List(list::Arguments),
    Forecast(forecast::Arguments),
    Check(check::Arguments),
    Whoami(whoami::Arguments),
    Doctor(doctor::Arguments),
    Sandbox(sandbox::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    pub(super) async fn run(self, session: &Session) -> anyhow::Result<Exit> {
        match self {
            Self::Sandbox(arguments) => sandbox::run(&arguments).await,
            Self::Plan(arguments) => plan::run(&arguments, session).await,
            Self::Apply(arguments) => apply::run(&arguments, session).await,
            Self::Explain(arguments) => explain::run(&arguments, session).await,
            Self::Show(arguments) => show::run(&arguments),
            Self::Comment(arguments) => comment::run(&arguments).await,
            Self::Import(arguments) => import::run(&arguments, session).await,
            Self::List(arguments) => list::run(&arguments, session).await,
            Self::Forecast(arguments) => forecast::run(&arguments, session).await,
            Self::Check(arguments) => check::run(&arguments, session).await,
            Self::Whoami(arguments) => whoami::run(&arguments, session).await,
            Self::Doctor(arguments) => doctor::run(&arguments, session).await,
            Self::Validate(arguments) => validate::run(&arguments),
            Self::Fmt(arguments) => fmt::run(&arguments),
            Self::Eval(arguments) => eval::run(&arguments),
            Self::Completions(arguments) => completions::run(&arguments),
        }
    }
}
