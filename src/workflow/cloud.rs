//! Connects a command to the accounts that its config or plan names.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::Context;
use futures_util::FutureExt;
use futures_util::future::{try_join, try_join_all};
use jiff::Timestamp;

use super::{Observer, Session, workspace};
use crate::config::Provider;
use crate::diagnostic::Diagnostic;
use crate::fetch;
use crate::model::{Login, Reading, Scope};
use crate::sandbox;
use crate::tencent::sts::{self, Identity};
use crate::tencent::{Client, Credentials, Endpoint, Gateway, Transport};

const ENDPOINT_VARIABLE: &str = "RENEWCTL_ENDPOINT";

pub struct Cloud {
    /// One for each provider, in their order.
    pub clients: Vec<Client>,
    pub observer: Observer,
    /// Where the journal is. It may not exist yet.
    pub data_directory: PathBuf,
    /// The providers' names, where they are known.
    names: Vec<String>,
    /// Kept so that it goes on serving.
    sandbox: Option<sandbox::Embedded>,
}

impl Cloud {
    /// Finds each login's key. It sends no request.
    pub fn connect<'a>(
        session: &Session,
        logins: impl IntoIterator<Item = &'a Login>,
    ) -> anyhow::Result<Self> {
        Self::open(session, logins.into_iter().collect(), Vec::new())
    }

    pub fn for_providers(session: &Session, providers: &[Provider]) -> anyhow::Result<Self> {
        let logins = providers.iter().map(|provider| &provider.login).collect();
        Self::open(
            session,
            logins,
            providers.iter().map(Provider::name).collect(),
        )
    }

    fn open(session: &Session, logins: Vec<&Login>, names: Vec<String>) -> anyhow::Result<Self> {
        let site = logins.first().map(|login| login.site).unwrap_or_default();
        let sandbox = session
            .sandbox
            .then(|| sandbox::Embedded::start(&workspace::sandbox_directory(), site))
            .transpose()?;
        let from_environment = std::env::var(ENDPOINT_VARIABLE)
            .ok()
            .filter(|url| !url.trim().is_empty());
        let url = sandbox
            .as_ref()
            .map(sandbox::Embedded::url)
            .or(session.endpoint.as_deref())
            .or(from_environment.as_deref());
        let endpoint = url.map_or(Ok(Endpoint::Vendor), Endpoint::template)?;
        let mut caveats = BTreeSet::new();
        let client = |(index, login): (usize, &Login)| {
            let credentials = match sandbox {
                Some(_) => {
                    Credentials::fixed(sandbox::SECRET_ID, sandbox::SECRET_KEY, "the sandbox")
                }
                None => naming(&names, index, Credentials::find(login))?,
            };
            caveats.extend(credentials.caveat().map(str::to_owned));
            let gateway = Gateway::new(login.site, endpoint.clone(), Transport::http(&endpoint)?);
            if let Some(patience) = session.patience {
                gateway.set_patience(patience);
            }
            anyhow::Ok(Client::new(gateway, credentials))
        };
        let clients = logins
            .into_iter()
            .enumerate()
            .map(client)
            .collect::<Result<_, _>>()?;
        caveats
            .iter()
            .for_each(|caveat| (session.observer.warning)(caveat));
        Ok(Self {
            clients,
            observer: session.observer,
            data_directory: workspace::data_directory(session.sandbox),
            names,
            sandbox,
        })
    }

    #[cfg(test)]
    pub fn with_clients(clients: Vec<Client>, data_directory: PathBuf) -> Self {
        Self {
            clients,
            observer: Observer::SILENT,
            data_directory,
            names: Vec::new(),
            sandbox: None,
        }
    }

    pub fn is_sandbox(&self) -> bool {
        self.sandbox.is_some()
    }

    /// The time, corrected if this machine's clock has turned out wrong.
    pub fn now(&self) -> Timestamp {
        self.clients
            .first()
            .map_or_else(Timestamp::now, |client| client.gateway().now())
    }

    /// Asks whose keys these are.
    pub async fn identities(&self) -> anyhow::Result<Vec<Identity>> {
        let identify = async |client| {
            sts::identity(client)
                .await?
                .context("the cloud did not say which account the key belongs to")
        };
        let clients = self.clients.iter().enumerate();
        let identities = try_join_all(
            clients.map(async |(index, client)| naming(&self.names, index, identify(client).await)),
        )
        .await?;
        if let Some(skew) = self
            .clients
            .iter()
            .find_map(|client| client.gateway().clock_correction())
        {
            let direction = if skew.is_negative() {
                "ahead of"
            } else {
                "behind"
            };
            let message = format!(
                "this machine's clock is {:#} {direction} the cloud's; requests are signed by the cloud's",
                skew.abs()
            );
            (self.observer.warning)(&message);
        }
        Ok(identities)
    }

    /// As [`Self::identities`], and stops on an account that a provider does not allow.
    pub async fn allowed_identities(
        &self,
        providers: &[Provider],
    ) -> anyhow::Result<Vec<Identity>> {
        let identities = self.identities().await?;
        for ((provider, client), identity) in providers.iter().zip(&self.clients).zip(&identities) {
            let allowed = provider.allowed_account_ids.as_ref();
            if let Some(allowed) =
                allowed.filter(|allowed| !allowed.value.contains(&identity.account_id))
            {
                let error = Diagnostic::error(format!(
                    "account {} is not in allowed_account_ids",
                    identity.account_id
                ))
                .at(&allowed.place, "")
                .hint(format!(
                    "the key for {} came from {}",
                    provider.name(),
                    client.key_source()
                ));
                return Err(error.into());
            }
        }
        Ok(identities)
    }

    /// Reads each provider's scope, side by side. Gives each one's account id and what was found.
    pub async fn read(
        &self,
        providers: &[Provider],
        scopes: &[Scope],
    ) -> anyhow::Result<Vec<Reading>> {
        let _spinner = (self.observer.progress)("Reading the account", None);
        let reads = self.clients.iter().zip(scopes).enumerate();
        let inventories = try_join_all(reads.map(async |(index, (client, scope))| {
            naming(&self.names, index, fetch::inventory(client, scope).await)
        }));
        // The wrong account explains a failed read, so that is the error to wait for.
        let (identities, inventories) =
            try_join(self.allowed_identities(providers), inventories.map(Ok)).await?;
        let readings = identities.into_iter().zip(inventories?);
        Ok(readings
            .map(|(identity, inventory)| Reading {
                account_id: identity.account_id,
                inventory,
            })
            .collect())
    }
}

/// Among several providers, an error says whose it is.
fn naming<T>(names: &[String], index: usize, result: anyhow::Result<T>) -> anyhow::Result<T> {
    match names.get(index).filter(|_| names.len() > 1) {
        Some(name) => result.with_context(|| format!("cannot read {name}")),
        None => result,
    }
}
