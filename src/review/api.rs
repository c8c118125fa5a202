//! Requests to a host's REST API. Every URL is built here and none is taken from a reply, so the
//! token reaches no other host.

use std::fmt;
use std::time::Duration;

use anyhow::Context;
use jiff::Timestamp;
use reqwest::header::{ACCEPT, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Method, StatusCode, Url};
use secrecy::{ExposeSecret, SecretString};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Job, Platform};
use crate::hint::hinted;
use crate::{http, retry};

const TIMEOUT: Duration = Duration::from_secs(60);
const ATTEMPTS: u32 = 6;
const FIRST_PAUSE: Duration = Duration::from_millis(500);
/// GitHub asks for a minute when a rate limit names no time.
const RATE_LIMIT_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
const PAGE_SIZE: usize = 100;
const MAX_PAGES: usize = 500;
/// A full page of the longest comments.
const MAX_REPLY_BYTES: usize = 128 << 20;
const MAX_MESSAGE_CHARS: usize = 300;

/// A fault that may pass. A write that met one may have taken effect.
#[derive(Debug)]
struct Passing {
    message: String,
    /// How long the host asked to be left alone.
    pause: Option<Duration>,
}

/// The host's final no.
#[derive(Debug)]
struct Refusal {
    message: String,
    status: StatusCode,
}

impl fmt::Display for Passing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Passing {}
impl std::error::Error for Refusal {}

/// The status with which the host refused, if that is what happened.
pub fn refusal(error: &anyhow::Error) -> Option<StatusCode> {
    Some(error.downcast_ref::<Refusal>()?.status)
}

/// Runs `attempt` until it meets no passing fault.
pub async fn retrying<T>(attempt: impl AsyncFnMut() -> anyhow::Result<T>) -> anyhow::Result<T> {
    let mut made = 0;
    let pause_after = |error: &anyhow::Error| {
        let Passing { message, pause } = error.downcast_ref()?;
        let pause = pause.unwrap_or(FIRST_PAUSE * (1 << made));
        made += 1;
        tracing::debug!("attempt {made}: {}", crate::text::inert(message));
        (made < ATTEMPTS && pause <= LONGEST_PAUSE).then_some(pause)
    };
    retry::repeat(attempt, pause_after).await.map_err(|error| {
        let why = match error.downcast_ref::<Passing>().map(|fault| fault.pause) {
            None => return error,
            Some(Some(pause)) if pause > LONGEST_PAUSE => {
                format!("it asks for a pause of {} seconds", pause.as_secs())
            }
            Some(_) => format!("gave up after {ATTEMPTS} attempts"),
        };
        hinted(format!("{error}; {why}"), "run the job again later")
    })
}

pub struct Api {
    platform: &'static Platform,
    root: Url,
    client: reqwest::Client,
    headers: HeaderMap,
    token: SecretString,
}

pub struct Reply {
    body: Vec<u8>,
    has_next_page: bool,
    /// How many items all pages hold, where the host says so.
    total: Option<usize>,
}

impl Api {
    pub fn new(job: &Job) -> anyhow::Result<Self> {
        let (root, token) = (job.api_url()?, job.token()?);
        let mut headers = HeaderMap::new();
        headers.insert(ACCEPT, HeaderValue::from_static(job.platform.media_type));
        let (name, scheme) = job.platform.token_header;
        let value = format!("{scheme}{}", token.expose_secret());
        let mut value = HeaderValue::from_str(&value)
            .context("the token holds a line break or another control character")?;
        value.set_sensitive(true);
        headers.insert(HeaderName::from_static(name), value);
        Ok(Self {
            platform: job.platform,
            client: http::client(root.scheme() == "https")?,
            root,
            headers,
            token,
        })
    }

