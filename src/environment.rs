//! Environment variables, however a shell or a CI's settings page has padded them.

/// `None` when it is unset or empty.
pub fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?;
    Some(bare(&value.to_string_lossy()).to_owned()).filter(|value| !value.is_empty())
}

/// The first of `names` that has a value, with that value.
pub fn first_of(names: &[&'static str]) -> Option<(&'static str, String)> {
    names.iter().find_map(|name| Some((*name, variable(name)?)))
}

/// Whether a switch is on.
pub fn is_on(name: &str) -> bool {
    let is_off = |value: &str| ["false", "0", "no", "off"].contains(&value);
    variable(name).is_some_and(|value| !is_off(&value.to_ascii_lowercase()))
}

/// A value without what editors, shells and the clipboard put around it.
pub fn bare(text: &str) -> &str {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    let text = text.trim_matches(is_padding);
    ['"', '\'']
        .into_iter()
        .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
        .map_or(text, |quoted| quoted.trim_matches(is_padding))
}
