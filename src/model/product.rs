//! The resource types, and what each can do.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::ChargeType;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Kind {
    #[serde(rename = "cvm_instance")]
    Machine,
    #[serde(rename = "postgres_instance")]
    Database,
    /// Any other prepaid product that billing lists.
    #[serde(rename = "subscription")]
    Subscription,
}

/// One row of the table of products.
pub struct Abilities {
    /// The resource type in a config.
    pub name: &'static str,
    /// What an id looks like, for error messages.
    pub id_form: &'static str,
    /// The charge types that an instance can be converted to.
    pub converts_to: &'static [ChargeType],
    pub has_data_disks: bool,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Machine, Self::Database, Self::Subscription];

    pub fn abilities(self) -> &'static Abilities {
        match self {
            Self::Machine => &Abilities {
                name: "cvm_instance",
                id_form: "`ins-` and 8 lower-case letters or digits",
                converts_to: &[ChargeType::Prepaid, ChargeType::Postpaid],
                has_data_disks: true,
            },
            Self::Database => &Abilities {
                name: "postgres_instance",
                id_form: "`postgres-` (or `pgro-` for a replica) and lower-case letters or digits",
                converts_to: &[ChargeType::Prepaid],
                has_data_disks: false,
            },
            Self::Subscription => &Abilities {
                name: "subscription",
                id_form: "as `renewctl list` shows it, with no spaces or commas",
                converts_to: &[],
                has_data_disks: false,
            },
        }
    }

    pub fn name(self) -> &'static str {
        self.abilities().name
    }

    pub fn parse(text: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|kind| kind.name().eq_ignore_ascii_case(text.trim()))
    }

    pub fn accepts_id(self, id: &str) -> bool {
        let has_tail = |prefix, lengths: std::ops::RangeInclusive<usize>| {
            id.strip_prefix(prefix).is_some_and(|tail: &str| {
                lengths.contains(&tail.len())
                    && tail
                        .bytes()
                        .all(|b| b.is_ascii_lowercase() || b.is_ascii_digit())
            })
        };
        match self {
            Self::Machine => has_tail("ins-", 8..=8),
            Self::Database => has_tail("postgres-", 1..=32) || has_tail("pgro-", 1..=32),
            Self::Subscription => {
                (1..=256).contains(&id.len())
                    && !id.contains(|c: char| c.is_whitespace() || c.is_control() || c == ',')
            }
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
