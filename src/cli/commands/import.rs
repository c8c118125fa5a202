use crate::cli::survey::Survey;
use crate::cli::variables::Variables;
use crate::cli::{Exit, Options, console};
use crate::render;
use crate::text::count;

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

pub(super) async fn run(arguments: &Arguments, options: &Options) -> anyhow::Result<Exit> {
    let survey = Survey::take(options, &arguments.variables, |scope| {
        scope.subscription_tags = false;
    })
    .await?;
    let Survey { config, cloud, .. } = &survey;
    console::print(&render::import_hcl(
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
    survey.sign_off(&warnings);
    Ok(Exit::Success)
}
