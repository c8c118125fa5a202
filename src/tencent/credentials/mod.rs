//! Finds an account's key.

mod key;

pub use key::Key;

use super::{ApiError, Gateway};
use crate::hint::hinted;
use crate::model::Login;

pub struct Credentials {
    key: Key,
    source: String,
}

impl Credentials {
    pub fn fixed(id: &str, secret: &str, source: &str) -> Self {
        Self {
            key: Key::new(id, secret, None),
            source: source.to_owned(),
        }
    }

    /// Chooses where the key comes from. It sends no request.
    pub fn find(_login: &Login) -> anyhow::Result<Self> {
        match (
            std::env::var("TENCENTCLOUD_SECRET_ID"),
            std::env::var("TENCENTCLOUD_SECRET_KEY"),
        ) {
            (Ok(id), Ok(secret)) => Ok(Self::fixed(&id, &secret, "the environment")),
            _ => Err(hinted(
                "no key found",
                "set TENCENTCLOUD_SECRET_ID and TENCENTCLOUD_SECRET_KEY, or use --sandbox",
            )),
        }
    }

    pub fn source(&self) -> String {
        self.source.clone()
    }

    /// A key that is good for a while yet.
    pub(super) async fn key(&self, _gateway: &Gateway) -> Result<Key, ApiError> {
        Ok(self.key.clone())
    }
}
