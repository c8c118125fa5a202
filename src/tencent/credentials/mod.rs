//! Finds an account's key, and keeps a temporary one fresh.

mod environment;
mod issuer;
mod lease;
mod profile;
mod search;
mod side_channel;

use jiff::Timestamp;

use self::issuer::Issuer;
use self::lease::Lease;
use super::key::Key;
use super::{ApiError, ErrorKind, Gateway};

pub struct Credentials {
    supply: Supply,
    pub(super) source: String,
    /// What the user may not expect about the choice of this key.
    caveat: Option<String>,
}

enum Supply {
    Stored(Key),
    /// From a browser login, which only tccli can extend.
    Login {
        key: Key,
        expires: Timestamp,
        /// The command that logs in again.
        remedy: String,
    },
    Issued(Box<Issuer>, Box<Lease>),
}

impl Credentials {
    pub fn fixed(id: &str, secret: &str, source: &str) -> Self {
        Self::new(Supply::Stored(Key::new(id, secret, None)), source)
    }

    fn new(supply: Supply, source: impl Into<String>) -> Self {
        Self {
            supply,
            source: source.into(),
            caveat: None,
        }
    }

    fn issued_by(issuer: Issuer, source: String) -> Self {
        Self::new(Supply::Issued(Box::new(issuer), Box::default()), source)
    }

    pub fn caveat(&self) -> Option<&str> {
        self.caveat.as_deref()
    }

    /// A key that is good for a while yet.
    ///
    /// Every failure is of the kind `Access`. Any other would be taken for the answer to the call
    /// that needs the key: a missing role for a missing instance, or a timeout for a write in doubt.
    pub(super) async fn key(&self, gateway: &Gateway) -> Result<Key, ApiError> {
        match &self.supply {
            Supply::Stored(key) => Ok(key.clone()),
            Supply::Login { key, expires, .. } if gateway.now() < *expires => Ok(key.clone()),
            Supply::Login {
                expires, remedy, ..
            } => {
                let message = format!("the login expired at {expires}");
                let error = ApiError::outside_api(ErrorKind::Access, &self.source, message);
                Err(error.with_hint(format!("log in again with `{remedy}`")))
            }
            Supply::Issued(issuer, lease) => {
                // Boxed because a role's issuer asks for a key in its turn.
                let issue = async || Box::pin(issuer.issue(gateway)).await;
                let key = lease.key(|| gateway.now(), issue).await;
                key.map_err(|error| ApiError {
                    kind: ErrorKind::Access,
                    hints: error.advice(),
                    ..error
                })
            }
        }
    }
}
