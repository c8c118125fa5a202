//! What each chat takes, and how it answers.

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use jiff::Timestamp;
use reqwest::Url;
use serde_json::{Value, json};
use sha2::Sha256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Chat {
    WeCom,
    Feishu,
    DingTalk,
    Slack,
}

impl Chat {
    pub const ALL: [Self; 4] = [Self::WeCom, Self::Feishu, Self::DingTalk, Self::Slack];

    pub fn name(self) -> &'static str {
        match self {
            Self::WeCom => "wecom",
            Self::Feishu => "feishu",
            Self::DingTalk => "dingtalk",
            Self::Slack => "slack",
        }
    }

    pub fn named(name: String) -> anyhow::Result<Self> {
        let is_named = |chat: &Self| chat.name().eq_ignore_ascii_case(&name);
        Self::ALL.into_iter().find(is_named).context("no such chat")
    }

    /// The body. DingTalk's signature goes in the URL, and WeCom and Slack have none.
    pub(super) fn request(
        self,
        url: &mut Url,
        text: &str,
        secret: Option<&str>,
        now: Timestamp,
    ) -> anyhow::Result<Value> {
        let mut body = match self {
            Self::WeCom | Self::DingTalk => json!({"msgtype": "text", "text": {"content": text}}),
            Self::Feishu => json!({"msg_type": "text", "content": {"text": text}}),
            Self::Slack => json!({"text": text, "mrkdwn": false, "unfurl_links": false}),
        };
        match (self, secret) {
            (Self::Feishu, Some(secret)) => {
                let time = now.as_second().to_string();
                body["sign"] = sign(&format!("{time}\n{secret}"), "")?.into();
                body["timestamp"] = time.into();
            }
            (Self::DingTalk, Some(secret)) => {
                let time = now.as_millisecond().to_string();
                let signature = sign(secret, &format!("{time}\n{secret}"))?;
                (url.query_pairs_mut()).extend_pairs([("timestamp", time), ("sign", signature)]);
            }
            _ => {}
        }
        Ok(body)
    }

    /// `None` only for a reply in which the chat says that it took the message.
    pub(super) fn refusal(self, body: &str) -> Option<String> {
        let reply: Value = serde_json::from_str(body).unwrap_or_default();
        let is_word = (1..=60).contains(&body.len())
            && body.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
        let (code, message) = match self {
            Self::Slack if is_word => return (body != "ok").then(|| body.to_owned()),
            Self::Slack => (&Value::Null, &Value::Null),
            Self::WeCom | Self::DingTalk => (&reply["errcode"], &reply["errmsg"]),
            Self::Feishu => (
                reply.get("code").unwrap_or(&reply["StatusCode"]),
                &reply["msg"],
            ),
        };
        let message = message.as_str().unwrap_or_default();
        match code.as_i64().or_else(|| code.as_str()?.parse().ok()) {
            Some(0) => None,
            Some(code) => Some(format!("error {code}: {message}")),
            None => Some(format!("the reply is not one of {}", self.name())),
        }
    }
}

fn sign(key: &str, message: &str) -> anyhow::Result<String> {
    let mac = Hmac::<Sha256>::new_from_slice(key.as_bytes())?.chain_update(message);
    Ok(BASE64_STANDARD.encode(mac.finalize().into_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are from Python's `hmac`.
    #[test]
    fn feishu_and_dingtalk_each_sign_in_their_own_way() {
        let now = Timestamp::from_second(1_800_000_000).unwrap();
        let mut url = Url::parse("https://chat.example/send?access_token=t").unwrap();
        let mut request = |chat: Chat| chat.request(&mut url, "", Some("SEC1"), now).unwrap();
        let body = request(Chat::Feishu);
        assert_eq!(body["timestamp"], "1800000000");
        assert_eq!(body["sign"], "2EYCJsMVABdS0zzOgqJZDv9iK5tuYHH+fZMpyWv3VJE=");
        request(Chat::DingTalk);
        assert_eq!(
            url.query().unwrap(),
            "access_token=t&timestamp=1800000000000&sign=WAlK0cIfZiBYnMaV9AiypMIzMGkdXVWPHYyCj%2BInCk0%3D"
        );
    }
}
