use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::cli::{Exit, console};
use crate::config::read_bounded;
use crate::model::Site;
use crate::sandbox::{Cloud, SECRET_ID, SECRET_KEY, Scenario, Server};
use crate::text;
use crate::workflow::workspace;

const SCENARIO_BYTES: u64 = 64 << 20;

/// Serve or reset the simulated cloud
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  renewctl sandbox serve --port 8080   Serve this directory's sandbox account to other clients
  renewctl sandbox reset               Forget every change made with --sandbox")]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Serve a simulated cloud on loopback until interrupted
    ///
    /// Prints its URL and the built-in keys as shell commands.
    #[command(after_help = "\
Examples:
  renewctl sandbox serve --port 8080
  renewctl sandbox serve --scenario outage.json > sandbox.env &")]
    Serve {
        /// The port on 127.0.0.1 [default: a free one]
        #[arg(long, value_name = "N")]
        port: Option<u16>,

        /// Serve the account and faults in FILE, in memory, not this directory's sandbox account
        #[arg(long, value_name = "FILE")]
        scenario: Option<PathBuf>,
    },
    /// Forget the changes to this directory's sandbox account, and its journal
    #[command(after_help = "\
Examples:
  renewctl sandbox reset
  renewctl -C examples/quickstart sandbox reset")]
    Reset,
}

pub(super) async fn run(arguments: &Arguments) -> anyhow::Result<Exit> {
    match &arguments.command {
        Command::Serve { port, scenario } => serve(port.unwrap_or(0), scenario.as_deref()).await?,
        Command::Reset => reset()?,
    }
    Ok(Exit::Success)
}

async fn serve(port: u16, scenario: Option<&Path>) -> anyhow::Result<()> {
    let cloud = match scenario {
        Some(path) => {
            load(path).with_context(|| format!("cannot use the scenario {}", path.display()))?
        }
        None => Cloud::stored(&workspace::create_data_directory(true)?, Site::default())?,
    };
    let server = Server::bind(port)?;
    let url = server.url();
    console::print(&format!(
        "export RENEWCTL_ENDPOINT={url}\n\
         export TENCENTCLOUD_SECRET_ID={SECRET_ID}\n\
         export TENCENTCLOUD_SECRET_KEY={SECRET_KEY}\n"
    ))?;
    console::note(&format!("a simulated cloud is at {url}; Ctrl-C stops it"));
    server.run(cloud).await
}

fn load(path: &Path) -> anyhow::Result<Cloud> {
    let decoded = text::decode(&read_bounded(path, SCENARIO_BYTES)?)?;
    if let Some(encoding) = decoded.guessed {
        console::warning(&format!(
            "{} is not UTF-8, and was read as {encoding}",
            path.display()
        ));
    }
    Cloud::new(Scenario::parse(&decoded.text)?)
}

fn reset() -> anyhow::Result<()> {
    let directory = workspace::sandbox_directory();
    match std::fs::remove_dir_all(&directory) {
        Ok(()) => console::note("the sandbox is back to its built-in account"),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            console::note("the sandbox has no changes to forget")
        }
        Err(error) => return Err(error).context(format!("cannot remove {}", directory.display())),
    }
    Ok(())
}
