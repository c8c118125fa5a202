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

const PLAN_AGAIN: &str = "make a new one with `renewctl plan --out FILE`";

#[derive(Serialize)]
struct Sealed<'a> {
    #[serde(flatten)]
    plan: &'a Plan,
    checksum: String,
}

pub fn write(plan: &Plan) -> anyhow::Result<String> {
    let checksum = checksum(serde_json::to_value(plan)?);
    Ok(text::to_json(&Sealed { plan, checksum })?)
}

pub fn read(bytes: &[u8]) -> anyhow::Result<Plan> {
    let mut document: Value =
        serde_json::from_str(&text::decode(bytes)?.text).map_err(|error| {
            let what = if error.is_eof() {
                "it is cut short"
            } else {
                "it is not a saved plan"
            };
            hinted(format!("{what}: {error}"), PLAN_AGAIN)
        })?;
    let version = document.get("format_version").and_then(Value::as_u64);
    if let Some(version) = version.filter(|version| *version > u64::from(FORMAT_VERSION)) {
        return Err(hinted(
            format!(
                "it has format version {version}, from a newer renewctl; this one reads up to {FORMAT_VERSION}"
            ),
            "upgrade renewctl, or plan again with this version",
        ));
    }
    let recorded = document
        .as_object_mut()
        .and_then(|document| document.remove("checksum"));
    if version.is_none() || document.get("digest").is_none() {
        return Err(hinted("it is not a saved plan", PLAN_AGAIN));
    }
    let edited = || {
        hinted(
            "it has been edited or damaged since it was saved",
            PLAN_AGAIN,
        )
    };
    let plan = <Plan as serde::Deserialize>::deserialize(&document).map_err(|_| edited())?;
    if recorded != Some(Value::String(checksum(document))) || plan.digest != digest(&plan) {
        return Err(edited());
    }
    Ok(plan)
}

/// Over the JSON and not the types, so that it holds for files from before a key was added.
fn checksum(mut document: Value) -> String {
    document.sort_all_objects();
    hex::encode(Sha256::digest(document.to_string()))
}
