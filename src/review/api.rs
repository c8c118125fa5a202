//! Requests to a host's REST API. Every URL is built here and none is taken from a reply, so the
//! token reaches no other host.

use std::fmt;
use std::time::Duration;

use anyhow::Context;
use jiff::Timestamp;
use reqwest::header::{ACCEPT, HeaderMap, HeaderValue};
use reqwest::{Method, StatusCode, Url};
use secrecy::{ExposeSecret, SecretString};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::platform::{Platform, required};
use crate::environment::{first_of, is_on};
use crate::hint::hinted;
use crate::{http, retry};

const HTTP_VARIABLE: &str = "RENEWCTL_ALLOW_HTTP";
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

#[derive(Debug)]
enum Fault {
    /// It may pass, after the pause that the host asked for, if it did. A write may have taken effect.
    Passing(String, Option<Duration>),
    /// The host's final no.
    Refusal(String, StatusCode),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Passing(message, _) | Self::Refusal(message, _)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Fault {}

pub fn is_refusal(error: &anyhow::Error, status: StatusCode) -> bool {
    matches!(error.downcast_ref(), Some(Fault::Refusal(_, given)) if *given == status)
}

/// Runs `attempt` until it meets no passing fault.
pub async fn retrying<T>(attempt: impl AsyncFnMut() -> anyhow::Result<T>) -> anyhow::Result<T> {
    let mut made = 0;
    let pause_after = |error: &anyhow::Error| {
        let Fault::Passing(message, pause) = error.downcast_ref()? else {
            return None;
        };
        let pause = pause.unwrap_or(FIRST_PAUSE * (1 << made));
        made += 1;
        tracing::debug!("attempt {made}: {}", crate::text::inert(message));
        (made < ATTEMPTS && pause <= LONGEST_PAUSE).then_some(pause)
    };
    retry::repeat(attempt, pause_after).await.map_err(|error| {
        let why = match error.downcast_ref() {
            Some(Fault::Passing(_, Some(pause))) if *pause > LONGEST_PAUSE => {
                format!("it asks for a pause of {} seconds", pause.as_secs())
            }
            Some(Fault::Passing(..)) => format!("gave up after {ATTEMPTS} attempts"),
            _ => return error,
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
    headers: HeaderMap,
    body: Vec<u8>,
}

impl Api {
    pub fn new(platform: &'static Platform) -> anyhow::Result<Self> {
        // It has no default, which could send an Enterprise server's token to the public host.
        let (name, example) = platform.api_variable;
        let root = api_url(&required(name, example)?, is_on(HTTP_VARIABLE))
            .with_context(|| format!("cannot use {name}"))?;
        let (_, token) = first_of(platform.token_variables).ok_or_else(|| {
            let message = format!("there is no token for {}", platform.name);
            hinted(message, platform.token_advice)
        })?;
        let (name, scheme) = platform.token_header;
        let mut value = HeaderValue::from_str(&format!("{scheme}{token}"))
            .context("the token holds a line break or another control character")?;
        value.set_sensitive(true);
        let mut headers = HeaderMap::new();
        headers.insert(ACCEPT, HeaderValue::from_static(platform.media_type));
        headers.insert(name, value);
        Ok(Self {
            platform,
            client: http::client(root.scheme() == "https")?,
            root,
            headers,
            token: token.into(),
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
            let reply = self.read(&url).await.map_err(|error| self.advise(error))?;
            let said = |name| header(&reply.headers, name);
            let has_next_page = said("x-next-page").is_some()
                || said("link").is_some_and(|links| links.contains("rel=\"next\""));
            let total = said("x-total-count").and_then(|total| total.parse().ok());
            // Some of Gitea's lists have no pages, and come whole each time.
            if !has_next_page && reply.body == last_page {
                return Ok(kept);
            }
            let items: Vec<T> = self.parse(&reply)?;
            listed += items.len();
            // A proxy may drop the headers, and GitLab gives short pages where it hides notes.
            let is_short = items.len() < PAGE_SIZE && listed >= total.unwrap_or(0);
            let is_last = !has_next_page && (items.is_empty() || is_short);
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
        let unanswered = |error| {
            let cause = http::root_cause(error);
            Fault::Passing(format!("no answer from {host} to {call}: {cause}"), None)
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
            return Ok(Reply { headers, body });
        }
        let said = self.explanation(&body);
        let message = format!("{host} answered {call} with {status}{said}");
        Err(classify(status, &headers, message))
    }

    pub fn parse<T: DeserializeOwned>(&self, reply: &Reply) -> anyhow::Result<T> {
        serde_json::from_slice(&reply.body).map_err(|error| self.undocumented(&error))
    }

    pub fn undocumented(&self, error: &serde_json::Error) -> anyhow::Error {
        let (host, cause) = (self.platform.name, self.quote(&error.to_string()));
        hinted(
            format!("the answer is not what {host} documents: {cause}"),
            "check that the API URL is the API's, and not the web site's",
        )
    }

    pub fn advise(&self, error: anyhow::Error) -> anyhow::Error {
        let advice = match error.downcast_ref() {
            Some(Fault::Refusal(_, StatusCode::UNAUTHORIZED)) => {
                "the token is wrong or has expired"
            }
            Some(Fault::Refusal(_, StatusCode::FORBIDDEN)) => self.platform.token_advice,
            Some(Fault::Refusal(_, StatusCode::NOT_FOUND)) => {
                "check the API URL, the repository and the request's number, and that the token can see them"
            }
            _ => return error,
        };
        hinted(error.to_string(), advice)
    }

    /// The reason that an error's body gives, to follow a sentence.
    fn explanation(&self, body: &[u8]) -> String {
        let body: Value = serde_json::from_slice(body).unwrap_or_default();
        let keys = ["message", "error_description", "error"];
        match keys.into_iter().find_map(|key| body.get(key)) {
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

fn api_url(text: &str, allows_http: bool) -> anyhow::Result<Url> {
    let url = http::web_url(text)?;
    if allows_http || http::is_private(&url) {
        return Ok(url);
    }
    Err(hinted(
        "over plain http, anyone on the network could read the token and forge a review",
        format!("use https, or set {HTTP_VARIABLE}=true if you trust that network"),
    ))
}

fn classify(status: StatusCode, headers: &HeaderMap, message: String) -> anyhow::Error {
    let pause = asked_pause(headers, Timestamp::now());
    // GitHub reports most rate limits with the status that also means "not allowed".
    let is_rate_limit = status == StatusCode::TOO_MANY_REQUESTS
        || (status == StatusCode::FORBIDDEN
            && (pause.is_some() || message.to_lowercase().contains("rate limit")));
    if is_rate_limit {
        Fault::Passing(message, pause.or(Some(RATE_LIMIT_PAUSE))).into()
    } else if status.is_server_error() || status == StatusCode::REQUEST_TIMEOUT {
        Fault::Passing(message, pause).into()
    } else if status.is_redirection() {
        hinted(
            message,
            "a redirect is not followed with a token; check the API URL, and whether the repository has moved",
        )
    } else {
        Fault::Refusal(message, status).into()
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

    #[test]
    fn plain_http_has_to_be_asked_for_and_allows_nothing_else() {
        let plain = "http://git.example.com/api/v4";
        assert!(api_url(plain, false).is_err());
        assert_eq!(api_url(plain, true).unwrap().as_str(), plain);
        for url in ["ftp://git.example.com", "http://me:secret@git.example.com"] {
            assert!(api_url(url, true).is_err(), "{url}");
        }
    }

    #[test]
    fn the_pause_is_the_one_that_the_host_asks_for() {
        let now = Timestamp::from_second(1000).unwrap();
        for (lines, seconds) in [
            ("retry-after=7", Some(7)),
            ("x-ratelimit-remaining=0 x-ratelimit-reset=1030", Some(30)),
            ("ratelimit-remaining=0 ratelimit-reset=900", Some(1)),
            ("x-ratelimit-remaining=9 x-ratelimit-reset=1030", None),
        ] {
            let mut headers = HeaderMap::new();
            for (name, value) in lines.split(' ').filter_map(|it| it.split_once('=')) {
                headers.insert(name, HeaderValue::from_static(value));
            }
            let pause = asked_pause(&headers, now);
            assert_eq!(pause, seconds.map(Duration::from_secs), "{lines}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_rate_limit_without_headers_is_given_a_minute() {
        let (start, mut attempts) = (tokio::time::Instant::now(), 0);
        let outcome: anyhow::Result<()> = retrying(async || {
            attempts += 1;
            let message = "You have exceeded a secondary rate limit".to_owned();
            Err(classify(StatusCode::FORBIDDEN, &HeaderMap::new(), message))
        })
        .await;
        assert!(outcome.unwrap_err().to_string().contains("gave up"));
        assert_eq!((attempts, start.elapsed().as_secs()), (6, 300));
    }
}
