//! Carries one request to a gateway and brings back what came.

use reqwest::header::HeaderMap;
use reqwest::{StatusCode, Url};

use super::{Endpoint, ErrorKind};
use crate::http;

/// The vendor sends no more than this.
const MAX_REPLY_BYTES: usize = 50 << 20;

pub enum Transport {
    Http(reqwest::Client),
    /// No sockets, so that a simulation can run on a virtual clock.
    #[cfg(test)]
    InProcess(Handler),
}

#[cfg(test)]
pub type Handler = Box<
    dyn Fn(HeaderMap, String) -> futures_util::future::LocalBoxFuture<'static, Option<RawReply>>,
>;

pub type RawReply = (StatusCode, HeaderMap, Vec<u8>);

impl Transport {
    pub fn http(endpoint: &Endpoint) -> anyhow::Result<Self> {
        http::client(endpoint.uses_tls()).map(Self::Http)
    }

    pub(super) async fn post(
        &self,
        url: Url,
        headers: HeaderMap,
        body: String,
    ) -> Result<RawReply, (ErrorKind, String)> {
        match self {
            Self::Http(client) => {
                let response = client
                    .post(url)
                    .headers(headers)
                    .body(body)
                    .send()
                    .await
                    .map_err(fault)?;
                let (status, headers) = (response.status(), response.headers().clone());
                let body = http::body_up_to(response, MAX_REPLY_BYTES)
                    .await
                    .map_err(fault)?;
                let too_large = || {
                    (
                        ErrorKind::Garbled,
                        format!("the reply is larger than {} MB", MAX_REPLY_BYTES >> 20),
                    )
                };
                Ok((status, headers, body.ok_or_else(too_large)?))
            }
            #[cfg(test)]
            Self::InProcess(handler) => handler(headers, body)
                .await
                .ok_or_else(|| (ErrorKind::Unclear, "connection lost".to_owned())),
        }
    }
}

fn fault(error: reqwest::Error) -> (ErrorKind, String) {
    if error.is_connect() {
        (
            ErrorKind::Undelivered,
            format!("cannot connect: {}", http::root_cause(error)),
        )
    } else {
        (ErrorKind::Unclear, http::root_cause(error))
    }
}
