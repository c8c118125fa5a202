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

    /// In any letter case.
    pub fn is(&self, value: &str) -> bool {
        value.eq_ignore_ascii_case(&self.0)
    }

    pub fn is_any_of(&self, values: &[&str]) -> bool {
        values.iter().any(|value| self.is(value))
    }

    pub fn decimal(&self) -> Option<Decimal> {
        let text = self.0.trim();
        text.parse()
            .or_else(|_| Decimal::from_scientific(text))
            .ok()
    }

    pub fn integer<T: TryFrom<i64>>(&self) -> Option<T> {
        let whole = self.decimal().filter(Decimal::is_integer)?;
        whole.to_i64()?.try_into().ok()
    }

    /// Many replies write 0 for a number that does not apply.
    pub fn positive<T: TryFrom<i64>>(&self) -> Option<T> {
        self.integer().filter(|n: &i64| *n > 0)?.try_into().ok()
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
pub struct List<T>(Vec<T>);

impl<T> List<T> {
    pub fn iter(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }
}

impl<T> IntoIterator for List<T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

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

reply! {
    pub struct Status { pub request_id: Scalar, pub error: Option<Fault> }
    pub struct Fault { pub code: Scalar, pub message: Scalar }

    /// What any write's reply can say: its order, or a failure in spite of its success.
    pub struct WriteReply { instance_list: List<Fault>, failed_instance_ids: List<Fault>, count: Scalar, deal_name: Scalar, deal_id: Scalar }
}

/// What is inside a reply's envelope.
pub fn open<T: DeserializeOwned>(body: &[u8]) -> serde_json::Result<T> {
    #[derive(Deserialize)]
    struct Envelope<T> {
        #[serde(rename = "Response")]
        response: T,
    }
    let body = String::from_utf8_lossy(body);
    serde_json::from_str(body.trim_start_matches('\u{feff}')).map(|it: Envelope<T>| it.response)
}

/// `None` when it is not the API's reply at all.
pub fn status(body: &[u8]) -> Option<Status> {
    let status: Status = open(body).ok()?;
    // Every field is optional, so without this any JSON would pass for an empty account.
    (status.error.is_some() || !status.request_id.0.is_empty()).then_some(status)
}

impl WriteReply {
    /// The order's number if there is one, or the code and message of a failure.
    pub fn outcome(self) -> Result<Option<String>, (String, String)> {
        let or = |text: Scalar, default: &str| text.text().unwrap_or_else(|| default.to_owned());
        let mut faults = (self.instance_list.into_iter()).chain(self.failed_instance_ids);
        if let Some(Fault { code, message }) = faults.next() {
            let message = or(message, "the reply lists it as failed");
            return Err((or(code, "(no code)"), message));
        }
        if self.count.integer() == Some(0_i64) {
            let message = "the call succeeded but set no instance";
            return Err(("Count=0".to_owned(), message.to_owned()));
        }
        Ok(self.deal_name.text().or(self.deal_id.text()))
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
        let long = "90071992547409.93";
        assert_eq!(scalar(long).decimal().unwrap().to_string(), long);
    }

    #[test]
    fn every_services_form_of_a_time_gives_the_same_instant() {
        for json in [
            r#""2025-07-06T15:59:59Z""#,
            r#""2025-07-06T15:59:59+00:00""#,
            r#""2025-07-06 23:59:59""#,
        ] {
            let time = scalar(json).time().unwrap();
            assert_eq!(time.to_string(), "2025-07-06T15:59:59Z");
        }
        assert_eq!(scalar(r#""0000-00-00 00:00:00""#).time(), None);
    }

    #[test]
    fn other_json_is_not_taken_for_an_empty_reply() {
        for body in ["{}", r#"{"Response":{}}"#, "<html>", ""] {
            assert!(status(body.as_bytes()).is_none(), "{body}");
        }
    }
}
