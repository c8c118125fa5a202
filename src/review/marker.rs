//! The hidden first line of our comment, which says what plan it shows.
//!
//! Only that line is ever read, and it holds no foreign text. Its checksum covers the whole comment
//! but has no key: it shows an edit by hand, not one by someone who recomputes it.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

const FORMAT_VERSION: u32 = 1;
const CLOSING: &str = " -->";

/// What `apply --reviewed` needs to know of the plan in a comment.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    pub commit: Option<String>,
    pub digest: String,
    pub sandbox: bool,
    pub over_limit: bool,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format_version: u32,
    #[serde(flatten)]
    content: T,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Unreadable {
    Edited,
    NewerFormat,
}

/// How every comment for a directory starts, in every format version.
pub fn opening(directory: &str) -> String {
    let key = hex::encode(Sha256::digest(directory).split_at(8).0);
    format!("<!-- renewctl:plan:{key} ")
}

impl Stamp {
    /// The comment: the marker, and the text that `render` fits into the bytes that are left.
    pub fn comment(
        &self,
        directory: &str,
        max_bytes: usize,
        render: impl FnOnce(usize) -> String,
    ) -> anyhow::Result<String> {
        // A plan file is foreign too, and these two go into the marker as they are.
        anyhow::ensure!(
            self.commit
                .iter()
                .chain([&self.digest])
                .all(|id| is_hash(id)),
            "the plan's commit or digest is not hexadecimal"
        );
        let record = serde_json::to_string(&Versioned {
            format_version: FORMAT_VERSION,
            content: self,
        })?;
        let fields = format!("{}{record}", opening(directory));
        let sealed = |text: &str| {
            let checksum = checksum(&fields, text);
            format!("{fields} {checksum}{CLOSING}\n{}", text.trim_end())
        };
        Ok(sealed(&render(max_bytes.saturating_sub(sealed("").len()))))
    }

    pub(super) fn read(comment: &str, directory: &str) -> Result<Self, Unreadable> {
        let comment = normalized(comment);
        let parts = || {
            let (line, text) = comment.split_once('\n')?;
            let (fields, recorded) = line.strip_suffix(CLOSING)?.rsplit_once(' ')?;
            let record: Versioned<serde_json::Value> =
                serde_json::from_str(fields.strip_prefix(&opening(directory))?).ok()?;
            Some((record, recorded == checksum(fields, text)))
        };
        match parts() {
            Some((record, _)) if record.format_version > FORMAT_VERSION => {
                Err(Unreadable::NewerFormat)
            }
            Some((record, true)) => {
                serde_json::from_value(record.content).map_err(|_| Unreadable::Edited)
            }
            _ => Err(Unreadable::Edited),
        }
    }
}

/// Without what a host may change as it stores a comment.
pub fn normalized(comment: &str) -> String {
    comment.trim_end().replace("\r\n", "\n")
}

fn checksum(fields: &str, text: &str) -> String {
    hex::encode(Sha256::digest(format!("{fields}\n{}", normalized(text))))
}

/// Whether it can be a commit's id or a digest.
pub fn is_hash(text: &str) -> bool {
    (7..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// A commit's id, for a message.
pub fn short(commit: &str) -> &str {
    commit.get(..12).unwrap_or(commit)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIXTURE: &str = include_str!("../../tests/fixtures/comment-v1.md");

    fn stamp() -> Stamp {
        Stamp {
            commit: Some("c".repeat(40)),
            digest: "d".repeat(64),
            sandbox: false,
            over_limit: false,
        }
    }

    #[test]
    fn a_comment_of_format_1_is_read_however_its_lines_end() {
        let unix = FIXTURE.replace("\r\n", "\n");
        for comment in [&unix, unix.trim_end(), &unix.replace('\n', "\r\n")] {
            assert_eq!(Stamp::read(comment, "infra"), Ok(stamp()));
        }
    }

    #[test]
    fn an_edit_anywhere_shows() {
        let comment = normalized(FIXTURE);
        for (at, old) in comment.char_indices() {
            let mut edited = comment.clone();
            edited.replace_range(at..at + old.len_utf8(), if old == '0' { "1" } else { "0" });
            assert!(Stamp::read(&edited, "infra").is_err(), "{edited}");
        }
        assert_eq!(Stamp::read(FIXTURE, "other"), Err(Unreadable::Edited));
    }

    #[test]
    fn a_newer_format_is_not_taken_for_an_edit() {
        let newer = FIXTURE.replace("\"format_version\":1", "\"format_version\":2");
        assert_eq!(Stamp::read(&newer, "infra"), Err(Unreadable::NewerFormat));
    }

    #[test]
    fn the_text_gets_exactly_the_room_that_is_left() {
        let comment = stamp().comment("a --> b", 1000, |room| "x".repeat(room));
        let comment = comment.unwrap();
        assert_eq!((comment.len(), comment.matches("-->").count()), (1000, 1));
        assert_eq!(Stamp::read(&comment, "a --> b"), Ok(stamp()));
    }

    #[test]
    fn a_commit_cannot_close_the_marker() {
        let forged = Stamp {
            commit: Some("abcdef0 --> @all".into()),
            ..stamp()
        };
        assert!(forged.comment(".", 1000, |_| String::new()).is_err());
    }
}
