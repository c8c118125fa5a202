//! An account's client. Reads are retried here; a write is sent exactly once.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};

use serde::de::DeserializeOwned;

use super::action::{Action, Request};
use super::gateway::Slot;
use super::retry::retrying;
use super::wire::WriteReply;
use super::{ApiError, Credentials, ErrorKind, Gateway, is_finance_zone};
use crate::model::{Money, well_known_regions};
use crate::text::nearest;

pub const ASK_DOCTOR: &str = "`renewctl doctor` lists every permission that the key lacks";

pub struct Client {
    gateway: Gateway,
    credentials: Credentials,
    /// The currency that replies have named. One that is not the site's is never forgotten.
    currency: RefCell<Option<String>>,
    /// By permission.
    reach: RefCell<HashMap<String, Reach>>,
}

/// The regions in which reads of one action were answered and denied. `""` is no region.
#[derive(Clone, Default)]
pub struct Reach {
    pub answered: BTreeSet<String>,
    pub denied: BTreeSet<String>,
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
            reach: RefCell::default(),
        }
    }

    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    /// Where the key came from.
    pub fn key_source(&self) -> String {
        self.credentials.source.clone()
    }

    /// What the reads so far have shown of the key's right to an action.
    pub fn reach(&self, action: &Action) -> Reach {
        (self.reach.borrow().get(&action.permission()).cloned()).unwrap_or_default()
    }

    pub fn currency_named(&self) -> Option<String> {
        self.currency.borrow().clone()
    }

    /// An amount in the currency that its reply names, or else in the site's.
    pub fn money(&self, amount: rust_decimal::Decimal, named: &str) -> Money {
        let own = self.gateway.site().currency();
        let named = named.trim().to_ascii_uppercase();
        if named.is_empty() {
            return Money::new(amount, own);
        }
        if self.currency_named().is_none_or(|seen| seen == own) {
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
        let region = request.region.clone().unwrap_or_default();
        let mut reach = self.reach.borrow_mut();
        let reach = reach.entry(request.action.permission()).or_default();
        match reply {
            Ok(reply) => {
                reach.answered.insert(region);
                Ok(reply.content)
            }
            Err(error) => {
                // A finance zone denies every account that it has not admitted.
                if error.is_denial() && !is_finance_zone(&region) {
                    reach.denied.insert(region);
                }
                Err(self.explain(&request, error))
            }
        }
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
        if !error.hints.is_empty() {
            return error;
        }
        let (action, site) = (request.action, self.gateway.site());
        if error.kind == ErrorKind::Access {
            error.hints.push(format!(
                "{action} was called on the {site} site with the key from {}",
                self.key_source()
            ));
        }
        error.hints.extend(
            remedy(&error, action).or_else(|| misspelling(&error, request.region.as_deref()?)),
        );
        if error.is_denial() {
            error.hints.push(ASK_DOCTOR.to_owned());
        }
        error
    }
}

fn remedy(error: &ApiError, action: &Action) -> Option<String> {
    const PAY: &str =
        "allow finance:trade in the key's CAM policy: every order needs that right to pay";
    let remedy = match error.code.as_deref()? {
        "OperationDenied.TradePermissionError" | "UnauthorizedOperation.NotHavePaymentRight" => PAY,
        "UnsupportedOperation.InstanceStateRescueMode" => {
            "the machine is in rescue mode; end that in the console, then run again"
        }
        _ if error.kind != ErrorKind::Access => return None,
        "AuthFailure.SignatureExpire" => "set this machine's clock right",
        "AuthFailure.TokenFailure" => {
            "a temporary key needs its own token, and expires; get a new one"
        }
        code if code.contains("MFA") => {
            "the key's user must confirm this call with an MFA code, which renewctl cannot give; use a role, or a sub-user without operation protection"
        }
        code if code.starts_with("AuthFailure") && !error.is_denial() => {
            "check that the key is whole, still valid, and from this site (`site` in the provider block)"
        }
        _ if error.message.contains("finance:trade") => PAY,
        _ if action.service.name == "billing" && action.name.contains("Renew") => {
            "billing's renewal calls need the CAM policy QcloudFinanceRenewManageFullAccess"
        }
        _ => {
            let permission = action.permission();
            return Some(format!("allow {permission} in the key's CAM policy"));
        }
    };
    Some(remedy.to_owned())
}

/// The gateway calls a region that does not exist an invalid value, and may not say which value.
fn misspelling(error: &ApiError, region: &str) -> Option<String> {
    let code = error.code.as_deref()?;
    let may_blame_it = code == "InvalidParameterValue" || code.contains("Region");
    if !may_blame_it || well_known_regions().any(|known| known == region) {
        return None;
    }
    let doubt = format!("the region {region} may be misspelt");
    Some(match nearest(region, well_known_regions()) {
        Some(near) => format!("{doubt} (did you mean {near}?)"),
        None => doubt,
    })
}

impl Admitted<'_> {
    pub async fn send(self) -> Result<Receipt, ApiError> {
        let reply = self.slot.send::<WriteReply>().await;
        let reply = reply.map_err(|error| self.client.explain(self.request, error))?;
        let request_id = reply.request_id;
        match reply.content.outcome() {
            Ok(deal) => Ok(Receipt { request_id, deal }),
            Err((code, message)) => Err(ApiError {
                code: Some(code),
                request_id: Some(request_id),
                ..ApiError::new(ErrorKind::Refused, self.request, message)
            }),
        }
    }
}
