//! Who may call: the account's own keys, and the temporary ones given out for roles.

use std::collections::HashMap;

use axum::http::HeaderMap;
use jiff::Timestamp;

use super::signature::Authorization;
use super::{Refusal, bad_parameter, header, refuse, required_header};
use crate::sandbox::scenario::Key;

const MOST_SKEW_SECONDS: u64 = 300;

#[derive(Debug, Clone)]
pub struct Session {
    pub name: String,
    pub expires: Timestamp,
}

#[derive(Debug)]
pub struct Keyring {
    keys: HashMap<String, (Key, Option<Session>)>,
}

impl Keyring {
    pub fn new(keys: &[Key]) -> Self {
        let entry = |key: &Key| (key.secret_id.clone(), (key.clone(), None));
        let keys = keys.iter().map(entry).collect();
        Self { keys }
    }

    pub fn issue(&mut self, session: Session) -> Key {
        let serial = self.keys.len();
        let key = Key {
            secret_id: format!("sandbox-temporary-id-{serial}"),
            secret_key: format!("sandbox-temporary-key-{serial}"),
            token: Some(format!("sandbox-temporary-token-{serial}")),
            allow: None,
        };
        self.keys
            .insert(key.secret_id.clone(), (key.clone(), Some(session)));
        key
    }

    pub fn allows(&self, secret_id: &str, service: &str, action: &str) -> bool {
        let permission = format!("{}:{action}", service.replace("billing", "finance"));
        let covers = |rule: &String| {
            rule.strip_suffix('*')
                .map_or(*rule == permission, |start| permission.starts_with(start))
        };
        let rules = self.keys.get(secret_id).and_then(|it| it.0.allow.as_ref());
        rules.is_none_or(|rules| rules.iter().any(covers))
    }

    /// Gives the caller's session, if its key is a role's.
    pub fn authenticate(
        &self,
        authorization: &Authorization,
        headers: &HeaderMap,
        body: &[u8],
        now: Timestamp,
    ) -> Result<Option<Session>, Refusal> {
        let seconds = required_header(headers, "X-TC-Timestamp")?.parse().ok();
        let Some(signed) = seconds.and_then(|seconds| Timestamp::from_second(seconds).ok()) else {
            return bad_parameter("X-TC-Timestamp is not a Unix time.");
        };
        if signed.as_second().abs_diff(now.as_second()) > MOST_SKEW_SECONDS {
            return refuse(
                "AuthFailure.SignatureExpire",
                "The timestamp is more than five minutes from the server's time.",
            );
        }
        let Some((key, session)) = self.keys.get(authorization.secret_id) else {
            return refuse("AuthFailure.SecretIdNotFound", "The SecretId is not known.");
        };
        if !authorization.is_valid(&key.secret_key, signed, headers, body) {
            return refuse(
                "AuthFailure.SignatureFailure",
                "The signature does not match.",
            );
        }
        if header(headers, "X-TC-Token").filter(|token| !token.is_empty()) != key.token.as_deref() {
            return refuse(
                "AuthFailure.TokenFailure",
                "The token does not belong to this key.",
            );
        }
        if session.as_ref().is_some_and(|it| it.expires <= now) {
            return refuse("AuthFailure.TokenFailure", "The token has expired.");
        }
        Ok(session.clone())
    }
}
