//! The hidden first line of our comments, which says what plan one shows.
//!
//! Foreign text in it is escaped, so that it cannot end the line. Its checksum covers the whole
//! comment but has no key: it shows an edit by hand, not one by someone who recomputes it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{Likeness, Record};
use crate::plan::{Change, Plan};

const FORMAT_VERSION: u64 = 2;
const CLOSING: &str = " -->";

/// Which of a repository's plans a comment is about.
pub struct Subject {
    pub directory: String,
    pub label: Option<String>,
}

impl Subject {
    /// How every comment of a kind starts, in every format version.
    fn opening_of(&self, kind: &str) -> String {
        let mut hash = Sha256::new_with_prefix(&self.directory);
        if let Some(label) = &self.label {
            hash.update(format!("\0{label}"));
        }
        let key = hex::encode(hash.finalize().split_at(8).0);
        format!("<!-- renewctl:{kind}:{key} ")
    }

    pub(super) fn opening(&self) -> String {
        self.opening_of("plan")
    }

    /// A comment that only tells of something, and is never read back.
    pub fn notice(&self, text: &str) -> String {
        format!("{}-->\n{}", self.opening_of("notice"), text.trim_end())
    }
}

impl std::fmt::Display for Subject {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the directory {:?}", self.directory)?;
        (self.label.iter()).try_for_each(|label| write!(f, " with the label {label:?}"))
    }
}

/// What `apply --reviewed` needs to know of the plan in a comment.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub commit: Option<String>,
    /// `None` when the comment shows an error in place of a plan.
    pub digest: Option<String>,
    pub sandbox: bool,
    pub over_limit: bool,
    /// The changes that have a row. The first release recorded none.
    pub shown: Option<Record>,
    /// Some change has no row.
    #[serde(default)]
    pub is_cut: bool,
    /// When reviewers were last told that the plan for this commit got dearer or riskier.
    pub raised_at: Option<Timestamp>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Unreadable {
    Edited,
    NewerFormat,
}

impl Stamp {
    /// How a change of `plan` compares with what the comment showed.
    pub fn compare(&self, plan: &Plan, change: &Change) -> Likeness {
        match &self.shown {
            _ if self.sandbox != plan.sandbox => Likeness::Absent,
            Some(shown) => shown.compare(change),
            None if self.is_of(plan) && !self.is_cut => Likeness::Same,
            None => Likeness::Absent,
        }
    }

    pub fn is_of(&self, plan: &Plan) -> bool {
        self.digest.as_ref() == Some(&plan.digest)
    }

    /// The comment: the marker, and then `text`.
    pub fn seal(&self, subject: &Subject, text: &str) -> String {
        // A reader of format 1 skips the keys that it does not know, and must not skip these.
        let is_beyond_1 = self.digest.is_none() || self.raised_at.is_some();
        let mut record = json!(self);
        record["format_version"] = (if is_beyond_1 { FORMAT_VERSION } else { 1 }).into();
        let record = (record.to_string().replace('<', "\\u003c")).replace('>', "\\u003e");
        let fields = format!("{}{record}", subject.opening());
        let checksum = checksum(&fields, text);
        format!("{fields} {checksum}{CLOSING}\n{}", text.trim_end())
    }

    pub(super) fn read(comment: &str, subject: &Subject) -> Result<Self, Unreadable> {
        let (stamp, is_intact) = Self::read_marker(comment, subject)?;
        is_intact.then_some(stamp).ok_or(Unreadable::Edited)
    }

    /// With whether the comment is as it was written.
    pub(super) fn read_marker(
        comment: &str,
        subject: &Subject,
    ) -> Result<(Self, bool), Unreadable> {
        let comment = normalized(comment);
        let parts = || {
            let (line, text) = comment.split_once('\n')?;
            let (fields, recorded) = line.strip_suffix(CLOSING)?.rsplit_once(' ')?;
            let record: Value =
                serde_json::from_str(fields.strip_prefix(&subject.opening())?).ok()?;
            let version = record["format_version"].as_u64()?;
            Some((version, record, text, recorded == checksum(fields, text)))
        };
        let (version, record, text, is_intact) = parts().ok_or(Unreadable::Edited)?;
        if version > FORMAT_VERSION {
            return Err(Unreadable::NewerFormat);
        }
        let mut stamp = Self::deserialize(record).map_err(|_| Unreadable::Edited)?;
        if stamp.shown.is_none() {
            // Only the text tells. What is folded away is routine.
            let weighty = text.split("\n<details>").next().unwrap_or(text);
            stamp.is_cut = weighty.contains(" left out** to fit the size of a comment");
        }
        Ok((stamp, is_intact))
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

    fn at(directory: &str) -> Subject {
        Subject {
            directory: directory.to_owned(),
            label: None,
        }
    }

    fn stamp() -> Stamp {
        Stamp {
            commit: Some("c".repeat(40)),
            digest: Some("d".repeat(64)),
            ..Stamp::default()
        }
    }

    #[test]
    fn a_comment_of_format_1_is_read_however_its_lines_end() {
        let unix = FIXTURE.replace("\r\n", "\n");
        for comment in [&unix, unix.trim_end(), &unix.replace('\n', "\r\n")] {
            assert_eq!(Stamp::read(comment, &at("infra")), Ok(stamp()));
        }
    }

    #[test]
    fn an_edit_anywhere_shows() {
        let comment = normalized(FIXTURE);
        for (place, old) in comment.char_indices() {
            let mut edited = comment.clone();
            let new = if old == '0' { "1" } else { "0" };
            edited.replace_range(place..place + old.len_utf8(), new);
            assert!(Stamp::read(&edited, &at("infra")).is_err(), "{edited}");
        }
        assert_eq!(Stamp::read(FIXTURE, &at("other")), Err(Unreadable::Edited));
    }

    #[test]
    fn a_newer_format_is_not_taken_for_an_edit() {
        let newer = FIXTURE.replace("\"format_version\":1", "\"format_version\":3");
        let read = Stamp::read(&newer, &at("infra"));
        assert_eq!(read, Err(Unreadable::NewerFormat));
    }

    #[test]
    fn no_text_can_close_the_marker() {
        let forged = Stamp {
            commit: Some("abcdef0 --> @all\n<!--".into()),
            ..stamp()
        };
        let comment = forged.seal(&at("a --> b"), "text");
        let counts = ["<!--", "-->", "\n"].map(|part| comment.matches(part).count());
        assert_eq!(counts, [1; 3]);
        assert_eq!(Stamp::read(&comment, &at("a --> b")), Ok(forged));
    }

    #[test]
    fn format_2_is_for_what_a_reader_of_format_1_would_get_wrong() {
        let raised = Stamp {
            raised_at: Some(Timestamp::UNIX_EPOCH),
            ..stamp()
        };
        for (stamp, version) in [(stamp(), 1), (raised, 2), (Stamp::default(), 2)] {
            let comment = stamp.seal(&at("."), "text");
            assert!(comment.contains(&format!("\"format_version\":{version}")));
        }
    }
}
