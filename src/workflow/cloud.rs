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
        let names = providers.iter().map(Provider::name).collect();
        Self::open(session, logins, names)
    }

    fn open(session: &Session, logins: Vec<&Login>, names: Vec<String>) -> anyhow::Result<Self> {
        let site = logins.first().map(|login| login.site).unwrap_or_default();
        let start = || sandbox::Embedded::start(&workspace::sandbox_directory(), site);
        let sandbox = session.sandbox.then(start).transpose()?;
        let from_environment = std::env::var(ENDPOINT_VARIABLE).ok();
        let url = (sandbox.as_ref().map(sandbox::Embedded::url))
            .or(session.endpoint.as_deref())
            .or(from_environment
                .as_deref()
                .filter(|it| !it.trim().is_empty()));
        let endpoint = url.map_or(Ok(Endpoint::Vendor), Endpoint::template)?;
        let (mut clients, mut caveats) = (Vec::new(), BTreeSet::new());
        for (index, login) in logins.into_iter().enumerate() {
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
            clients.push(Client::new(gateway, credentials));
        }
        caveats.iter().for_each(|it| (session.observer.warning)(it));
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
        (self.clients.first()).map_or_else(Timestamp::now, |client| client.gateway().now())
    }

    /// Asks whose keys these are.
    pub async fn identities(&self) -> anyhow::Result<Vec<Identity>> {
        let identify = async |(index, client)| {
            let unsaid = "the cloud did not say which account the key belongs to";
            let identity = async { sts::identity(client).await?.context(unsaid) };
            naming(&self.names, index, identity.await)
        };
        let identities = try_join_all(self.clients.iter().enumerate().map(identify)).await?;
        let mut gateways = self.clients.iter().map(Client::gateway);
        if let Some(skew) = gateways.find_map(|it| it.clock_correction()) {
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
            let id = &identity.account_id;
            if let Some(allowed) = &provider.allowed_account_ids
                && !allowed.value.contains(id)
            {
                let error =
                    Diagnostic::error(format!("account {id} is not in allowed_account_ids"));
                let hint = key_origin(&provider.name(), client);
                return Err(error.at(&allowed.place, "").hint(hint).into());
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

pub(super) fn key_origin(provider: &str, client: &Client) -> String {
    format!("the key for {provider} came from {}", client.key_source())
}

/// Among several providers, an error says whose it is.
fn naming<T>(names: &[String], index: usize, result: anyhow::Result<T>) -> anyhow::Result<T> {
    match names.get(index).filter(|_| names.len() > 1) {
        Some(name) => result.with_context(|| format!("cannot read {name}")),
        None => result,
    }
}
