//! Words for people to read.

use std::borrow::Cow;

/// Whether a terminal would obey the character, or reorder the text around it.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Indented JSON with a final newline, safe to show in a terminal or a CI log.
pub fn to_json(document: &impl serde::Serialize) -> serde_json::Result<String> {
    let json = serde_json::to_string_pretty(document)? + "\n";
    if json.is_ascii() && !json.contains('\u{7f}') && !json.contains("##") {
        return Ok(json);
    }
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        // JSON escapes only the ASCII controls; these others can occur only inside its strings.
        if (c >= '\u{7f}' && is_active(c)) || (c == '#' && safe.ends_with('#')) {
            safe.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            safe.push(c);
        }
    }
    Ok(safe)
}

/// Spells out what a terminal would obey or reorder, so that foreign text stays on its line.
pub fn inert(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return defused(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_active(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    Cow::Owned(defused(&shown).into_owned())
}

/// CI runners obey `##[command]` and `##vso[command]` anywhere in a line. The length is kept.
///
/// GitHub's other form, `::command`, counts only at the start of a line, where no foreign text is.
pub fn defused(text: &str) -> Cow<'_, str> {
    if text.contains("##") {
        text.replace("##[", "# [")
            .replace("##vso[", "# vso[")
            .into()
    } else {
        text.into()
    }
}

/// `1 change`, `2 changes`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `a, b and 3 more`.
pub fn first_few<'a>(items: impl IntoIterator<Item = &'a str>, most: usize) -> String {
    let mut items = items.into_iter();
    let named = Vec::from_iter(items.by_ref().take(most)).join(", ");
    match items.count() {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}

/// `-12,000.50` for `-12000.50`.
pub fn with_separators(number: &str) -> String {
    let units = number.find('.').unwrap_or(number.len());
    let mut grouped = String::new();
    for (position, c) in number.char_indices() {
        grouped.push(c);
        let to_come = units.saturating_sub(position + 1);
        if c.is_ascii_digit() && to_come > 0 && to_come.is_multiple_of(3) {
            grouped.push(',');
        }
    }
    grouped
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let allowed = (word.chars().count() / 3).clamp(1, 4);
    let distance = |candidate: &str| strsim::osa_distance(&word, &candidate.to_lowercase());
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 4 * allowed)
        .map(|candidate| (distance(candidate), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_line_breaks_are_spelt_out() {
        assert_eq!(
            inert("a\x1b[2J\n\u{202e}订单"),
            "a\\u{1b}[2J\\n\\u{202e}订单"
        );
    }

    #[test]
    fn a_ci_runner_finds_no_command() {
        let name = "a ###[add-mask]600 ##vso[task.complete]";
        assert_eq!(inert(name), "a ## [add-mask]600 # vso[task.complete]");
        let json = to_json(&name).unwrap();
        assert!(!json.contains("##"), "{json}");
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), name);
    }

    #[test]
    fn only_a_close_name_is_suggested() {
        assert_eq!(nearest("renwal", ["region", "renewal"]), Some("renewal"));
        assert_eq!(nearest("colour", ["region", "renewal"]), None);
    }
}
