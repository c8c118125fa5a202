//! Where a temporary key comes from.

use std::path::{Path, PathBuf};

use anyhow::Context;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use super::side_channel::{GitHub, Metadata};
use super::{Credentials, profile};
use crate::environment::bare;
use crate::model::AssumeRole;
use crate::tencent::action::Request;
use crate::tencent::key::{Key, TemporaryKey, check_secret, redact};
use crate::tencent::retry::retrying;
use crate::tencent::wire::{Scalar, reply};
use crate::tencent::{Action, ApiError, ErrorKind, Gateway, Service, home_region};

const SERVICE: Service = Service::new("sts", "2018-08-13");
// These are in no table: a role is entered with another key, so under another policy.
const ASSUME: Action = SERVICE.action("AssumeRole", 20);
const ASSUME_WITH_TOKEN: Action = SERVICE.action("AssumeRoleWithWebIdentity", 20);
const DEFAULT_SESSION_NAME: &str = "renewctl";

reply! {
    struct Assumed { credentials: Option<Issued>, expired_time: Scalar }
    struct Issued { tmp_secret_id: Scalar, tmp_secret_key: Scalar, token: Scalar }
}

pub enum Issuer {
    Role { base: Credentials, role: AssumeRole },
    WebIdentity { token: TokenSource, web: WebRole },
    Machine(Metadata),
}

/// A role that trusts the tokens of an OIDC identity provider.
pub struct WebRole {
    pub role: AssumeRole,
    pub provider_id: String,
    pub region: Option<String>,
}

pub enum TokenSource {
    Given(SecretString),
    /// Kubernetes rotates the file, so it is read for each key. With the variable that names it.
    File(PathBuf, &'static str),
    GitHub(GitHub),
}

impl Issuer {
    pub fn role_arn(&self) -> Option<&str> {
        match self {
            Self::Role { role, .. } => Some(&role.role_arn),
            Self::WebIdentity { web, .. } => Some(&web.role.role_arn),
            Self::Machine(_) => None,
        }
    }

    pub async fn issue(&self, gateway: &Gateway) -> Result<TemporaryKey, ApiError> {
        match self {
            Self::Role { base, role } => assume(gateway, base, role).await,
            Self::WebIdentity { token, web } => web.assume(gateway, &token.read().await?).await,
            Self::Machine(metadata) => metadata.key().await,
        }
    }
}

async fn assume(
    gateway: &Gateway,
    base: &Credentials,
    role: &AssumeRole,
) -> Result<TemporaryKey, ApiError> {
    // Asked for before the call queues: the base can be a role, and need the same queue.
    let key = base.key(gateway).await?;
    let (site, arn, source) = (gateway.site(), &role.role_arn, &base.source);
    let parameters = json!({
        "RoleArn": arn,
        "RoleSessionName": role.session_name.as_deref().unwrap_or(DEFAULT_SESSION_NAME),
        "ExternalId": role.external_id,
    });
    let request = ASSUME.request(Some(home_region(site)), parameters);
    ask(gateway, &request, Some(key)).await.map_err(|error| {
        let attempt =
            format!("the role {arn} was asked for on the {site} site with the key from {source}");
        let remedy = "check that the key is valid on this site and may call \
            sts:AssumeRole, and that the role trusts it with this external id";
        explain(error, attempt, remedy)
    })
}

impl WebRole {
    async fn assume(
        &self,
        gateway: &Gateway,
        token: &SecretString,
    ) -> Result<TemporaryKey, ApiError> {
        let (site, arn, provider) = (gateway.site(), &self.role.role_arn, &self.provider_id);
        let parameters = json!({
            "ProviderId": provider,
            "WebIdentityToken": token.expose_secret(),
            "RoleArn": arn,
            "RoleSessionName": self.role.session_name.as_deref().unwrap_or(DEFAULT_SESSION_NAME),
        });
        let region = self.region.as_deref().unwrap_or(home_region(site));
        let request = ASSUME_WITH_TOKEN.request(Some(region), parameters);
        ask(gateway, &request, None).await.map_err(|mut error| {
            error.message = redact(&error.message, token);
            let attempt = format!(
                "the role {arn} was asked for on the {site} site through the identity provider {provider}"
            );
            let remedy = "check the provider's name, and that the role trusts the \
                token's issuer, audience and subject";
            let mut error = explain(error, attempt, remedy);
            error.hints.extend(claims(token));
            error
        })
    }
}

async fn ask(
    gateway: &Gateway,
    request: &Request,
    key: Option<Key>,
) -> Result<TemporaryKey, ApiError> {
    let attempt = async || {
        let slot = gateway.admit(request, async { Ok(key.clone()) }).await?;
        slot.send::<Assumed>().await
    };
    let reply = retrying(gateway.patience(), attempt).await?;
    let issued = reply.content.credentials.unwrap_or_default();
    let parts = [issued.tmp_secret_id, issued.tmp_secret_key, issued.token];
    TemporaryKey::from_reply(parts, &reply.content.expired_time).ok_or_else(|| ApiError {
        request_id: Some(reply.request_id),
        ..ApiError::new(ErrorKind::Garbled, request, "the reply holds no key")
    })
}

fn explain(mut error: ApiError, attempt: String, remedy: &str) -> ApiError {
    let remedies = match error.kind {
        ErrorKind::Access | ErrorKind::Refused if error.hints.is_empty() => vec![remedy.to_owned()],
        _ => error.advice(),
    };
    error.hints = [vec![attempt], remedies].concat();
    error
}

/// What a role's trust is matched against. These three are no secret, and cannot log anyone in.
fn claims(token: &SecretString) -> Option<String> {
    let payload = token.expose_secret().split('.').nth(1)?;
    let payload = BASE64_URL_SAFE_NO_PAD.decode(payload.trim_end_matches('='));
    let claims: Value = serde_json::from_slice(&payload.ok()?).ok()?;
    let shown = |name| (claims.get(name)).map_or("missing".to_owned(), Value::to_string);
    let [issuer, audience, subject] = ["iss", "aud", "sub"].map(shown);
    Some(format!(
        "the token's issuer is {issuer}, its audience {audience} and its subject {subject}"
    ))
}

impl TokenSource {
    async fn read(&self) -> Result<SecretString, ApiError> {
        match self {
            Self::Given(token) => Ok(token.clone()),
            Self::GitHub(job) => job.token().await,
            Self::File(path, variable) => token_in(path).map_err(|error| {
                let call = format!("cannot use the token file {}", path.display());
                ApiError::outside_api(ErrorKind::Access, &call, format!("{error:#}"))
                    .with_hint(format!("{variable} must name a file that holds the token"))
            }),
        }
    }
}

fn token_in(path: &Path) -> anyhow::Result<SecretString> {
    let text = profile::read_text(path)?.context("there is no such file")?;
    let token = bare(&text);
    anyhow::ensure!(!token.is_empty(), "it is empty");
    check_secret("it", token)?;
    Ok(token.into())
}
