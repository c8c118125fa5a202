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
use tokio::time::Instant;

use super::action::Request;
use super::credentials::Key;
use super::endpoint::host_of;
use super::pacer::Pacer;
use super::transport::RawReply;
use super::wire::{self, Envelope};
use super::{ApiError, Endpoint, ErrorKind, Transport, signing};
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
        let action = request.action;
        let url = self
            .endpoint
            .url(
                self.site,
                action.service.name,
                request.region.as_deref(),
                action.is_regional,
            )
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
        let host = host_of(&self.url);
        let signed_with_skew = self.gateway.skew.get();
        let headers = self.headers(&host).map_err(|_| {
            ApiError::new(
                ErrorKind::Access,
                self.request,
                "the key or token holds a character that cannot be sent",
            )
        })?;
        let sent =
            self.gateway
                .transport
                .post(self.url.clone(), headers, self.request.body.clone());
        let limit = (self.gateway.patience()).map_or(REQUEST_TIMEOUT, |it| {
            it.clamp(SHORTEST_TIMEOUT, REQUEST_TIMEOUT)
        });
        let (status, headers, body): RawReply = tokio::time::timeout(limit, sent)
            .await
            .unwrap_or_else(|_| {
                Err((
                    ErrorKind::Unclear,
                    format!("no reply within {} s", limit.as_secs()),
                ))
            })
            .map_err(|(kind, cause)| {
                ApiError::new(kind, self.request, format!("{host}: {cause}"))
            })?;

        self.gateway.last_reply.set(Instant::now());
        match wire::open(&body) {
            Envelope::Success {
                request_id,
                content,
            } if status.is_success() => Ok(Reply {
                request_id,
                content,
            }),
            // Behind another status, an error code is not the API's last word on a write.
            Envelope::Failure {
                request_id,
                code,
                message,
            } => {
                let mut kind = if status.is_server_error() {
                    ErrorKind::Unclear
                } else {
                    ErrorKind::of(&code)
                };
                if kind == ErrorKind::Throttled {
                    self.pacer.throttled();
                } else if code == "AuthFailure.SignatureExpire"
                    && self.correct_clock(&headers, signed_with_skew)
                {
                    kind = ErrorKind::Undelivered;
                }
                Err(ApiError {
                    code: Some(code),
                    request_id,
                    ..ApiError::new(kind, self.request, message)
                })
            }
            Envelope::Misshapen { request_id, cause } => Err(ApiError {
                request_id: Some(request_id),
                ..ApiError::new(
                    ErrorKind::Garbled,
                    self.request,
                    format!("cannot read the reply from {host}: {cause}"),
                )
            }),
            Envelope::Success { .. } | Envelope::Foreign => Err(self.foreign_reply(status, &host)),
        }
    }

    fn headers(&self, host: &str) -> Result<HeaderMap, InvalidHeaderValue> {
        let Request {
            action,
            region,
            body,
        } = self.request;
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
            ("x-tc-region", region.as_deref()),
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
        let Some(theirs) = headers
            .get(DATE)
            .and_then(|date| parser.parse_timestamp(date.as_bytes()).ok())
        else {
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
        let may_pass = status.is_success()
            || status.is_server_error()
            || matches!(
                status,
                StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS
            );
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
        ApiError {
            hints: vec![
                "a proxy or gateway may be in the way; check HTTPS_PROXY and the endpoint"
                    .to_owned(),
            ],
            ..ApiError::new(
                kind,
                self.request,
                format!("{host} answered HTTP {status} with {what}"),
            )
        }
    }
}
