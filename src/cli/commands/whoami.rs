use crate::cli::cloud::Cloud;
use crate::cli::variables::Variables;
use crate::cli::{Exit, Options, console, workspace};
use crate::text::inert;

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

pub(super) async fn run(arguments: &Arguments, options: &Options) -> anyhow::Result<Exit> {
    let providers = workspace::optional_config(&arguments.variables)?
        .unwrap_or_default()
        .providers;
    let cloud = Cloud::for_providers(options, &providers)?;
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
