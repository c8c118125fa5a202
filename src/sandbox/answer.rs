//! What the caller gets, and when.

use std::time::Duration;

use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::account::Told;
use super::gateway::refuse;
use super::scenario::Effect;
use super::services::{Action, Reply};

/// Longer than any client waits.
const HANG: Duration = Duration::from_secs(3600);

pub type Response = (StatusCode, HeaderMap, Vec<u8>);

#[derive(Debug)]
pub struct Answer {
    pub request_id: String,
    pub delay: Duration,
    date: Timestamp,
    content: Content,
}

#[derive(Debug)]
enum Content {
    Api(Reply),
    Html(u16),
    Nothing,
}

impl Answer {
    pub fn new(request_id: String, reply: Reply, date: Timestamp, latency_ms: u32) -> Self {
        Self {
            request_id,
            delay: Duration::from_millis(latency_ms.into()),
            date,
            content: Content::Api(reply),
        }
    }

    pub fn suffer(&mut self, effect: &Effect, action: &Action, parameters: &Value) {
        match (effect, &mut self.content) {
            (Effect::LoseRequest | Effect::LoseReply, content) => *content = Content::Nothing,
            (Effect::Hang | Effect::HangAfter, content) => {
                *content = Content::Nothing;
                self.delay = HANG;
            }
            (Effect::Error(code) | Effect::ErrorAfter(code), content) => {
                *content =
                    Content::Api(refuse(code, "The sandbox's scenario asks for this error."));
            }
            (Effect::Http(status) | Effect::HttpAfter(status), content) => {
                *content = Content::Html(*status)
            }
            (Effect::DelayMs(ms), _) => self.delay += Duration::from_millis((*ms).into()),
            (Effect::NumbersAsStrings, Content::Api(Ok(reply))) => quote_numbers(reply),
            (Effect::RepeatToken, Content::Api(Ok(reply))) => {
                if let Some(name) = action.page_token
                    && let Some(token) = parameters.get(name)
                {
                    reply[name] = token.clone();
                }
            }
            _ => {}
        }
    }

    /// For the ledger, with the error code or HTTP status.
    pub fn told(&self) -> (Told, Option<String>) {
        match &self.content {
            Content::Api(Ok(_)) => (Told::Success, None),
            Content::Api(Err(refusal)) => (Told::Error, Some(refusal.code.clone())),
            Content::Html(status) => (Told::Http, Some(status.to_string())),
            Content::Nothing => (Told::Nothing, None),
        }
    }

    /// `None` when the connection is to be dropped.
    pub fn into_response(self) -> Option<Response> {
        let (status, content_type, body) = match self.content {
            Content::Api(reply) => {
                let mut reply = reply.unwrap_or_else(
                    |it| json!({"Error": {"Code": it.code, "Message": it.message}}),
                );
                reply["RequestId"] = self.request_id.into();
                let envelope = Value::from_iter([("Response", reply)]);
                let body = serde_json::to_vec(&envelope).ok()?;
                (StatusCode::OK, "application/json", body)
            }
            Content::Html(status) => {
                let status = StatusCode::from_u16(status).ok()?;
                let page = format!("<html><body><h1>{status}</h1></body></html>\n");
                (status, "text/html", page.into_bytes())
            }
            Content::Nothing => return None,
        };
        let date = self.date.strftime("%a, %d %b %Y %H:%M:%S GMT").to_string();
        let headers = HeaderMap::from_iter([
            (header::CONTENT_TYPE, HeaderValue::from_static(content_type)),
            (header::DATE, HeaderValue::try_from(date).ok()?),
        ]);
        Some((status, headers, body))
    }
}

fn quote_numbers(value: &mut Value) {
    match value {
        Value::Number(number) => *value = number.to_string().into(),
        Value::Array(items) => items.iter_mut().for_each(quote_numbers),
        Value::Object(fields) => fields.values_mut().for_each(quote_numbers),
        _ => {}
    }
}
