//! How renewctl speaks HTTP to any host that it sends a secret to.

use std::net::IpAddr;
use std::time::Duration;

use anyhow::Context;
use reqwest::{StatusCode, Url};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A client that never follows a redirect and never repeats a request by itself.
///
/// With `tls` it uses the system's certificates and proxy settings. Without, it uses no proxy,
/// which could read the request.
pub fn client(tls: bool) -> anyhow::Result<reqwest::Client> {
    let builder = reqwest::Client::builder()
        .user_agent(concat!("renewctl/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never());
    let builder = if tls {
        builder
    } else {
        builder.no_proxy().tls_certs_only([])
    };
    builder
        .build()
        .context("cannot set up HTTPS; are the system's CA certificates installed?")
}

/// Parses a URL that a secret may be sent to: `https`, or `http` on loopback.
pub fn private_url(text: &str) -> anyhow::Result<Url> {
    let url = web_url(text)?;
    anyhow::ensure!(
        is_private(&url),
        "plain http is for loopback only; use https"
    );
    Ok(url)
}

/// Whether nobody on the network can read a request to it.
pub fn is_private(url: &Url) -> bool {
    url.scheme() == "https" || is_loopback(url)
}

/// Parses an `https` or `http` URL that holds no password.
pub fn web_url(text: &str) -> anyhow::Result<Url> {
    let url = Url::parse(text.trim()).context("it is not a URL such as https://host")?;
    anyhow::ensure!(
        url.username().is_empty() && url.password().is_none(),
        "it must not hold a user name or password"
    );
    anyhow::ensure!(
        matches!(url.scheme(), "https" | "http"),
        "it must start with https://"
    );
    Ok(url)
}

pub fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|it: IpAddr| it.is_loopback())
}

/// Whether the status says that the host is down or overloaded.
pub fn is_outage(status: StatusCode) -> bool {
    status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS
}

/// Reads a reply's body, or gives `None` as soon as it is known to pass `max_bytes`.
pub async fn body_up_to(
    mut response: reqwest::Response,
    max_bytes: usize,
) -> reqwest::Result<Option<Vec<u8>>> {
    if response.content_length() > Some(max_bytes as u64) {
        return Ok(None);
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > max_bytes {
            return Ok(None);
        }
        body.extend_from_slice(&chunk);
    }
    Ok(Some(body))
}

/// The innermost cause of a transport fault. The outer ones only repeat the URL.
pub fn root_cause(error: reqwest::Error) -> String {
    let error = anyhow::Error::new(error.without_url());
    let cause = error.root_cause().to_string();
    // Neither library's error type can be reached from here, so their words have to tell.
    if error.chain().any(|e| e.to_string().starts_with("tunnel")) {
        format!("the proxy opened no tunnel ({cause})")
    } else if cause.contains("peer certificate") {
        format!("{cause}; if a proxy inspects TLS, add its CA to the system's or to SSL_CERT_FILE")
    } else {
        cause
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_for_loopback_only() {
        for url in [
            "http://127.0.0.1:9",
            "http://[::1]:9",
            "http://LOCALHOST",
            "https://example.com",
        ] {
            assert!(private_url(url).is_ok(), "{url}");
        }
        for url in [
            "http://example.com",
            "http://127.0.0.1.example.com",
            "http://localhost@example.com",
            "ftp://localhost",
            "localhost:9",
        ] {
            assert!(private_url(url).is_err(), "{url}");
        }
    }
}
