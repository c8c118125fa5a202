//! An account's client. Reads are retried here; a write is sent exactly once.

use std::cell::{Cell, RefCell};

use serde::de::DeserializeOwned;

use super::action::{Action, Request};
use super::gateway::Slot;
use super::retry::retrying;
use super::wire::WriteReply;
use super::{ApiError, Credentials, ErrorKind, Gateway};
use crate::model::Money;

pub struct Client {
    gateway: Gateway,
    credentials: Credentials,
    /// The currency that replies have named. One that is not the site's is never forgotten.
    currency: RefCell<Option<String>>,
}

/// A request that changes something. It is a type of its own so that it cannot be retried as a read.
pub struct Write(Request);

impl Action {
    pub fn write(&'static self, region: Option<&str>, parameters: serde_json::Value) -> Write {
        Write(self.request(region, parameters))
    }
}

/// A write was accepted, which does not yet mean that it took effect.
pub struct Receipt {
    pub request_id: String,
    /// Its order's number, if the reply gives one.
    pub deal: Option<String>,
}

/// A write whose turn has come. Dropping it sends nothing.
pub struct Admitted<'a> {
    client: &'a Client,
    request: &'a Request,
    slot: Slot<'a>,
}

impl Client {
    pub fn new(gateway: Gateway, credentials: Credentials) -> Self {
        Self {
            gateway,
            credentials,
            currency: RefCell::default(),
        }
    }

    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    /// Where the key came from.
    pub fn key_source(&self) -> String {
        self.credentials.source()
    }

    pub fn currency_named(&self) -> Option<String> {
        self.currency.borrow().clone()
    }

    /// An amount in the currency that its reply names, or else in the site's.
    pub fn money(&self, amount: rust_decimal::Decimal, named: &str) -> Money {
        let (own, named) = (
            self.gateway.site().currency(),
            named.trim().to_ascii_uppercase(),
        );
        if named.is_empty() {
            return Money::new(amount, own);
        }
        if self
            .currency
            .borrow()
            .as_deref()
            .is_none_or(|seen| seen == own)
        {
            self.currency.replace(Some(named.clone()));
        }
        Money::new(amount, &named)
    }

    pub async fn read<T: DeserializeOwned>(&self, request: Request) -> Result<T, ApiError> {
        self.repeat(request, &Cell::default()).await
    }

    /// Sends what is safe to send twice. Sets `in_doubt` if an attempt may have taken effect unseen.
    pub(super) async fn repeat<T: DeserializeOwned>(
        &self,
        request: Request,
        in_doubt: &Cell<bool>,
    ) -> Result<T, ApiError> {
        let attempt = async || {
            let reply = self.slot(&request).await?.send().await;
            reply.inspect_err(|error| in_doubt.update(|doubt| doubt || error.kind.is_in_doubt()))
        };
        let reply = retrying(self.gateway.patience(), attempt).await;
        reply
            .map(|reply| reply.content)
            .map_err(|error| self.explain(&request, error))
    }

    /// Waits until the rate allows `write`. After an error here, it has not been sent.
    pub async fn admit<'a>(&'a self, write: &'a Write) -> Result<Admitted<'a>, ApiError> {
        Ok(Admitted {
            client: self,
            request: &write.0,
            slot: self.slot(&write.0).await?,
        })
    }

    async fn slot<'a>(&'a self, request: &'a Request) -> Result<Slot<'a>, ApiError> {
        let key = async { self.credentials.key(&self.gateway).await.map(Some) };
        self.gateway.admit(request, key).await
    }

    fn explain(&self, request: &Request, mut error: ApiError) -> ApiError {
        if error.kind != ErrorKind::Access || !error.hints.is_empty() {
            return error;
        }
        let (action, site) = (request.action, self.gateway.site());
        let code = error.code.as_deref().unwrap_or_default();
        error.hints.push(format!(
            "{action} was called on the {site} site with the key from {}",
            self.key_source()
        ));
        error.hints.push(remedy(code, action));
        error
    }
}

fn remedy(code: &str, action: &Action) -> String {
    let remedy = match (code.strip_prefix("AuthFailure"), action.service.name) {
        (Some(".SignatureExpire"), _) => "set this machine's clock right",
        (Some(".TokenFailure"), _) => {
            "a temporary key needs its own token, and expires; get a new one"
        }
        (Some(detail), _) if detail != ".UnauthorizedOperation" => {
            "check that the key is whole, still valid, and from this site (`site` in the provider block)"
        }
        (_, "billing") if action.name.contains("Renew") => {
            "billing's renewal calls need the CAM policy QcloudFinanceRenewManageFullAccess"
        }
        // CAM has another name for this service.
        (_, "billing") => return format!("allow finance:{} in the key's CAM policy", action.name),
        _ => return format!("allow {action} in the key's CAM policy"),
    };
    remedy.to_owned()
}

impl Admitted<'_> {
    pub async fn send(self) -> Result<Receipt, ApiError> {
        let reply = self
            .slot
            .send::<WriteReply>()
            .await
            .map_err(|error| self.client.explain(self.request, error))?;
        let deal = reply.content.deal();
        match reply.content.refusal() {
            None => Ok(Receipt {
                request_id: reply.request_id,
                deal,
            }),
            Some((code, message)) => Err(ApiError {
                code: Some(code),
                request_id: Some(reply.request_id),
                ..ApiError::new(ErrorKind::Refused, self.request, message)
            }),
        }
    }
}
