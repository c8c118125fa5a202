//! Reads replies leniently: any field may be null or absent, and a number may be a string.

use jiff::Timestamp;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::model::BILLING_OFFSET;

/// A string or a number as its text, so that no price passes through a float.
#[derive(Default)]
pub struct Scalar(String);

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let json = <&RawValue>::deserialize(deserializer)?.get();
        Ok(Self(match json.as_bytes().first() {
            // Only half of a surrogate pair fails here; a name is not worth losing the listing for.
            Some(b'"') => {
                serde_json::from_str(json).unwrap_or_else(|_| json.trim_matches('"').to_owned())
            }
            Some(b'n' | b'[' | b'{') => String::new(),
            _ => json.to_owned(),
        }))
    }
}

impl Scalar {
    /// Empty when null or absent.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn into_string(self) -> String {
        self.0
    }

    /// `None` when null, absent or empty.
    pub fn text(self) -> Option<String> {
        Some(self.0).filter(|text| !text.is_empty())
    }

    pub fn is_any_of(&self, values: &[&str]) -> bool {
        values
            .iter()
            .any(|value| value.eq_ignore_ascii_case(&self.0))
    }

    pub fn decimal(&self) -> Option<Decimal> {
        let text = self.0.trim();
        text.parse()
            .or_else(|_| Decimal::from_scientific(text))
            .ok()
    }

    pub fn integer<T: TryFrom<i64>>(&self) -> Option<T> {
        self.decimal()
            .filter(Decimal::is_integer)?
            .to_i64()?
            .try_into()
            .ok()
    }

    pub fn cents(&self) -> Option<Decimal> {
        self.decimal()?.checked_div(Decimal::ONE_HUNDRED)
    }

    /// A time without a zone is in China's. `None` also for `0000-00-00 00:00:00`, which means no time.
    pub fn time(&self) -> Option<Timestamp> {
        let text = self.0.trim();
        text.parse()
            .ok()
            .or_else(|| BILLING_OFFSET.to_timestamp(text.parse().ok()?).ok())
    }
}

/// A list without its nulls.
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = Option::<Vec<Option<T>>>::deserialize(deserializer)?;
        Ok(Self(items.into_iter().flatten().flatten().collect()))
    }
}

/// Declares a part of a reply. Its fields are in `PascalCase` there, and any may be missing.
macro_rules! reply {
    ($($(#[$meta:meta])* $visibility:vis struct $name:ident $fields:tt)*) => {$(
        #[derive(Default, serde::Deserialize)]
        #[serde(default, rename_all = "PascalCase")]
        $(#[$meta])*
        $visibility struct $name $fields
    )*};
}
pub(crate) use reply;

pub enum Envelope<T> {
    Success {
        request_id: String,
        content: T,
    },
    Failure {
        request_id: Option<String>,
        code: String,
        message: String,
    },
    /// The API's reply, but not in the shape that the action has.
    Misshapen {
        request_id: String,
        cause: String,
    },
    /// Not the API's reply at all.
    Foreign,
}

#[derive(Deserialize)]
struct Outer<T> {
    #[serde(rename = "Response")]
    response: T,
}

reply! {
    struct Status { request_id: Scalar, error: Option<Fault> }
    struct Fault { code: Scalar, message: Scalar }

    /// What any write's reply can say: its order, or a failure in spite of its success.
    pub struct WriteReply { instance_list: List<Fault>, failed_instance_ids: List<Fault>, count: Scalar, deal_name: Scalar, deal_id: Scalar }
}

pub fn open<T: DeserializeOwned>(body: &[u8]) -> Envelope<T> {
    let body = String::from_utf8_lossy(body);
    let body = body.trim_start_matches('\u{feff}');
    let Ok(Outer {
        response: Status { request_id, error },
    }) = serde_json::from_str(body)
    else {
        return Envelope::Foreign;
    };
    match (error, request_id.text()) {
        (Some(Fault { code, message }), request_id) => Envelope::Failure {
            request_id,
            code: code.into_string(),
            message: message.into_string(),
        },
        // Every field is optional, so without this any JSON would pass for an empty account.
        (None, None) => Envelope::Foreign,
        (None, Some(request_id)) => match serde_json::from_str(body) {
            Ok(Outer { response }) => Envelope::Success {
                request_id,
                content: response,
            },
            // The error's own text can quote the reply, and a reply can hold keys.
            Err(error) => Envelope::Misshapen {
                request_id,
                cause: format!(
                    "a field has an unexpected type at line {}, column {}",
                    error.line(),
                    error.column()
                ),
            },
        },
    }
}

impl WriteReply {
    pub fn deal(&self) -> Option<String> {
        let mut names = [&self.deal_name, &self.deal_id]
            .map(Scalar::as_str)
            .into_iter();
        names.find(|name| !name.is_empty()).map(str::to_owned)
    }

    /// The code and message of a failure inside a successful reply.
    pub fn refusal(self) -> Option<(String, String)> {
        let mut faults = (self.instance_list.0.into_iter()).chain(self.failed_instance_ids.0);
        if let Some(Fault { code, message }) = faults.next() {
            let code = code.text().unwrap_or_else(|| "(no code)".to_owned());
            return Some((
                code,
                message
                    .text()
                    .unwrap_or_else(|| "the reply lists it as failed".to_owned()),
            ));
        }
        (self.count.integer() == Some(0_i64)).then(|| {
            (
                "Count=0".to_owned(),
                "the call succeeded but set no instance".to_owned(),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scalar(json: &str) -> Scalar {
        serde_json::from_str(json).unwrap()
    }

    #[test]
    fn numbers_are_read_exactly_in_any_form() {
        for json in ["12", "12.0", "\"12\"", "\" 12.00\"", "1.2e1"] {
            assert_eq!(scalar(json).integer(), Some(12_u8), "{json}");
        }
        for json in ["null", "\"\"", "1.5", "1e999", "{}", "true", "-1"] {
            assert_eq!(scalar(json).integer::<u8>(), None, "{json}");
        }
        assert_eq!(
            scalar("90071992547409.93").decimal().unwrap().to_string(),
            "90071992547409.93"
        );
    }

    #[test]
    fn every_services_form_of_a_time_gives_the_same_instant() {
        for json in [
            r#""2025-07-06T15:59:59Z""#,
            r#""2025-07-06T15:59:59+00:00""#,
            r#""2025-07-06 23:59:59""#,
        ] {
            assert_eq!(
                scalar(json).time().unwrap().to_string(),
                "2025-07-06T15:59:59Z"
            );
        }
        assert_eq!(scalar(r#""0000-00-00 00:00:00""#).time(), None);
    }

    #[test]
    fn other_json_is_not_taken_for_an_empty_reply() {
        for body in ["{}", r#"{"Response":{}}"#, "<html>", ""] {
            assert!(
                matches!(open::<WriteReply>(body.as_bytes()), Envelope::Foreign),
                "{body}"
            );
        }
    }
}
