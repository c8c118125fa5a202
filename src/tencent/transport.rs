//! Carries one request to a gateway and brings back what came.

use reqwest::header::HeaderMap;
use reqwest::{RequestBuilder, StatusCode, Url};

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

type RawReply = (StatusCode, HeaderMap, Vec<u8>);
type Delivery = Result<RawReply, (ErrorKind, String)>;

impl Transport {
    pub fn http(endpoint: &Endpoint) -> anyhow::Result<Self> {
        http::client(endpoint.uses_tls()).map(Self::Http)
    }

    pub(super) async fn post(&self, url: Url, headers: HeaderMap, body: String) -> Delivery {
        match self {
            Self::Http(client) => exchange(client.post(url).headers(headers).body(body)).await,
            #[cfg(test)]
            Self::InProcess(handler) => handler(headers, body)
                .await
                .ok_or_else(|| (ErrorKind::Unclear, "connection lost".to_owned())),
        }
    }
}

async fn exchange(request: RequestBuilder) -> Delivery {
    let response = request.send().await.map_err(fault)?;
    let (status, headers) = (response.status(), response.headers().clone());
    let body = http::body_up_to(response, MAX_REPLY_BYTES).await;
    let body = body.map_err(fault)?.ok_or_else(|| {
        let cause = format!("the reply is larger than {} MB", MAX_REPLY_BYTES >> 20);
        (ErrorKind::Garbled, cause)
    })?;
    Ok((status, headers, body))
}

fn fault(error: reqwest::Error) -> (ErrorKind, String) {
    match (error.is_connect(), http::root_cause(error)) {
        (true, cause) => (ErrorKind::Undelivered, format!("cannot connect: {cause}")),
        (false, cause) => (ErrorKind::Unclear, cause),
    }
}
