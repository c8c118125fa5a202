//! The security token service.

use secrecy::{ExposeSecret, SecretString};
use serde_json::json;

use super::action::{Action, Purpose, Request, Service, Table};
use super::credentials::{Key, TemporaryKey};
use super::endpoint::home_region;
use super::retry::retrying;
use super::wire::{Scalar, reply};
use super::{ApiError, Client, ErrorKind, Gateway};
use crate::model::AssumeRole;

const SERVICE: Service = Service {
    name: "sts",
    version: "2018-08-13",
};
const IDENTITY: Action = SERVICE.action("GetCallerIdentity", 20);
const ASSUME: Action = SERVICE.action("AssumeRole", 20);
const ASSUME_WITH_TOKEN: Action = SERVICE.action("AssumeRoleWithWebIdentity", 20);
/// A role is entered with another key, so under another policy.
pub(super) const ACTIONS: Table = &[(&IDENTITY, Purpose::Always)];

const DEFAULT_SESSION_NAME: &str = "renewctl";

reply! {
    struct Caller { account_id: Scalar, arn: Scalar }
    struct Assumed { credentials: Option<Issued>, expired_time: Scalar }
    struct Issued { tmp_secret_id: Scalar, tmp_secret_key: Scalar, token: Scalar }
}

/// A role that trusts the tokens of an OIDC identity provider.
pub(super) struct WebRole {
    pub role: AssumeRole,
    pub provider_id: String,
    pub region: Option<String>,
}

pub struct Identity {
    pub account_id: String,
    /// The user or role that the key belongs to.
    pub arn: Option<String>,
}

/// `None` when the reply names no account.
pub async fn identity(client: &Client) -> Result<Option<Identity>, ApiError> {
    let request = IDENTITY.request(Some(home_region(client.gateway().site())), json!({}));
    let Caller { account_id, arn } = client.read(request).await?;
    Ok(account_id.text().map(|account_id| Identity {
        account_id,
        arn: arn.text(),
    }))
}

pub(super) async fn assume_role(
    gateway: &Gateway,
    key: Key,
    role: &AssumeRole,
) -> Result<TemporaryKey, ApiError> {
    let parameters = json!({
        "RoleArn": role.role_arn,
        "RoleSessionName": session_name(role),
        "ExternalId": role.external_id,
    });
    let request = ASSUME.request(Some(home_region(gateway.site())), parameters);
    issue(gateway, &request, Some(key)).await
}

pub(super) async fn assume_with_web_identity(
    gateway: &Gateway,
    token: &SecretString,
    web: &WebRole,
) -> Result<TemporaryKey, ApiError> {
    let parameters = json!({
        "ProviderId": web.provider_id,
        "WebIdentityToken": token.expose_secret(),
        "RoleArn": web.role.role_arn,
        "RoleSessionName": session_name(&web.role),
    });
    let region = web.region.as_deref().unwrap_or(home_region(gateway.site()));
    let request = ASSUME_WITH_TOKEN.request(Some(region), parameters);
    issue(gateway, &request, None).await
}

fn session_name(role: &AssumeRole) -> &str {
    role.session_name.as_deref().unwrap_or(DEFAULT_SESSION_NAME)
}

async fn issue(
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
