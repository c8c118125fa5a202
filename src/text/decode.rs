//! Bytes as people save them, to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, GB18030, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

#[derive(Debug)]
pub struct Decoded {
    /// The content with no byte-order mark and with LF line ends.
    pub text: String,
    /// The legacy encoding that was assumed, which deserves a warning.
    pub guessed: Option<&'static str>,
}

/// How an .xlsx and an .xls start.
const WORKBOOKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

/// Decodes a file by its byte-order mark, else as UTF-16, UTF-8, GB18030 or Windows-1252.
pub fn decode(bytes: &[u8]) -> anyhow::Result<Decoded> {
    anyhow::ensure!(
        !WORKBOOKS.iter().any(|start| bytes.starts_with(start)),
        "it is an Excel workbook or another archive, not text; in Excel, save it as \"CSV UTF-8\""
    );
    let (encoding, text) = exact_text(bytes)?;
    let guessed = [(GB18030, "GB18030"), (WINDOWS_1252, "Windows-1252")]
        .into_iter()
        .find_map(|(legacy, name)| (legacy == encoding).then_some(name));
    anyhow::ensure!(!text.contains('\0'), "it is not text; save it as UTF-8");
    let text = text.trim_start_matches('\u{feff}');
    Ok(Decoded {
        text: text.replace("\r\n", "\n").replace('\r', "\n"),
        guessed,
    })
}

/// The encoding, and the text with its byte-order mark and line ends as they are.
pub(super) fn exact_text(bytes: &[u8]) -> anyhow::Result<(&'static Encoding, Cow<'_, str>)> {
    let strictly = |encoding: &'static Encoding| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
        Some((encoding, text))
    };
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    if let Some(encoding) = marked.or_else(|| unmarked_utf16(bytes)) {
        let name = encoding.name();
        return strictly(encoding)
            .ok_or_else(|| anyhow::anyhow!("it starts as {name} but holds bytes that are not"));
    }
    let western = || WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let exact = strictly(UTF_8).or_else(|| strictly(GB18030));
    Ok(exact.unwrap_or_else(|| (WINDOWS_1252, western())))
}

/// In Unicode's composed form, which a config's strings have and the cloud's need not.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// Some Chinese text in GBK is valid UTF-8 too, and then spells a jumble of alphabets and rare
/// letters. Gives the first such word as UTF-8 has it, and as GBK has it.
pub fn gbk_lookalike(bytes: &[u8]) -> Option<(&str, String)> {
    // Both bytes of a common Chinese character are over 0xA0, and a third would leave the pairs.
    let is_paired = |byte: &u8| byte.is_ascii() || (0xa1..0xe0).contains(byte);
    let text = str::from_utf8(bytes)
        .ok()
        .filter(|_| bytes.iter().all(is_paired))?;
    let alphabet = |c: char| match u32::from(c) {
        0xa1..=0x17f | 0x1a0..=0x1a1 | 0x1af..=0x1b0 | 0x323..=0x328 => Some("Latin"),
        0x386..=0x3ce => Some("Greek"),
        0x400..=0x45f => Some("Cyrillic"),
        0x531..=0x587 => Some("Armenian"),
        0x5d0..=0x5ea => Some("Hebrew"),
        0x621..=0x669 => Some("Arabic"),
        _ => None,
    };
    let word = text.split(|c: char| c.is_ascii()).find(|word| {
        let first = word.chars().next().and_then(alphabet);
        word.chars()
            .any(|c| first.is_none() || alphabet(c) != first)
    })?;
    Some((word, GB18030.decode(word.as_bytes()).0.into_owned()))
}

/// In UTF-16, the high half of each ASCII character is zero. A stray zero in other text is not enough.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(4096)];
    let zeros_from = |start| {
        let halves = sample.iter().skip(start).step_by(2);
        halves.filter(|byte| **byte == 0).count()
    };
    let (even, odd) = (zeros_from(0), zeros_from(1));
    let is_likely = bytes.len().is_multiple_of(2) && even.abs_diff(odd) > sample.len() / 16;
    is_likely.then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "name = \"订单\"\n";

    fn assert_reads(bytes: &[u8], text: &str, guessed: Option<&str>) {
        let decoded = decode(bytes).unwrap();
        assert_eq!((&*decoded.text, decoded.guessed), (text, guessed));
    }

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let windows = TEXT.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        for text in [&windows, &marked] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_reads(bytes, TEXT, None);
            }
        }
    }

    #[test]
    fn a_legacy_encoding_is_named() {
        assert_reads(&GB18030.encode(TEXT).0, TEXT, Some("GB18030"));
        assert_reads(b"caf\xe9\n", "café\n", Some("Windows-1252"));
    }

    #[test]
    fn gbk_that_is_valid_utf8_is_told_from_real_words() {
        for word in ["系统", "平台", "学校", "小时", "图片", "状态"] {
            let bytes = GB18030.encode(&format!("team = \"{word}\"")).0.into_owned();
            assert_eq!(gbk_lookalike(&bytes).unwrap().1, word);
        }
        for text in [
            "café ¥5 ±1°",
            "да",
            "5 μs",
            "系统",
            "\u{feff}ϵͳ",
            "Việt",
            "plain",
        ] {
            assert_eq!(gbk_lookalike(text.as_bytes()), None, "{text}");
        }
    }

    #[test]
    fn a_stray_zero_does_not_make_text_utf16() {
        assert!(decode(b"id,note\nins-r8hr2upy,web\0\n").is_err());
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(decode(b"PK\x03\x04\x00\x00\x00").is_err());
    }
}
