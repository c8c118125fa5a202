use crate::cli::variables::Variables;
use crate::cli::{Exit, console};
use crate::text::inert;
use crate::workflow::{Cloud, Session, workspace};

/// Show each provider's account and site, and where its key came from
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl whoami
  TENCENTCLOUD_PROFILE=billing renewctl whoami")]
pub struct Arguments {
    #[command(flatten)]
    variables: Variables,
}

pub(super) async fn run(arguments: &Arguments, session: &Session) -> anyhow::Result<Exit> {
    let config = workspace::optional_config(session, &arguments.variables.inputs()?)?;
    let providers = config.unwrap_or_default().providers;
    let cloud = Cloud::for_providers(session, &providers)?;
    let identities = cloud.identities().await?;
    let paragraphs = providers.iter().zip(&cloud.clients).zip(identities).map(
        |((provider, client), identity)| {
            let rows = [
                ("Provider", Some(provider.name())),
                ("Account", Some(identity.account_id)),
                ("Site", Some(provider.login.site.to_string())),
                ("Caller", identity.arn),
                ("Key from", Some(client.key_source())),
            ];
            rows.into_iter()
                .filter_map(|(label, value)| Some(format!("{label:9} {}\n", inert(&value?))))
                .collect::<String>()
        },
    );
    console::print(&paragraphs.collect::<Vec<_>>().join("\n"))?;
    Ok(Exit::Success)
}
