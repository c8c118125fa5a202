//! One attempt at one call: pace it, sign it, send it and read the envelope.

use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use reqwest::header::{DATE, HeaderMap, HeaderValue, InvalidHeaderValue};
use reqwest::{StatusCode, Url};
use secrecy::ExposeSecret;
use serde::de::DeserializeOwned;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use tokio::time::{Instant, timeout};

use super::action::Request;
use super::endpoint::host_of;
use super::key::Key;
use super::pacer::Pacer;
use super::wire::{self, Fault, Status};
use super::{ApiError, Endpoint, ErrorKind, Transport, signing};
use crate::http;
use crate::model::Site;
use crate::text::inert;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(20);
/// However little patience a run has, a request gets a fair chance.
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(5);
/// Requests in flight for one account, and so the connections that it needs.
const MAX_IN_FLIGHT: usize = 96;
/// So that a region which hangs leaves room for the others.
const MAX_IN_REGION: usize = 32;
/// A smaller difference from the gateway's clock cannot be why a signature was too old.
const SKEW_TOLERANCE: SignedDuration = SignedDuration::from_secs(60);

/// The way to one site's API for one account, whatever the key.
pub struct Gateway {
    site: Site,
    endpoint: Endpoint,
    transport: Transport,
    pacers: RefCell<HashMap<(String, String), Rc<Pacer>>>,
    in_flight: Semaphore,
    in_region: RefCell<HashMap<Option<String>, Arc<Semaphore>>>,
    patience: Cell<Option<Duration>>,
    last_reply: Cell<Instant>,
    /// How far the gateway's clock is ahead of ours.
    skew: Cell<SignedDuration>,
}

/// A request whose turn has come.
pub struct Slot<'a> {
    gateway: &'a Gateway,
    request: &'a Request,
    key: Option<Key>,
    url: Url,
    pacer: Rc<Pacer>,
    _in_flight: (Option<SemaphorePermit<'a>>, Option<OwnedSemaphorePermit>),
}

pub struct Reply<T> {
    pub request_id: String,
    pub content: T,
}

impl Gateway {
    pub fn new(site: Site, endpoint: Endpoint, transport: Transport) -> Self {
        Self {
            site,
            endpoint,
            transport,
            pacers: RefCell::default(),
            in_flight: Semaphore::new(MAX_IN_FLIGHT),
            in_region: RefCell::default(),
            patience: Cell::default(),
            last_reply: Cell::new(Instant::now()),
            skew: Cell::default(),
        }
    }

    pub fn site(&self) -> Site {
        self.site
    }

    /// Bounds how long any call waits for its reply, and how long it is tried again.
    pub fn set_patience(&self, patience: Duration) {
        self.patience.set(Some(patience));
    }

    pub(super) fn patience(&self) -> Option<Duration> {
        self.patience.get()
    }

    pub fn last_reply(&self) -> Instant {
        self.last_reply.get()
    }

    /// The time by the gateway's clock, as far as it is known.
    pub fn now(&self) -> Timestamp {
        let now = crate::clock::now();
        now.checked_add(self.skew.get()).unwrap_or(now)
    }

    /// How far this machine's clock was found to be behind, if it had to be corrected.
    pub fn clock_correction(&self) -> Option<SignedDuration> {
        Some(self.skew.get()).filter(|skew| !skew.is_zero())
    }

    /// Waits until `request` may go. The key is asked for only then, so that it is not stale after
    /// a long queue. Without a key, the request goes unsigned.
    pub(super) async fn admit<'a>(
        &'a self,
        request: &'a Request,
        key: impl Future<Output = Result<Option<Key>, ApiError>>,
    ) -> Result<Slot<'a>, ApiError> {
        let (action, region) = (request.action, request.region.as_deref());
        let url = (self.endpoint)
            .url(self.site, action.service.name, region, action.is_regional)
            .map_err(|error| ApiError::new(ErrorKind::Refused, request, format!("{error:#}")))?;
        let pacer = Rc::clone(
            self.pacers
                .borrow_mut()
                .entry((action.to_string(), host_of(&url)))
                .or_insert_with(|| Rc::new(Pacer::new(action.per_second))),
        );
        let region = Arc::clone(
            (self.in_region.borrow_mut().entry(request.region.clone()))
                .or_insert_with(|| Arc::new(Semaphore::new(MAX_IN_REGION))),
        );
        let in_region = region.acquire_owned().await;
        let (key, permit) = pacer
            .turn(async { (key.await, self.in_flight.acquire().await) })
            .await;
        Ok(Slot {
            gateway: self,
            request,
            key: key?,
            url,
            pacer,
            _in_flight: (permit.ok(), in_region.ok()),
        })
    }
}

