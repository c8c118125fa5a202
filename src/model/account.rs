//! Where an account lives, and how to log in to it.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Site {
    #[default]
    International,
    China,
}

impl Site {
    pub const ALL: [Self; 2] = [Self::International, Self::China];

    pub fn name(self) -> &'static str {
        match self {
            Self::International => "international",
            Self::China => "china",
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let is_meant = |site: &Self| site.name().eq_ignore_ascii_case(text.trim());
        Self::ALL.into_iter().find(is_meant)
    }

    pub fn paying_in(currency: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.currency() == currency)
    }

    /// Where an account with this id seems to be. No source confirms the pattern.
    pub fn hinted_by(account_id: &str) -> Option<Self> {
        match account_id.as_bytes() {
            [b'1', rest @ ..] if rest.len() == 11 => Some(Self::China),
            [b'2', rest @ ..] if rest.len() == 11 => Some(Self::International),
            _ => None,
        }
    }

    pub fn currency(self) -> &'static str {
        match self {
            Self::International => "USD",
            Self::China => "CNY",
        }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Which keys to use for an account. It holds no key itself.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Login {
    pub site: Site,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub profile: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assume_role: Option<AssumeRole>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct AssumeRole {
    pub role_arn: String,
    pub session_name: Option<String>,
    pub external_id: Option<String>,
}
