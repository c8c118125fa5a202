//! Values to and from JSON, with numbers kept exact.

use std::collections::HashMap;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde::ser::{Error, Serialize, Serializer};
use serde_json::value::RawValue;

use super::budget::check_size;
use super::fault::{Fault, Outcome};
use super::limits::{ELEMENT_BYTES, NESTING};
use super::{Number, Value};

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

/// How many repeated keys are reported.
const REPEATS: usize = 20;

/// The value, and a warning for each key that an object has twice.
pub fn from_json(text: &str) -> Outcome<(Value, Vec<Fault>)> {
    let raw = serde_json::from_str(text)
        .map_err(|error| Fault::new(format!("this is not JSON: {error}")))?;
    let mut repeats = Vec::new();
    let value = read(raw, 0, &mut repeats)?;
    let line = |part: &RawValue| {
        let offset = part.get().as_ptr().addr() - text.as_ptr().addr();
        text[..offset].matches('\n').count() + 1
    };
    let doubts = repeats.iter().take(REPEATS).map(|(key, first, last)| {
        Fault::written_twice(key).within(format_args!("lines {} and {}", line(first), line(last)))
    });
    Ok((value, doubts.collect()))
}

/// A key, with its earlier value and its later one.
type Repeat<'a> = (String, &'a RawValue, &'a RawValue);

/// Reads an object's members as they are written, repeats and all.
struct Members;

impl<'a> Visitor<'a> for Members {
    type Value = Vec<(String, &'a RawValue)>;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

/// One level at a time, since only a raw value keeps all the digits of a number.
fn read<'a>(raw: &'a RawValue, depth: usize, repeats: &mut Vec<Repeat<'a>>) -> Outcome<Value> {
    if depth > NESTING {
        let message = format!("this JSON is nested deeper than the limit of {NESTING} levels");
        return Err(Fault::limit(message));
    }
    let text = raw.get();
    let refused = |error| Fault::unsupported(format!("cannot read this JSON: {error}"));
    Ok(match text.as_bytes().first() {
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(text).map_err(refused)?;
            check_size(items.len() * ELEMENT_BYTES)?;
            let items = items.into_iter().map(|item| read(item, depth + 1, repeats));
            Value::tuple(items.collect::<Outcome<_>>()?)
        }
        Some(b'{') => {
            let mut json = serde_json::Deserializer::from_str(text);
            let items = json.deserialize_map(Members).map_err(refused)?;
            let mut last = HashMap::new();
            for (key, item) in &items {
                if let Some(first) = last.insert(key, *item) {
                    repeats.push((key.clone(), first, *item));
                }
            }
            let items = (items.iter())
                .filter(|(key, item)| last.get(key).is_some_and(|it| std::ptr::eq(*it, *item)))
                .map(|(key, item)| Ok((Value::key(key), read(item, depth + 1, repeats)?)));
            Value::object(items.collect::<Outcome<_>>()?)
        }
        Some(b'"') => Value::from(serde_json::from_str::<String>(text).map_err(refused)?),
        Some(b'n') => Value::NULL,
        Some(b't' | b'f') => Value::Bool(text == "true"),
        _ => Value::Number(Number::parse(text)?),
    })
}