    pub fn url(&self, parts: impl IntoIterator<Item = impl AsRef<str>>) -> Url {
        let mut url = self.root.clone();
        // Only a URL without a host has no path to add to.
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(parts);
        }
        url
    }

    pub async fn get<T: DeserializeOwned>(&self, url: &Url) -> anyhow::Result<T> {
        self.parse(&self.read(url).await?)
    }

    /// What `keep` makes of the items on every page.
    pub async fn list<T: DeserializeOwned, U>(
        &self,
        url: &Url,
        keep: impl Fn(T) -> Option<U>,
    ) -> anyhow::Result<Vec<U>> {
        let (mut kept, mut listed, mut last_page) = (Vec::new(), 0, Vec::new());
        for page in 1..=MAX_PAGES {
            let mut url = url.clone();
            url.query_pairs_mut()
                .append_pair("per_page", &PAGE_SIZE.to_string())
                .append_pair("page", &page.to_string());
            let reply = self.read(&url).await?;
            // Some of Gitea's lists have no pages, and come whole each time.
            if !reply.has_next_page && reply.body == last_page {
                return Ok(kept);
            }
            let items: Vec<T> = self.parse(&reply)?;
            listed += items.len();
            // A proxy may drop the headers, and GitLab gives short pages where it hides notes.
            let is_short = items.len() < PAGE_SIZE && listed >= reply.total.unwrap_or(0);
            let is_last = !reply.has_next_page && (items.is_empty() || is_short);
            last_page = reply.body;
            kept.extend(items.into_iter().filter_map(&keep));
            if is_last {
                return Ok(kept);
            }
        }
        anyhow::bail!("{} has more than {MAX_PAGES} pages", url.path())
    }

    async fn read(&self, url: &Url) -> anyhow::Result<Reply> {
        retrying(async || self.send(Method::GET, url, None).await).await
    }

    /// One request, never repeated.
    pub async fn send(
        &self,
        method: Method,
        url: &Url,
        json: Option<Value>,
    ) -> anyhow::Result<Reply> {
        let (host, call) = (self.platform.name, format!("{method} {}", url.path()));
        let unanswered = |error| Passing {
            message: format!(
                "no answer from {host} to {call}: {}",
                http::root_cause(error)
            ),
            pause: None,
        };
        let mut request = (self.client.request(method, url.clone()))
            .headers(self.headers.clone())
            .timeout(TIMEOUT);
        if let Some(json) = json {
            request = request.json(&json);
        }
        let response = request.send().await.map_err(unanswered)?;
        let (status, headers) = (response.status(), response.headers().clone());
        tracing::info!("{call}: {status}");
        let body = http::body_up_to(response, MAX_REPLY_BYTES)
            .await
            .map_err(unanswered)?
            .with_context(|| format!("the answer to {call} is too large"))?;
        if status.is_success() {
            let has_next_page = header(&headers, "x-next-page").is_some()
                || header(&headers, "link").is_some_and(|links| links.contains("rel=\"next\""));
            return Ok(Reply {
                body,
                has_next_page,
                total: header(&headers, "x-total-count").and_then(|total| total.parse().ok()),
            });
        }
        let said = self.explanation(&body);
        let message = format!("{host} answered {call} with {status}{said}");
        Err(classify(status, &headers, message))
    }

    pub fn parse<T: DeserializeOwned>(&self, reply: &Reply) -> anyhow::Result<T> {
        serde_json::from_slice(&reply.body).map_err(|error| self.undocumented(&error))
    }

    pub fn undocumented(&self, error: &serde_json::Error) -> anyhow::Error {
        hinted(
            format!(
                "the answer is not what {} documents: {}",
                self.platform.name,
                self.quote(&error.to_string())
            ),
            "check that the API URL is the API's, and not the web site's",
        )
    }

    /// The reason that an error's body gives, to follow a sentence.
    fn explanation(&self, body: &[u8]) -> String {
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        let said = ["message", "error_description", "error"]
            .into_iter()
            .find_map(|key| body.get(key));
        match said {
            Some(Value::String(text)) => format!(": {}", self.quote(text)),
            Some(other) => format!(": {}", self.quote(&other.to_string())),
            None => String::new(),
        }
    }

    /// A gateway may repeat the request's headers in its error.
    fn quote(&self, text: &str) -> String {
        let text = text.replace(self.token.expose_secret(), "[token]");
        text.chars().take(MAX_MESSAGE_CHARS).collect()
    }
}

fn classify(status: StatusCode, headers: &HeaderMap, message: String) -> anyhow::Error {
    let pause = asked_pause(headers, Timestamp::now());
    // GitHub reports most rate limits with the status that also means "not allowed".
    let is_rate_limit = status == StatusCode::TOO_MANY_REQUESTS
        || (status == StatusCode::FORBIDDEN
            && (pause.is_some() || message.to_lowercase().contains("rate limit")));
    if is_rate_limit {
        let pause = pause.or(Some(RATE_LIMIT_PAUSE));
        Passing { message, pause }.into()
    } else if status.is_server_error() || status == StatusCode::REQUEST_TIMEOUT {
        Passing { message, pause }.into()
    } else if status.is_redirection() {
        hinted(
            message,
            "a redirect is not followed with a token; check the API URL, and whether the repository has moved",
        )
    } else {
        Refusal { message, status }.into()
    }
}

fn asked_pause(headers: &HeaderMap, now: Timestamp) -> Option<Duration> {
    if let Some(seconds) = header(headers, "retry-after").and_then(|text| text.parse().ok()) {
        return Some(Duration::from_secs(seconds));
    }
    ["x-ratelimit", "ratelimit"].into_iter().find_map(|prefix| {
        header(headers, &format!("{prefix}-remaining")).filter(|left| *left == "0")?;
        let reset: i64 = header(headers, &format!("{prefix}-reset"))?.parse().ok()?;
        let seconds = reset.saturating_sub(now.as_second()).max(1);
        Some(Duration::from_secs(seconds.unsigned_abs()))
    })
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim()).filter(|value| !value.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(pairs: &[(&'static str, &'static str)]) -> HeaderMap {
        let pair = |&(name, value): &(&'static str, &'static str)| {
            (
                HeaderName::from_static(name),
                HeaderValue::from_static(value),
            )
        };
        pairs.iter().map(pair).collect()
    }

    #[test]
    fn the_pause_is_the_one_that_the_host_asks_for() {
        let now = Timestamp::from_second(1000).unwrap();
        let seconds = |pairs| asked_pause(&headers(pairs), now).map(|pause| pause.as_secs());
        assert_eq!(seconds(&[("retry-after", "7")]), Some(7));
        let github = &[
            ("x-ratelimit-remaining", "0"),
            ("x-ratelimit-reset", "1030"),
        ];
        assert_eq!(seconds(github), Some(30));
        let past = &[("ratelimit-remaining", "0"), ("ratelimit-reset", "900")];
        assert_eq!(seconds(past), Some(1));
        let not_spent = &[
            ("x-ratelimit-remaining", "9"),
            ("x-ratelimit-reset", "1030"),
        ];
        assert_eq!(seconds(not_spent), None);
    }

    #[tokio::test(start_paused = true)]
    async fn a_rate_limit_without_headers_is_given_a_minute() {
        let (start, mut attempts) = (tokio::time::Instant::now(), 0);
        let outcome: anyhow::Result<()> = retrying(async || {
            attempts += 1;
            let message = "You have exceeded a secondary rate limit".to_owned();
            Err(classify(StatusCode::FORBIDDEN, &headers(&[]), message))
        })
        .await;
        assert!(outcome.unwrap_err().to_string().contains("gave up"));
        assert_eq!((attempts, start.elapsed().as_secs()), (6, 300));
    }
}
