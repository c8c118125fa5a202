//! The two services outside the API that hand out secrets: GitHub's tokens and a CVM's metadata.

use std::time::Duration;

use anyhow::Context;
use reqwest::Url;
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::environment::secret;
use crate::environment::variable;
use crate::http;
use crate::tencent::key::TemporaryKey;
use crate::tencent::retry::retrying;
use crate::tencent::wire::Scalar;
use crate::tencent::{ApiError, ErrorKind};

const METADATA_URL: &str = "RENEWCTL_METADATA_URL";
const METADATA_HOST: &str = "http://metadata.tencentyun.com";
const GITHUB_URL: &str = "ACTIONS_ID_TOKEN_REQUEST_URL";
const DEFAULT_AUDIENCE: &str = "sts.tencentcloudapi.com";
const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_REPLY_BYTES: usize = 1 << 20;

/// A job of GitHub Actions that has the permission `id-token: write`.
pub struct GitHub(Channel);

impl GitHub {
    pub fn from_environment() -> anyhow::Result<Option<Self>> {
        let Some((url, bearer)) =
            variable(GITHUB_URL).zip(secret("ACTIONS_ID_TOKEN_REQUEST_TOKEN")?)
        else {
            return Ok(None);
        };
        let mut url =
            http::private_url(&url).with_context(|| format!("cannot use {GITHUB_URL}"))?;
        let audience = variable("RENEWCTL_OIDC_AUDIENCE");
        url.query_pairs_mut()
            .append_pair("audience", audience.as_deref().unwrap_or(DEFAULT_AUDIENCE));
        Ok(Some(Self(Channel {
            client: http::client(url.scheme() == "https")?,
            url,
            bearer: Some(bearer.into()),
            call: "cannot get an OIDC token from GitHub Actions",
            hint: "check that the job has the permission `id-token: write`, then run it again",
        })))
    }

    pub async fn token(&self) -> Result<SecretString, ApiError> {
        #[derive(Deserialize)]
        struct Reply {
            value: Scalar,
        }
        let token = self.0.ask(|reply: Reply| reply.value.text());
        Ok(token.await?.into())
    }
}

/// Where a machine gets the key of the role that is bound to it.
pub struct Metadata(Channel);

impl Metadata {
    pub fn new(role: &str) -> anyhow::Result<Self> {
        Ok(Self(Channel {
            url: role_url(role, variable(METADATA_URL).as_deref())?,
            // No proxy can reach the service, and none may see its reply.
            client: http::client(false)?,
            bearer: None,
            call: "cannot get the key of this machine's CVM role",
            hint: "TENCENTCLOUD_CAM_ROLE_NAME works only on a CVM that has that role bound to it",
        }))
    }

    pub async fn key(&self) -> Result<TemporaryKey, ApiError> {
        #[derive(Default, Deserialize)]
        #[serde(default, rename_all = "PascalCase")]
        struct Reply {
            tmp_secret_id: Scalar,
            tmp_secret_key: Scalar,
            token: Scalar,
            expired_time: Scalar,
        }
        let read = |reply: Reply| {
            let parts = [reply.tmp_secret_id, reply.tmp_secret_key, reply.token];
            TemporaryKey::from_reply(parts, &reply.expired_time)
        };
        self.0.ask(read).await
    }
}

fn role_url(role: &str, stand_in: Option<&str>) -> anyhow::Result<Url> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "+=,.@_-".contains(c);
    anyhow::ensure!(
        role.chars().all(is_allowed) && !role.starts_with('.'),
        "TENCENTCLOUD_CAM_ROLE_NAME must be the role's name alone: letters, digits and +=,.@_-"
    );
    let mut url = match stand_in {
        None => Url::parse(METADATA_HOST)?,
        Some(text) => Url::parse(text)
            .ok()
            .filter(|url| url.scheme() == "http" && http::is_loopback(url))
            .with_context(|| format!("{METADATA_URL} must be an http:// URL on loopback"))?,
    };
    url.set_path(&format!(
        "/latest/meta-data/cam/security-credentials/{role}"
    ));
    Ok(url)
}

struct Channel {
    client: reqwest::Client,
    url: Url,
    bearer: Option<SecretString>,
    /// What any failure starts with, and what it advises.
    call: &'static str,
    hint: &'static str,
}

impl Channel {
    /// No error quotes the reply, which is a secret.
    async fn ask<R: DeserializeOwned, T>(&self, read: fn(R) -> Option<T>) -> Result<T, ApiError> {
        let lost = |error| self.fault(ErrorKind::Unclear, &http::root_cause(error));
        retrying(None, async || {
            let mut request = self.client.get(self.url.clone()).timeout(TIMEOUT);
            if let Some(bearer) = &self.bearer {
                request = request.bearer_auth(bearer.expose_secret());
            }
            let response = request.send().await.map_err(lost)?;
            let status = response.status();
            if http::is_outage(status) {
                return Err(self.fault(ErrorKind::Unclear, &format!("HTTP {status}")));
            } else if !status.is_success() {
                return Err(self.fault(ErrorKind::Access, &format!("HTTP {status}")));
            }
            let body = http::body_up_to(response, MAX_REPLY_BYTES).await;
            body.map_err(lost)?
                .and_then(|body| serde_json::from_slice(&body).ok())
                .and_then(read)
                .ok_or_else(|| self.fault(ErrorKind::Garbled, "the reply does not hold one"))
        })
        .await
    }

    fn fault(&self, kind: ErrorKind, cause: &str) -> ApiError {
        let host = self.url.host_str().unwrap_or_default();
        ApiError::outside_api(kind, self.call, format!("{host}: {cause}")).with_hint(self.hint)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_metadata_host_can_be_replaced_only_by_loopback() {
        let path = "/latest/meta-data/cam/security-credentials/ops";
        let loopback = "http://127.0.0.1:9";
        for (stand_in, host) in [
            (None, "http://metadata.tencentyun.com"),
            (Some(loopback), loopback),
        ] {
            let url = role_url("ops", stand_in).unwrap();
            assert_eq!(url.as_str(), format!("{host}{path}"));
        }
        for url in ["http://example.com", "https://example.com", "127.0.0.1:9"] {
            assert!(role_url("ops", Some(url)).is_err(), "{url}");
        }
    }

    #[test]
    fn a_roles_name_cannot_change_the_path() {
        for name in ["..", "a/b", "a?b", "a%2Fb", "qcs::cam::uin/1:roleName/a"] {
            assert!(role_url(name, None).is_err(), "{name}");
        }
    }
}
