use crate::cli::variables::Variables;
use crate::cli::{Exit, console};
use crate::render;
use crate::text::count;
use crate::workflow::{Session, Survey, importing};

/// Print a config that matches the account as it is
///
/// It changes nothing, and nothing needs importing before use. The providers of a config in this
/// directory say which accounts and regions to read; keep them in a file other than the output.
/// What that config manages already is left out.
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
        (scope.claims, scope.listed_disks) = (false, false);
    })
    .await?;
    let (settings, notes) = importing::settings(&survey).await?;
    let (providers, is_sandbox) = (&survey.config.providers, survey.cloud.is_sandbox());
    let hcl = render::import::hcl(providers, &survey.readings, &settings, is_sandbox);
    console::print(&hcl)?;
    let mut warnings = survey.blind_spots();
    let managed: usize = settings.iter().map(|it| it.managers.len()).sum();
    if managed > 0 {
        warnings.push(format!(
            "the config here manages {} already, which got no resource",
            count(managed, "instance")
        ));
    }
    console::sign_off(session.sandbox, &warnings, &notes);
    Ok(Exit::Success)
}
