//! Text back to bytes, in the form that its file had.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::decode::exact_text;

/// `text` with the encoding, byte-order mark and line ends of `original`.
pub fn encode_like(text: &str, original: &[u8]) -> anyhow::Result<Vec<u8>> {
    let (encoding, old) = exact_text(original)?;
    // If the encoding was guessed wrongly, the user's bytes must survive the guess.
    anyhow::ensure!(
        encode(&old, encoding) == original,
        "writing it as {} would change its characters; save it as UTF-8",
        encoding.name()
    );
    let mark = if old.starts_with('\u{feff}') {
        "\u{feff}"
    } else {
        ""
    };
    let has_crlf = old
        .split_once('\n')
        .is_some_and(|(line, _)| line.ends_with('\r'));
    let text = text.replace('\n', if has_crlf { "\r\n" } else { "\n" });
    Ok(encode(&[mark, &text].concat(), encoding))
}

fn encode(text: &str, encoding: &'static Encoding) -> Vec<u8> {
    if encoding == UTF_16LE {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else if encoding == UTF_16BE {
        text.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else {
        encoding.encode(text).0.into_owned()
    }
}
