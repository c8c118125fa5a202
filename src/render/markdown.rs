//! Foreign text in Markdown.
//!
//! Backslashes do not stop GitHub and GitLab from making mentions, links and emoji of text after
//! they have parsed it. Both leave code spans alone, so that is where such text goes.

use super::pieces::{clipped, only_if};
use crate::text::{inert, with_separators};

/// Longer than any name or id that the cloud gives. With these, no row can fill a comment.
const MAX_CODE_CHARS: usize = 300;
const MAX_PROSE_CHARS: usize = 1000;

/// A code span that shows `text`. Nothing for blank text.
pub fn code(text: &str) -> String {
    // Other bots look for their own markers anywhere in a comment's source.
    let text = clipped(&inert(text), MAX_CODE_CHARS, "…").replace("<!--", "<\\u{21}--");
    if text.trim().is_empty() {
        return String::new();
    }
    let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run + 1);
    let needs_padding = text.starts_with(['`', ' ']) || text.ends_with(['`', ' ']);
    let padding = only_if(needs_padding, " ");
    format!("{fence}{padding}{text}{padding}{fence}")
}

/// A sentence with foreign parts: plain words stay text, and anything else becomes code.
pub fn prose(sentence: &str) -> String {
    let sentence = clipped(&inert(sentence), MAX_PROSE_CHARS, "…");
    let words = words(&sentence);
    let shown = words.iter().enumerate().map(|(index, &word)| {
        let (opening, rest) = word.split_at(usize::from(word.starts_with('(')));
        let core = rest.trim_end_matches([',', ';', ':', '.', ')']);
        let closing = rest.strip_prefix(core).unwrap_or_default();
        // `1.` at the start of a line would open a list.
        let opens_list = index == 0 && closing.starts_with(['.', ')']);
        let is_amount =
            closing.is_empty() && words.get(index + 1).is_some_and(|next| is_currency(next));
        if is_amount && is_number(core) && core.contains('.') {
            format!("{opening}{}", with_separators(core))
        } else if is_word(core) || (is_number(core) && !opens_list) {
            word.to_owned()
        } else if core.is_empty() {
            code(word)
        } else {
            format!("{opening}{}{closing}", code(unquoted(core)))
        }
    });
    shown.collect::<Vec<_>>().join(" ")
}

/// A command in backticks is one word.
fn words(sentence: &str) -> Vec<&str> {
    let (mut words, mut rest) = (Vec::new(), sentence.trim_start());
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('`').and_then(|inner| inner.find('`'));
        let quoted = quoted.map_or(0, |length| length + 2);
        let length = rest[quoted..].find(char::is_whitespace);
        let (word, after) = rest.split_at(length.map_or(rest.len(), |length| quoted + length));
        words.push(word);
        rest = after.trim_start();
    }
    words
}

fn is_currency(word: &str) -> bool {
    let name = word.trim_end_matches([',', ';', ':', '.', ')']);
    name.len() == 3 && name.bytes().all(|byte| byte.is_ascii_uppercase())
}

/// An instance.
pub fn named(id: &str, name: &str) -> String {
    format!("{} {}", code(id), code(name)).trim().to_owned()
}

/// The lines of one cell.
pub fn lines(lines: impl IntoIterator<Item = String>) -> String {
    let lines: Vec<String> = lines.into_iter().filter(|line| !line.is_empty()).collect();
    lines.join("<br>")
}

/// A row of a table. Each cell is Markdown already.
pub fn row(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    // Parsers disagree on a backslash before an escaped pipe, so that one is spelt out.
    let escaped = |cell: &str| cell.replace("\\|", "\\u{5c}|").replace('|', "\\|");
    let cells = cells.into_iter().map(|cell| escaped(cell.as_ref()));
    format!("| {} |\n", cells.collect::<Vec<_>>().join(" | "))
}

/// Letters, which cannot be a commit's id, perhaps joined by hyphens or an apostrophe.
fn is_word(text: &str) -> bool {
    let is_letters = |part: &str| !part.is_empty() && part.chars().all(char::is_alphabetic);
    text.split(['-', '\'']).all(is_letters) && !may_be_commit(text)
}

fn is_number(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    text.splitn(2, '.').all(is_digits) && !may_be_commit(text)
}

