//! Sends the message, and makes sure that it arrived.

use std::time::Duration;

use anyhow::{Context, anyhow};
use reqwest::Url;
use secrecy::{ExposeSecret, SecretString};

use super::{Chat, text};
use crate::hint::hinted;
use crate::retry::{self, Backoff};
use crate::{clock, environment, http};

const URL_VARIABLE: &str = "RENEWCTL_WEBHOOK_URL";
const SECRET_VARIABLE: &str = "RENEWCTL_WEBHOOK_SECRET";
const TIMEOUT: Duration = Duration::from_secs(20);
const RETRIES: usize = 2;
const LONGEST_REPLY: usize = 1 << 16;
/// A shorter part of a URL is a word such as `send`.
const SHORTEST_TOKEN: usize = 8;

/// Not `Debug`, as it holds the URL.
pub struct Webhook {
    chat: Chat,
    url: Url,
    secret: Option<SecretString>,
    client: reqwest::Client,
}

struct Failure {
    reason: String,
    may_pass: bool,
}

impl Webhook {
    pub fn from_environment(chat: Chat) -> anyhow::Result<Self> {
        let url = environment::variable(URL_VARIABLE).ok_or_else(|| {
            hinted(
                format!("--notify needs {URL_VARIABLE}, which is not set"),
                "set it to the webhook of the chat's bot, and keep it as a secret",
            )
        })?;
        let url = http::private_url(&url).with_context(|| format!("cannot use {URL_VARIABLE}"))?;
        Ok(Self {
            chat,
            client: http::client(url.scheme() == "https")?,
            url,
            secret: environment::variable(SECRET_VARIABLE).map(SecretString::from),
        })
    }

    /// The lines may hold foreign text. A message twice is better than none, so an outage is retried.
    pub async fn send(&self, lines: &[String]) -> anyhow::Result<()> {
        let (mut url, text) = (self.url.clone(), text::compose(lines));
        let secret = self.secret.as_ref().map(ExposeSecret::expose_secret);
        let body = self.chat.request(&mut url, &text, secret, clock::now())?;
        let mut backoff = Backoff::new(Duration::from_secs(1), TIMEOUT);
        let mut pauses = (0..RETRIES).map(|_| backoff.next_pause());
        let pause = |failure: &Failure| pauses.next().filter(|_| failure.may_pass);
        let sent = retry::repeat(async || self.post(&url, &body).await, pause).await;
        sent.map_err(|failure| {
            let reason = text::shortened(hiding(&url, secret, failure.reason));
            let chat = self.chat.name();
            anyhow!("the message to {chat} was not delivered: {reason}")
        })
    }

    async fn post(&self, url: &Url, body: &serde_json::Value) -> Result<(), Failure> {
        let lost = |error| Failure {
            reason: http::root_cause(error),
            may_pass: true,
        };
        let request = self.client.post(url.clone()).timeout(TIMEOUT).json(body);
        let response = request.send().await.map_err(lost)?;
        let status = response.status();
        let reply = (http::body_up_to(response, LONGEST_REPLY).await).map_err(lost)?;
        let refusal =
            (self.chat).refusal(String::from_utf8_lossy(&reply.unwrap_or_default()).trim());
        let reason = match refusal {
            None if status.is_success() => return Ok(()),
            None => format!("HTTP {status}"),
            Some(refusal) => format!("HTTP {status}, {refusal}"),
        };
        Err(Failure {
            reason,
            may_pass: http::is_outage(status),
        })
    }
}

/// A reply or a TLS error can quote any part of the URL.
fn hiding(url: &Url, secret: Option<&str>, reason: String) -> String {
    let decoded = Vec::from_iter(url.query_pairs().map(|(_, value)| value));
    let parts = (url.as_str().split(['/', '?', '&', '='])).chain(decoded.iter().map(AsRef::as_ref));
    let tokens = parts.filter(|part| part.len() >= SHORTEST_TOKEN);
    let hidden = [url.as_str()].into_iter().chain(secret).chain(tokens);
    hidden.fold(reason, |reason, part| reason.replace(part, "(hidden)"))
}
