//! Values as a table's cells show them.

pub fn or_dash(value: Option<impl ToString>) -> String {
    let text = value.map(|value| value.to_string());
    (text.filter(|text| !text.is_empty())).unwrap_or_else(|| "-".to_owned())
}

/// Billing's code without its `p_`, a spelling that filters and configs take too.
pub fn product_name(code: &str) -> String {
    or_dash(Some(code.strip_prefix("p_").unwrap_or(code)))
}
