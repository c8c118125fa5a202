//! The options that give values to a config's variables.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::config::{Input, Inputs};

const PREFIX: &str = "RENEWCTL_VAR_";

/// Not derived, because the order between `--var` and `--var-file` decides which wins.
#[derive(Default)]
pub struct Variables {
    options: Vec<Input>,
}

impl Variables {
    pub fn inputs(&self) -> anyhow::Result<Inputs> {
        let (mut environment, mut terraform_environment) = (Vec::new(), Vec::new());
        for (name, value) in std::env::vars_os() {
            let for_terraform = name.to_str().and_then(|name| name.strip_prefix("TF_VAR_"));
            terraform_environment.extend(for_terraform.map(str::to_owned));
            if let Some(name) = name.to_str().and_then(|name| name.strip_prefix(PREFIX)) {
                let value = value
                    .into_string()
                    .map_err(|_| anyhow::anyhow!("{PREFIX}{name} is not valid Unicode"))?;
                environment.push((name.to_owned(), value));
            }
        }
        Ok(Inputs {
            environment,
            terraform_environment,
            options: self.options.clone(),
        })
    }

    /// Whether neither option was given.
    pub fn is_empty(&self) -> bool {
        self.options.is_empty()
    }
}

impl clap::Args for Variables {
    fn augment_args(command: Command) -> Command {
        let repeated = |name: &'static str| Arg::new(name).long(name).action(ArgAction::Append);
        command
            .arg(
                repeated("var")
                    .value_name("NAME=VALUE")
                    .value_parser(assignment)
                    .help("Set a variable; RENEWCTL_VAR_name sets one too"),
            )
            .arg(
                repeated("var-file")
                    .value_name("FILE")
                    .value_hint(clap::ValueHint::FilePath)
                    .value_parser(|path: &str| Ok::<_, String>(Input::File(PathBuf::from(path))))
                    .help("Set variables from a .tfvars or JSON file"),
            )
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Variables {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |name| {
            let positions = matches.indices_of(name).into_iter().flatten();
            positions.zip(matches.get_many::<Input>(name).into_iter().flatten())
        };
        let in_order = BTreeMap::from_iter(given("var").chain(given("var-file")));
        let options = in_order.into_values().cloned().collect();
        Ok(Self { options })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

fn assignment(argument: &str) -> Result<Input, &'static str> {
    let (name, text) = argument.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok(Input::Value {
        name: name.trim().to_owned(),
        text: text.to_owned(),
    })
}
