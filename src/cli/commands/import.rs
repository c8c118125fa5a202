use crate::cli::variables::Variables;
use crate::cli::{Exit, console};
use crate::render;
use crate::text::count;
use crate::workflow::Session;
use crate::workflow::Survey;

/// Print a config that matches the account as it is
///
/// It changes nothing, and nothing needs importing before use. The providers of a config in this
/// directory say which accounts and regions to read; keep them in a file other than the output.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl import > main.hcl
  renewctl --sandbox import")]
pub struct Arguments {
    #[command(flatten)]
    variables: Variables,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let survey = Survey::take(session, &arguments.variables.inputs()?, |scope| {
        scope.subscription_tags = false;
    })
    .await?;
    let Survey { config, cloud, .. } = &survey;
    console::print(&render::import::hcl(
        &config.providers,
        &survey.readings,
        cloud.is_sandbox(),
    ))?;
    let mut warnings = survey.blind_spots();
    if !config.resources.is_empty() {
        warnings.push(format!(
            "the config here names {} already, and an instance can have only one resource",
            count(config.resources.len(), "instance")
        ));
    }
    console::sign_off(session.sandbox, &warnings, &[]);
    Ok(Exit::Success)
}
