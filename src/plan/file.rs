//! A plan as JSON, with a checksum that shows any later edit.
//!
//! The checksum has no key. It catches accidents and hand edits, not someone who recomputes it.

use serde::Serialize;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::digest::digest;
use super::{FORMAT_VERSION, Plan};
use crate::hint::hinted;
use crate::text;

#[derive(Serialize)]
struct Sealed<'a> {
    #[serde(flatten)]
    plan: &'a Plan,
    checksum: String,
}

pub fn write(plan: &Plan) -> anyhow::Result<String> {
    let mut rest = plan.clone();
    rest.changes.clear();
    let changes = plan.changes.iter().map(serde_json::to_value);
    let checksum = checksum(serde_json::to_value(rest)?, changes)?;
    Ok(text::to_json(&Sealed { plan, checksum })?)
}

pub fn read(bytes: &[u8]) -> anyhow::Result<Plan> {
    let unusable = |why: &str| hinted(why, "make a new one with `renewctl plan --out FILE`");
    let mut document: Value = match serde_json::from_str(&text::decode(bytes)?.text) {
        Ok(document) => document,
        Err(error) if error.is_eof() => return Err(unusable(&format!("it is cut short: {error}"))),
        Err(error) => return Err(unusable(&format!("it is not a saved plan: {error}"))),
    };
    let version = document.get("format_version").and_then(Value::as_u64);
    if let Some(version) = version.filter(|version| *version > u64::from(FORMAT_VERSION)) {
        return Err(hinted(
            format!(
                "it has format version {version}, from a newer renewctl; this one reads up to {FORMAT_VERSION}"
            ),
            "upgrade renewctl, or plan again with this version",
        ));
    }
    let keys = document.as_object_mut();
    let recorded = keys.and_then(|keys| keys.remove("checksum"));
    if version.is_none() || document.get("digest").is_none() {
        return Err(unusable("it is not a saved plan"));
    }
    let edited = || unusable("it has been edited or damaged since it was saved");
    let plan = <Plan as serde::Deserialize>::deserialize(&document).map_err(|_| edited())?;
    let changes = document.get_mut("changes").and_then(Value::as_array_mut);
    let changes = changes.map(std::mem::take).unwrap_or_default();
    let actual = checksum(document, changes.into_iter().map(Ok))?;
    if recorded != Some(Value::String(actual)) || plan.digest != digest(&plan) {
        return Err(edited());
    }
    Ok(plan)
}

/// Over the JSON and not the types, so that it holds for files from before a key was added.
/// The changes come one by one, since thousands of them make a large tree.
fn checksum(
    rest: Value,
    changes: impl Iterator<Item = serde_json::Result<Value>>,
) -> serde_json::Result<String> {
    let mut hash = Sha256::new();
    for part in std::iter::once(Ok(rest)).chain(changes) {
        let mut part = part?;
        part.sort_all_objects();
        hash.update(serde_json::to_vec(&part)?);
    }
    Ok(hex::encode(hash.finalize()))
}
