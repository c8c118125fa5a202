//! Pieces of config.

use serde_json::Value;

pub const AUTO: &str = r#"renewal = "auto""#;
pub const BUY: &str = "charge_type = \"prepaid\"\npurchase_months = 12\nrenewal = \"auto\"";

/// A resource of the type that the id implies, labelled with the id.
pub fn resource(id: &str, settings: &str) -> String {
    let kind = match id.split('-').next() {
        Some("ins") => "cvm_instance",
        Some("postgres") => "postgres_instance",
        _ => "subscription",
    };
    format!("resource \"{kind}\" \"{id}\" {{\nid = \"{id}\"\n{settings}\n}}\n")
}

/// A policy with an empty `match`.
pub fn policy_for_all(name: &str, settings: &str) -> String {
    format!("policy \"{name}\" {{\nmatch {{}}\n{settings}\n}}\n")
}

/// One key of each object in a JSON list.
pub fn column<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|entry| entry[key].as_str().unwrap())
        .collect()
}

/// A resource of the type that takes any product, labelled with the id.
pub fn instance(id: &str, settings: &str) -> String {
    format!("resource \"instance\" \"{id}\" {{\nid = \"{id}\"\n{settings}\n}}\n")
}

pub fn policy(name: &str, matcher: &str, settings: &str) -> String {
    format!("policy \"{name}\" {{\nmatch {{\n{matcher}\n}}\n{settings}\n}}\n")
}

pub const CHINA: &str = "provider \"tencentcloud\" {\nsite = \"china\"\n}\n";
