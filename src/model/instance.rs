//! One instance as the cloud has it, joined from every service that knows it.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{ChargeType, Kind, Period, Renewal};

pub type Tags = BTreeMap<String, String>;

#[derive(Debug, Clone, PartialEq)]
pub struct Instance {
    pub id: String,
    pub kind: Kind,
    pub name: String,
    /// `None` for a product that belongs to no region.
    pub region: Option<String>,
    pub charge_type: ChargeType,
    /// `None` without a paid term, or when the cloud does not say.
    pub renewal: Option<Renewal>,
    pub expires: Option<Timestamp>,
    pub created: Option<Timestamp>,
    pub tags: Tags,
    /// The console's project, by name. `None` when it was not read.
    pub project: Option<String>,
    /// The machine that a disk is attached to.
    pub attached_to: Option<String>,
    /// Cut off for expiry or arrears, and soon to be destroyed.
    pub isolated: bool,
    /// An operation is in progress.
    pub busy: bool,
    /// Why the cloud would not convert it, such as "it is stopped without charge".
    pub unconvertible: Option<&'static str>,
    pub failed_operation: Option<Operation>,
    pub database: Option<Box<DatabaseSpec>>,
    /// Billing's record, which only prepaid instances have, and not all of them.
    pub listing: Option<Listing>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Listing {
    pub product_code: String,
    /// As billing spells it, to be sent back: it need not be a real region.
    pub region_code: Option<String>,
    pub period: Option<Period>,
    /// Billing shows a period that is no number of months or years, so it cannot be kept.
    pub has_foreign_period: bool,
}

/// A machine's latest operation.
#[derive(Debug, Clone, PartialEq)]
pub struct Operation {
    pub request_id: String,
    pub message: Option<String>,
}

/// What it takes to price a database like this one.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct DatabaseSpec {
    pub zone: Option<String>,
    pub class: Option<String>,
    pub storage_gb: Option<u64>,
    pub storage_type: Option<String>,
    pub engine: Option<String>,
    pub is_replica: bool,
}

impl Instance {
    /// An instance of which nothing else is known yet.
    pub fn new(id: String, kind: Kind, charge_type: ChargeType) -> Self {
        Self {
            id,
            kind,
            name: String::new(),
            region: None,
            charge_type,
            renewal: None,
            expires: None,
            created: None,
            tags: Tags::new(),
            project: None,
            attached_to: None,
            isolated: false,
            busy: false,
            unconvertible: None,
            failed_operation: None,
            database: None,
            listing: None,
        }
    }

    /// Billing's product code. PostgreSQL's is not published, so databases are `postgres`.
    pub fn product(&self) -> &str {
        match self.kind {
            Kind::Machine => "p_cvm",
            Kind::Database => "postgres",
            Kind::Subscription => self
                .listing
                .as_ref()
                .map_or("", |listing| &listing.product_code),
        }
    }

    /// Whether `name` is its product, in any letter case and with or without billing's `p_`.
    pub fn is_product(&self, name: &str) -> bool {
        let bare = |code: &str| {
            let code = code.trim().to_ascii_lowercase();
            code.strip_prefix("p_").unwrap_or(&code).to_owned()
        };
        let name = bare(name);
        name == bare(self.product())
            || self
                .listing
                .as_ref()
                .is_some_and(|listing| name == bare(&listing.product_code))
    }

    pub fn period(&self) -> Option<Period> {
        self.listing.as_ref()?.period
    }

    /// Whole days since it was created.
    pub fn age_days(&self, now: Timestamp) -> Option<i64> {
        Some(whole_days(self.created?, now))
    }

    /// Whole days until it expires; negative from the moment it has.
    pub fn expires_in_days(&self, now: Timestamp) -> Option<i64> {
        Some(whole_days(now, self.expires?))
    }
}

fn whole_days(from: Timestamp, to: Timestamp) -> i64 {
    (to.as_second() - from.as_second()).div_euclid(86_400)
}