impl Slot<'_> {
    /// Sends the request, once.
    pub async fn send<T: DeserializeOwned>(self) -> Result<Reply<T>, ApiError> {
        // The check against the vendor's description learns from this which fields are read.
        tracing::trace!("{} is read as {}", self.request.action, type_name::<T>());
        let started = Instant::now();
        let result = self.exchange().await.map_err(|mut error| {
            if let Some(key) = &self.key {
                error.message = key.redact(&error.message);
            }
            error
        });
        let (outcome, request_id) = match &result {
            Ok(reply) => ("ok", Some(reply.request_id.as_str())),
            Err(error) => (
                error.code.as_deref().unwrap_or(&error.message),
                error.request_id.as_deref(),
            ),
        };
        tracing::info!(
            "{} region={} time={}ms request_id={} {}",
            self.request.action,
            self.request.region.as_deref().unwrap_or("-"),
            started.elapsed().as_millis(),
            inert(request_id.unwrap_or("-")),
            inert(outcome),
        );
        result
    }

    async fn exchange<T: DeserializeOwned>(&self) -> Result<Reply<T>, ApiError> {
        let (gateway, host) = (self.gateway, host_of(&self.url));
        let signed_with_skew = gateway.skew.get();
        let headers = self.headers(&host).map_err(|_| {
            let message = "the key or token holds a character that cannot be sent";
            self.error(ErrorKind::Access, message)
        })?;
        let sent = (gateway.transport).post(self.url.clone(), headers, self.request.body.clone());
        let limit = gateway.patience().unwrap_or(REQUEST_TIMEOUT);
        let limit = limit.clamp(SHORTEST_TIMEOUT, REQUEST_TIMEOUT);
        let silence = || format!("no reply within {} s", limit.as_secs());
        let (status, headers, body) = (timeout(limit, sent).await)
            .unwrap_or_else(|_| Err((ErrorKind::Unclear, silence())))
            .map_err(|(kind, cause)| self.error(kind, format!("{host}: {cause}")))?;

        gateway.last_reply.set(Instant::now());
        let Status { request_id, error } =
            wire::status(&body).ok_or_else(|| self.foreign_reply(status, &host))?;
        if let Some(Fault { code, message }) = error {
            // Behind another status, an error code is not the API's last word on a write.
            let mut kind = if status.is_server_error() {
                ErrorKind::Unclear
            } else {
                ErrorKind::of(code.as_str())
            };
            if kind == ErrorKind::Throttled {
                self.pacer.throttled();
            } else if code.as_str() == "AuthFailure.SignatureExpire"
                && self.correct_clock(&headers, signed_with_skew)
            {
                kind = ErrorKind::Undelivered;
            }
            return Err(ApiError {
                code: Some(code.into_string()),
                request_id: request_id.text(),
                ..self.error(kind, message.into_string())
            });
        }
        match wire::open(&body) {
            Ok(content) if status.is_success() => Ok(Reply {
                request_id: request_id.into_string(),
                content,
            }),
            Ok(_) => Err(self.foreign_reply(status, &host)),
            // The error's own text can quote the reply, and a reply can hold keys.
            Err(error) => {
                let (line, column) = (error.line(), error.column());
                let message = format!(
                    "cannot read the reply from {host}: a field has an unexpected type at line {line}, column {column}"
                );
                Err(ApiError {
                    request_id: request_id.text(),
                    ..self.error(ErrorKind::Garbled, message)
                })
            }
        }
    }

    fn error(&self, kind: ErrorKind, message: impl Into<String>) -> ApiError {
        ApiError::new(kind, self.request, message)
    }

    fn headers(&self, host: &str) -> Result<HeaderMap, InvalidHeaderValue> {
        let (action, body) = (self.request.action, &self.request.body);
        let now = self.gateway.now();
        let authorization = match &self.key {
            Some(key) => signing::authorization(key, action.service.name, host, body, now),
            None => "SKIP".to_owned(),
        };
        let token = self.key.as_ref().and_then(|key| key.token.as_ref());
        let timestamp = now.as_second().to_string();
        let mut headers = HeaderMap::new();
        for (name, value) in [
            ("authorization", Some(authorization.as_str())),
            ("content-type", Some(signing::CONTENT_TYPE)),
            ("host", Some(host)),
            ("x-tc-action", Some(action.name)),
            ("x-tc-language", Some("en-US")),
            ("x-tc-region", self.request.region.as_deref()),
            ("x-tc-timestamp", Some(&timestamp)),
            ("x-tc-token", token.map(ExposeSecret::expose_secret)),
            ("x-tc-version", Some(action.service.version)),
        ] {
            if let Some(value) = value {
                let mut value = HeaderValue::from_str(value)?;
                value.set_sensitive(matches!(name, "authorization" | "x-tc-token"));
                headers.insert(name, value);
            }
        }
        Ok(headers)
    }

    /// Adopts the reply's clock. Says whether signing afresh can help.
    fn correct_clock(&self, headers: &HeaderMap, signed_with_skew: SignedDuration) -> bool {
        let parser = jiff::fmt::rfc2822::DateTimeParser::new().relaxed_weekday(true);
        let date = headers.get(DATE).map(HeaderValue::as_bytes);
        let Some(Ok(theirs)) = date.map(|date| parser.parse_timestamp(date)) else {
            return false;
        };
        let skew = SignedDuration::from_secs(theirs.as_second() - crate::clock::now().as_second());
        let is_news = (skew - signed_with_skew).abs() > SKEW_TOLERANCE;
        if is_news {
            self.gateway.skew.set(skew);
        }
        is_news
    }

    fn foreign_reply(&self, status: StatusCode, host: &str) -> ApiError {
        if status == StatusCode::TOO_MANY_REQUESTS {
            self.pacer.throttled();
        }
        let may_pass =
            status.is_success() || http::is_outage(status) || status == StatusCode::REQUEST_TIMEOUT;
        let kind = if may_pass {
            ErrorKind::Unclear
        } else {
            ErrorKind::Garbled
        };
        // The body is not shown: a proxy's page can echo the request's headers.
        let what = if status.is_redirection() {
            "a redirect, which a signed request never follows"
        } else {
            "something other than an API reply"
        };
        self.error(kind, format!("{host} answered HTTP {status} with {what}"))
            .with_hint("a proxy or gateway may be in the way; check HTTPS_PROXY and the endpoint")
    }
}
