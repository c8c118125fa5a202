//! Policies: settings for whatever matches.

use jiff::Timestamp;

use super::Settings;
use crate::diagnostic::{Diagnostic, Place};
use crate::model::{Instance, Kind};

pub struct Policy {
    pub name: String,
    /// The block's header.
    pub place: Place,
    /// An index into `Config::providers`.
    pub provider: usize,
    pub priority: i64,
    pub settings: Settings,
}

impl Policy {
    /// Whether `match` and `where` both hold. An error names the instance.
    pub fn matches(&self, _instance: &Instance, _now: Timestamp) -> Result<bool, Diagnostic> {
        Ok(false)
    }

    /// Whether any instance of this kind could match, so that it has to be read.
    pub fn may_match(&self, _kind: Kind) -> bool {
        true
    }

    /// Whether `match` or `where` could look at an instance's tags.
    pub fn reads_tags(&self) -> bool {
        true
    }
}
