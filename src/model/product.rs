//! What is known of a product without asking the cloud. `products` has one of these for each.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{ChargeType, Renewal, Site};

/// An instance's `type`. Products that are added are subscriptions, as they were before they had
/// calls of their own.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Kind {
    #[serde(rename = "cvm_instance")]
    Machine,
    #[serde(rename = "postgres_instance")]
    Database,
    #[default]
    #[serde(rename = "subscription")]
    Subscription,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Machine, Self::Database, Self::Subscription];

    pub fn name(self) -> &'static str {
        match self {
            Self::Machine => "cvm_instance",
            Self::Database => "postgres_instance",
            Self::Subscription => "subscription",
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let is_meant = |kind: &Self| kind.name().eq_ignore_ascii_case(text.trim());
        Self::ALL.into_iter().find(is_meant)
    }

    /// Billing alone is enough to see and set its renewal, so its own service is read only on demand.
    pub fn is_subscription(self) -> bool {
        self == Self::Subscription
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Debug)]
pub struct Product {
    pub kind: Kind,
    /// As `products` and `--product` take them, the everyday one first.
    pub names: &'static [&'static str],
    /// The `product` of its instances.
    pub code: &'static str,
    /// If not, billing may list it under any code, and the id alone has to tell.
    pub code_is_published: bool,
    /// What one instance is called.
    pub noun: &'static str,
    /// An id is one of these and some lower-case letters or digits.
    pub id_prefixes: &'static [&'static str],
    pub id_lengths: RangeInclusive<usize>,
    /// The sites that have a call for each conversion.
    pub to_prepaid: &'static [Site],
    pub to_postpaid: &'static [Site],
    /// The sites where the price is that of a new instance like it, for lack of a quote.
    pub estimated_conversion: &'static [Site],
    pub estimated_renewal: &'static [Site],
    /// The renewal settings that an order can carry. After any other, the instance is on manual.
    pub order_flags: &'static [Renewal],
    /// Its own service may show `expire` as manual, so that only billing can tell them apart.
    pub blurs_expire: bool,
    pub has_data_disks: bool,
    /// It can be another instance's data disk.
    pub attaches: bool,
    pub has_price_list: bool,
    pub quotes_name_currency: bool,
    pub sizes: Sizes,
}

/// How many instances one call takes.
#[derive(Debug)]
pub struct Sizes {
    pub page: usize,
    /// If not, a page starts only at a multiple of its length.
    pub pages_may_overlap: bool,
    pub read: usize,
    /// A read of several ids may heed only some of them.
    pub read_is_filter: bool,
    /// `None` when its flags go through billing.
    pub flags: Option<usize>,
    pub renewal_quote: usize,
    pub conversion_quote: usize,
}

impl Product {
    /// What most products are like. Each states where it differs.
    pub const USUAL: Self = Self {
        kind: Kind::Subscription,
        names: &[],
        code: "",
        code_is_published: true,
        noun: "",
        id_prefixes: &[],
        id_lengths: 8..=8,
        to_prepaid: &[],
        to_postpaid: &[],
        estimated_conversion: &[],
        estimated_renewal: &[],
        order_flags: &Renewal::ALL,
        blurs_expire: false,
        has_data_disks: false,
        attaches: false,
        has_price_list: false,
        quotes_name_currency: false,
        sizes: Sizes::USUAL,
    };

    pub fn accepts_id(&self, id: &str) -> bool {
        let is_plain = |b: u8| b.is_ascii_lowercase() || b.is_ascii_digit();
        let mut tails = self.id_prefixes.iter().filter_map(|it| id.strip_prefix(it));
        tails.any(|tail| self.id_lengths.contains(&tail.len()) && tail.bytes().all(is_plain))
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.names.iter().any(|own| is_same_code(own, name))
    }

    pub fn conversion_sites(&self, to: ChargeType) -> &'static [Site] {
        match to {
            ChargeType::Prepaid => self.to_prepaid,
            ChargeType::Postpaid => self.to_postpaid,
            _ => &[],
        }
    }

    pub fn estimates(&self, site: Site, is_conversion: bool) -> bool {
        let sites = if is_conversion {
            self.estimated_conversion
        } else {
            self.estimated_renewal
        };
        sites.contains(&site)
    }
}

impl Sizes {
    pub const USUAL: Self = Self {
        page: 100,
        pages_may_overlap: true,
        read: 100,
        read_is_filter: false,
        flags: None,
        renewal_quote: 1,
        conversion_quote: 1,
    };
}

/// In any letter case, and with or without billing's `p_`.
pub fn is_same_code(one: &str, other: &str) -> bool {
    fn bare(code: &str) -> &str {
        let code = code.trim();
        (code.strip_prefix("p_").or_else(|| code.strip_prefix("P_"))).unwrap_or(code)
    }
    bare(one).eq_ignore_ascii_case(bare(other))
}

/// Whether billing could list something by this id.
pub fn is_billing_id(id: &str) -> bool {
    (1..=256).contains(&id.len())
        && !id.contains(|c: char| c.is_whitespace() || c.is_control() || c == ',')
}

impl PartialEq for Product {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code
    }
}

impl Eq for Product {}

impl Ord for Product {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.kind, self.code).cmp(&(other.kind, other.code))
    }
}

impl PartialOrd for Product {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Product {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.code.hash(state);
    }
}
