//! Values to and from JSON, with numbers kept exact.

use std::collections::BTreeMap;

use serde::ser::{Error, Serialize, Serializer};
use serde_json::value::RawValue;

use super::fault::{Fault, Outcome};
use super::{Number, Value, limits};

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null(_) => serializer.serialize_none(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Number(number) => RawValue::from_string(number.to_string())
                .map_err(S::Error::custom)?
                .serialize(serializer),
            Self::String(text) => serializer.serialize_str(text),
            Self::Sequence(elements) => serializer.collect_seq(&elements.items),
            Self::Mapping(entries) => {
                serializer.collect_map(entries.items.iter().map(|(key, value)| (&**key, value)))
            }
        }
    }
}

/// On one line, and with the escapes that Terraform's `jsonencode` uses.
pub fn to_json(value: &Value) -> Outcome<String> {
    let mut json = serde_json::to_string(value).map_err(|error| Fault::new(error.to_string()))?;
    for c in ['<', '>', '&', '\u{2028}', '\u{2029}'] {
        json = json.replace(c, &format!("\\u{:04x}", u32::from(c)));
    }
    Ok(json)
}

pub fn from_json(text: &str) -> Outcome<Value> {
    let raw = serde_json::from_str(text)
        .map_err(|error| Fault::new(format!("this is not JSON: {error}")))?;
    read(raw, 0)
}

/// One level at a time, since only a raw value keeps all the digits of a number.
fn read(raw: &RawValue, depth: usize) -> Outcome<Value> {
    if depth > limits::NESTING {
        return Err(Fault::limit(format!(
            "this JSON is nested deeper than the limit of {} levels",
            limits::NESTING
        )));
    }
    let text = raw.get();
    let refused = |error| Fault::unsupported(format!("cannot read this JSON: {error}"));
    Ok(match text.as_bytes().first() {
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(text).map_err(refused)?;
            super::eval::Budget::check_size(items.len() * limits::ELEMENT_BYTES)?;
            Value::tuple(
                items
                    .into_iter()
                    .map(|item| read(item, depth + 1))
                    .collect::<Outcome<_>>()?,
            )
        }
        Some(b'{') => {
            let items: BTreeMap<String, &RawValue> = serde_json::from_str(text).map_err(refused)?;
            let items = items
                .into_iter()
                .map(|(key, item)| Ok((Value::key(&key), read(item, depth + 1)?)));
            Value::object(items.collect::<Outcome<_>>()?)
        }
        Some(b'"') => serde_json::from_str::<String>(text)
            .map_err(refused)?
            .into(),
        Some(b'n') => Value::NULL,
        Some(b't' | b'f') => Value::Bool(text == "true"),
        _ => Value::Number(Number::parse(text)?),
    })
}
