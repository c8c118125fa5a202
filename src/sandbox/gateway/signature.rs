//! Checks TC3-HMAC-SHA256 signatures.

use axum::http::HeaderMap;
use hmac::{Hmac, KeyInit, Mac};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::header;

const ALGORITHM: &str = "TC3-HMAC-SHA256";
const TERMINATOR: &str = "tc3_request";

/// The parts of an `Authorization` header.
#[derive(Debug)]
pub struct Authorization<'a> {
    pub secret_id: &'a str,
    pub service: &'a str,
    date: &'a str,
    signed_headers: &'a str,
    signature: &'a str,
}

impl<'a> Authorization<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut parts = text.strip_prefix(ALGORITHM)?.split(',').map(str::trim);
        let mut part = |label| parts.next()?.strip_prefix(label);
        let scope: Vec<&str> = part("Credential=")?.split('/').collect();
        let [secret_id, date, service, TERMINATOR] = scope[..] else {
            return None;
        };
        Some(Self {
            secret_id,
            service,
            date,
            signed_headers: part("SignedHeaders=")?,
            signature: part("Signature=")?,
        })
    }

    pub fn is_valid(
        &self,
        secret: &str,
        time: Timestamp,
        headers: &HeaderMap,
        body: &[u8],
    ) -> bool {
        let names = || self.signed_headers.split(';');
        self.date == time.strftime("%Y-%m-%d").to_string()
            && ["content-type", "host"]
                .iter()
                .all(|needed| names().any(|name| name == *needed))
            && names().is_sorted()
            && self.expected(secret, time, headers, body).as_deref() == Some(self.signature)
    }

    pub fn expected(
        &self,
        secret: &str,
        time: Timestamp,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Option<String> {
        let mut canonical = "POST\n/\n\n".to_owned();
        for name in self.signed_headers.split(';') {
            let value = header(headers, name)?.trim().to_ascii_lowercase();
            canonical += &format!("{name}:{value}\n");
        }
        let digest = hex::encode(Sha256::digest(body));
        canonical += &format!("\n{}\n{digest}", self.signed_headers);
        let statement = format!(
            "{ALGORITHM}\n{}\n{}/{}/{TERMINATOR}\n{}",
            time.as_second(),
            self.date,
            self.service,
            hex::encode(Sha256::digest(canonical))
        );
        [self.date, self.service, TERMINATOR, &statement]
            .into_iter()
            .try_fold(format!("TC3{secret}").into_bytes(), |key, message| {
                let mac = Hmac::<Sha256>::new_from_slice(&key).ok()?;
                Some(mac.chain_update(message).finalize().into_bytes().to_vec())
            })
            .map(hex::encode)
    }
}
