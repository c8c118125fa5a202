//! Where a temporary key comes from.

use std::path::{Path, PathBuf};

use anyhow::Context;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use secrecy::{ExposeSecret, SecretString};

use super::key::{TemporaryKey, check_secret, redact};
use super::side_channel::{GitHub, Metadata};
use super::{Credentials, profile};
use crate::environment::bare;
use crate::model::AssumeRole;
use crate::tencent::sts::{self, WebRole};
use crate::tencent::{ApiError, ErrorKind, Gateway};

pub enum Issuer {
    Role { base: Credentials, role: AssumeRole },
    WebIdentity { token: TokenSource, role: WebRole },
    Machine(Metadata),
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
            Self::WebIdentity { role, .. } => Some(&role.role.role_arn),
            Self::Machine(_) => None,
        }
    }

    pub async fn issue(&self, gateway: &Gateway) -> Result<TemporaryKey, ApiError> {
        let site = gateway.site();
        match self {
            Self::Role { base, role } => {
                // Asked for before the call queues: the base can be a role, and need the same queue.
                let key = base.key(gateway).await?;
                let issued = sts::assume_role(gateway, key, role).await;
                issued.map_err(|error| {
                    let attempt = format!(
                        "the role {} was asked for on the {site} site with the key from {}",
                        role.role_arn, base.source
                    );
                    let remedy = "check that the key is valid on this site and may call \
                        sts:AssumeRole, and that the role trusts it with this external id";
                    explain(error, attempt, remedy)
                })
            }
            Self::WebIdentity { token, role } => {
                let token = token.read().await?;
                let issued = sts::assume_with_web_identity(gateway, &token, role).await;
                issued.map_err(|mut error| {
                    error.message = redact(&error.message, &token);
                    let attempt = format!(
                        "the role {} was asked for on the {site} site through the identity provider {}",
                        role.role.role_arn, role.provider_id
                    );
                    let remedy = "check the provider's name, and that the role trusts the \
                        token's issuer, audience and subject";
                    let mut error = explain(error, attempt, remedy);
                    error.hints.extend(claims(&token));
                    error
                })
            }
            Self::Machine(metadata) => metadata.key().await,
        }
    }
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
    let payload = BASE64_URL_SAFE_NO_PAD
        .decode(payload.trim_end_matches('='))
        .ok()?;
    let claims: serde_json::Value = serde_json::from_slice(&payload).ok()?;
    let [issuer, audience, subject] = ["iss", "aud", "sub"].map(|name| claims.get(name));
    let shown = |claim: Option<_>| claim.map_or("missing".to_owned(), ToString::to_string);
    Some(format!(
        "the token's issuer is {}, its audience {} and its subject {}",
        shown(issuer),
        shown(audience),
        shown(subject)
    ))
}

impl TokenSource {
    async fn read(&self) -> Result<SecretString, ApiError> {
        match self {
            Self::Given(token) => Ok(token.clone()),
            Self::GitHub(job) => job.token().await,
            Self::File(path, variable) => token_in(path).map_err(|error| ApiError {
                hints: vec![format!("{variable} must name a file that holds the token")],
                ..ApiError::outside_api(
                    ErrorKind::Access,
                    &format!("cannot use the token file {}", path.display()),
                    format!("{error:#}"),
                )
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
