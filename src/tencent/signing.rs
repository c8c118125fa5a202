//! TC3-HMAC-SHA256.

use hmac::{Hmac, KeyInit, Mac};
use jiff::Timestamp;
use secrecy::ExposeSecret;
use sha2::{Digest, Sha256};

use super::key::Key;

pub const CONTENT_TYPE: &str = "application/json; charset=utf-8";
const ALGORITHM: &str = "TC3-HMAC-SHA256";
const SIGNED_HEADERS: &str = "content-type;host";

/// The `Authorization` header. `host` is the `Host` header exactly as it is sent.
pub fn authorization(key: &Key, service: &str, host: &str, body: &str, at: Timestamp) -> String {
    let date = at.strftime("%Y-%m-%d").to_string();
    let scope = format!("{date}/{service}/tc3_request");
    let body_hash = sha256_hex(body);
    let request_hash = sha256_hex(&format!(
        "POST\n/\n\ncontent-type:{CONTENT_TYPE}\nhost:{host}\n\n{SIGNED_HEADERS}\n{body_hash}"
    ));
    let to_sign = format!("{ALGORITHM}\n{}\n{scope}\n{request_hash}", at.as_second());
    let root = format!("TC3{}", key.secret.expose_secret()).into_bytes();
    let signature = [&date, service, "tc3_request", &to_sign]
        .into_iter()
        .fold(root, |key, message| hmac_sha256(&key, message));
    format!(
        "{ALGORITHM} Credential={}/{scope}, SignedHeaders={SIGNED_HEADERS}, Signature={}",
        key.id.expose_secret(),
        hex::encode(signature)
    )
}

fn sha256_hex(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

fn hmac_sha256(key: &[u8], message: &str) -> Vec<u8> {
    // HMAC takes a key of any length, so there is no error to handle.
    Hmac::<Sha256>::new_from_slice(key)
        .map(|mac| mac.chain_update(message).finalize().into_bytes().to_vec())
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sign(body: &str, second: i64) -> String {
        let key = Key::new("AKIDEXAMPLE", "Gu5t9xGARNpq86cd98joQYCN3EXAMPLE", None);
        let at = Timestamp::from_second(second).unwrap();
        authorization(&key, "cvm", "cvm.tencentcloudapi.com", body, at)
    }

    #[test]
    fn the_vendors_published_example_is_reproduced() {
        let body = r#"{"Limit": 1, "Filters": [{"Values": ["\u672a\u547d\u540d"], "Name": "instance-name"}]}"#;
        assert_eq!(
            sign(body, 1_551_113_065),
            "TC3-HMAC-SHA256 Credential=AKIDEXAMPLE/2019-02-25/cvm/tc3_request, \
             SignedHeaders=content-type;host, \
             Signature=72e494ea809ad7a8c8f7a4507b9bddcbaa8e581f516e8da2f66e2c5a96525168"
        );
    }

    #[test]
    fn the_date_changes_at_midnight_utc_and_at_no_other_hour() {
        let midnight = 1_551_052_800;
        assert!(sign("{}", midnight - 1).contains("/2019-02-24/"));
        for hour in 0..24 {
            let signed = sign("{}", midnight + hour * 3600);
            assert!(signed.contains("/2019-02-25/"), "{hour}");
        }
    }
}