fn may_be_commit(text: &str) -> bool {
    text.len() >= 7 && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Our own messages put an attribute's name in backticks.
fn unquoted(word: &str) -> &str {
    let inner = word
        .strip_prefix('`')
        .and_then(|rest| rest.strip_suffix('`'));
    inner.filter(|inner| !inner.is_empty()).unwrap_or(word)
}

#[cfg(test)]
mod tests {
    use comrak::nodes::NodeValue;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The kinds of node that a GitHub-flavoured parser finds, its code spans, and its other text.
    fn parse(markdown: &str) -> (Vec<&'static str>, Vec<String>, String) {
        let mut options = comrak::Options::default();
        options.extension.table = true;
        options.extension.autolink = true;
        options.extension.strikethrough = true;
        options.extension.tasklist = true;
        options.extension.footnotes = true;
        options.extension.math_dollars = true;
        options.extension.math_code = true;
        let arena = comrak::Arena::new();
        let (mut kinds, mut spans, mut text) = (Vec::new(), Vec::new(), String::new());
        for node in comrak::parse_document(&arena, markdown, &options).descendants() {
            match &node.data.borrow().value {
                NodeValue::Code(span) => spans.push(span.literal.to_string()),
                NodeValue::Text(words) => text.push_str(words),
                other => kinds.push(other.xml_node_name()),
            }
        }
        (kinds, spans, text)
    }

    fn hostile() -> impl Strategy<Value = String> {
        let marks = [
            "`", "``", "|", "\\", " ", "\n", "\r", "\t", "*", "_", "~~", "$", "#1", "1", ".", ")",
            "(", ":", "-", ">", "[x]", "[^1]", "![a](b)", "\u{202e}", "\u{a0}",
        ];
        let html = ["<b>", "</details>", "<!--", "-->", "&amp;"];
        let links = ["@all", "a@b.cc", "www", "https://a.bc", "GH-1", "deadbeef"];
        let words = [":smile:", "/merge", "web", "订单"];
        let pieces = prop::sample::select([&marks[..], &html, &links, &words].concat());
        prop::collection::vec(pieces, 0..10).prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(6),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_name_stays_in_its_cell_and_reads_the_same(name in hostile()) {
            let table = row(["a", "b"]) + "|-|-|\n" + &row([code(&name), code("end")]);
            let (kinds, spans, text) = parse(&table);
            let [header, row] = ["table_header", "table_row"].map(|kind| [kind, "table_cell", "table_cell"]);
            prop_assert_eq!(kinds, [&["document", "table"][..], &header, &row].concat());
            prop_assert_eq!(text, "ab");
            let shown = inert(&name).replace("<!--", "<\\u{21}--").replace("\\|", "\\u{5c}|");
            let expected = [shown.as_str(), "end"].into_iter().filter(|span| !span.trim().is_empty());
            prop_assert_eq!(spans, expected.collect::<Vec<_>>());
        }

        #[test]
        fn a_sentence_is_only_words_and_code(sentence in hostile()) {
            let (kinds, _, text) = parse(&format!("- {} end\n", prose(&sentence)));
            prop_assert_eq!(kinds, ["document", "list", "item", "paragraph"]);
            let is_harmless = |c: char| c.is_alphanumeric() || " (),;:.-'".contains(c);
            prop_assert!(text.chars().all(is_harmless), "{}", text);
            for live in [":smile:", "GH-1"] {
                prop_assert!(!text.contains(live), "{}", text);
            }
        }
    }

    #[test]
    fn only_amounts_get_thousands_separators() {
        assert_eq!(
            prose("1234567.8901 CNY, (1000.00 USD), 999.00 USD, 1234.50 hours and 2026 USD"),
            "1,234,567.8901 CNY, (1,000.00 USD), 999.00 USD, 1234.50 hours and 2026 USD"
        );
    }

    #[test]
    fn our_own_sentences_read_well() {
        let advice = "run `renewctl apply --expect 12`, then wait";
        assert_eq!(prose(advice), advice);
        assert_eq!(
            prose("ins-r8hr2upy (web) needs `renewal`; it costs 600.00 USD."),
            "`ins-r8hr2upy` (web) needs `renewal`; it costs 600.00 USD."
        );
    }
}
