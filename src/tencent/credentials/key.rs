//! A key that signs requests.

use secrecy::{ExposeSecret, SecretString};

#[derive(Clone)]
pub struct Key {
    pub id: SecretString,
    pub secret: SecretString,
    /// Only temporary keys have one.
    pub token: Option<SecretString>,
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
        [self.token.as_ref(), Some(&self.secret), Some(&self.id)]
            .into_iter()
            .flatten()
            .map(ExposeSecret::expose_secret)
            // A shorter one is no real key, and would blot out ordinary words.
            .filter(|secret| secret.len() >= 8)
            .fold(message.to_owned(), |message, secret| {
                message.replace(secret, "[redacted]")
            })
    }
}
