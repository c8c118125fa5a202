//! A key that signs requests.

use jiff::Timestamp;
use secrecy::{ExposeSecret, SecretString};

use super::wire::Scalar;

#[derive(Clone)]
pub struct Key {
    pub id: SecretString,
    pub secret: SecretString,
    /// Only temporary keys have one.
    pub token: Option<SecretString>,
}

pub struct TemporaryKey {
    pub key: Key,
    /// By the cloud's clock. `None` when the issuer does not say.
    pub expires: Option<Timestamp>,
}

impl Key {
    pub fn new(id: &str, secret: &str, token: Option<&str>) -> Self {
        Self {
            id: id.trim().into(),
            secret: secret.trim().into(),
            token: token.map(|token| token.trim().into()),
        }
    }

    /// Removes this key from a message, since a server may quote what it was sent.
    pub fn redact(&self, message: &str) -> String {
        let secrets = self.token.iter().chain([&self.secret, &self.id]);
        secrets.fold(message.to_owned(), |text, secret| redact(&text, secret))
    }
}

impl TemporaryKey {
    /// `None` when a part of the key is missing.
    pub fn from_reply([id, secret, token]: [Scalar; 3], expires: &Scalar) -> Option<Self> {
        Some(Self {
            key: Key::new(&id.text()?, &secret.text()?, Some(&token.text()?)),
            expires: (expires.integer()).and_then(|second| Timestamp::from_second(second).ok()),
        })
    }
}

pub fn redact(message: &str, secret: &SecretString) -> String {
    match secret.expose_secret() {
        // That is no real key, and would blot out ordinary words.
        short if short.len() < 8 => message.to_owned(),
        secret => message.replace(secret, "[redacted]"),
    }
}

/// Refuses what cannot be a key or token. The error names it as `name`, and does not quote it.
pub fn check_secret(name: &str, text: &str) -> anyhow::Result<()> {
    anyhow::ensure!(
        text.bytes().all(|byte| byte.is_ascii_graphic()),
        "{name} holds a space, a line break or a character outside ASCII, which no key or token has"
    );
    Ok(())
}
