//! What the costs are told apart by.

use std::fmt;
use std::str::FromStr;

use crate::model::Instance;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Breakdown {
    #[default]
    Product,
    Project,
    Tag(String),
}

impl Breakdown {
    /// Empty for an instance that has none.
    pub fn group<'a>(&self, instance: &'a Instance) -> &'a str {
        match self {
            Self::Product => instance.product(),
            Self::Project => instance.project.as_deref().unwrap_or_default(),
            Self::Tag(key) => instance.tags.get(key).map_or("", String::as_str),
        }
    }
}

impl FromStr for Breakdown {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (word, key) = text.split_once(':').unwrap_or((text, ""));
        match (word.trim().to_ascii_lowercase().as_str(), key.trim()) {
            ("product", "") => Ok(Self::Product),
            ("project", "") => Ok(Self::Project),
            ("tag", key) if !key.is_empty() => Ok(Self::Tag(key.to_owned())),
            _ => Err("expected product, project or tag:KEY, such as tag:team"),
        }
    }
}

impl fmt::Display for Breakdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Product => f.write_str("product"),
            Self::Project => f.write_str("project"),
            Self::Tag(key) => write!(f, "tag:{key}"),
        }
    }
}
