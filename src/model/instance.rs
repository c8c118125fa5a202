//! One instance as the cloud has it, joined from every service that knows it.

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::{ChargeType, Kind, Period, Product, Renewal, is_same_code};

pub type Tags = BTreeMap<String, String>;

/// The cloud translates this name, so renewctl has one spelling for it.
pub const DEFAULT_PROJECT: &str = "Default Project";

/// A project's name, with every spelling of the default project made one.
pub fn project_name(text: &str) -> &str {
    let text = text.trim();
    let is_default = text.eq_ignore_ascii_case(DEFAULT_PROJECT) || text == "默认项目";
    if is_default { DEFAULT_PROJECT } else { text }
}

/// The same for a name that a user gives, who may also write `default`.
pub fn parse_project(text: &str) -> String {
    let is_default = text.trim().eq_ignore_ascii_case("default");
    project_name(if is_default { DEFAULT_PROJECT } else { text }).to_owned()
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Instance {
    pub id: String,
    pub kind: Kind,
    /// `None` for a product that renewctl knows only through billing.
    pub known_as: Option<&'static Product>,
    /// Its own service gave this record, and not billing alone.
    pub is_firsthand: bool,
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
    pub project_id: Option<u64>,
    /// The machine that a disk is attached to.
    pub attached_to: Option<String>,
    /// A disk that several machines use, so that none of them speaks for it.
    pub is_shared: bool,
    /// It shares its machine's life, and so is no instance of its own.
    pub is_part: bool,
    /// A machine's disks, by id.
    pub data_disks: Vec<String>,
    pub system_disk: Option<String>,
    /// Cut off for expiry or arrears, and soon to be destroyed.
    pub isolated: bool,
    /// An operation is in progress.
    pub busy: bool,
    /// Why the cloud would not convert it, such as "it is stopped without charge".
    pub unconvertible: Option<&'static str>,
    /// Why no renewal would bring it back.
    pub unrenewable: Option<&'static str>,
    pub failed_operation: Option<Operation>,
    /// What its product needs to price a new one like it.
    pub spec: Option<Box<serde_json::Value>>,
    /// Billing's record, which only prepaid instances have, and not all of them.
    pub listing: Option<Listing>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Listing {
    pub product_code: String,
    /// As billing spells it, to be sent back: it need not be a real region.
    pub region_code: Option<String>,
    pub period: Option<Period>,
    /// It can lag behind the product's own.
    pub expires: Option<Timestamp>,
    /// Billing shows a period that is no number of months or years, so it cannot be kept.
    pub has_foreign_period: bool,
}

/// A machine's latest operation.
#[derive(Debug, Clone, PartialEq)]
pub struct Operation {
    pub request_id: String,
    pub message: Option<String>,
}

impl Instance {
    /// An instance of which nothing else is known yet.
    pub fn new(id: String, known_as: Option<&'static Product>, charge_type: ChargeType) -> Self {
        Self {
            id,
            kind: known_as.map_or(Kind::Subscription, |product| product.kind),
            known_as,
            charge_type,
            ..Self::default()
        }
    }

    /// Its product's code. For a subscription that is billing's word, where there is one.
    pub fn product(&self) -> &str {
        match &self.listing {
            Some(listing) if self.kind.is_subscription() => &listing.product_code,
            _ => self.known_as.map_or("", |product| product.code),
        }
    }

    /// Whether `name` is one of its product's names or codes.
    pub fn is_product(&self, name: &str) -> bool {
        self.known_as.is_some_and(|product| product.is_named(name))
            || (self.listing.as_ref())
                .is_some_and(|listing| is_same_code(&listing.product_code, name))
    }

    /// Whether its product has this quality.
    pub fn is(&self, quality: impl Fn(&Product) -> bool) -> bool {
        self.known_as.is_some_and(quality)
    }

    /// It shows manual renewal, and without billing's word that could be `expire`.
    pub fn may_be_on_expire(&self) -> bool {
        self.renewal == Some(Renewal::Manual)
            && self.listing.is_none()
            && self.is(|product| product.blurs_expire)
    }

    pub fn period(&self) -> Option<Period> {
        self.listing.as_ref()?.period
    }

    pub fn has_foreign_period(&self) -> bool {
        (self.listing.as_ref()).is_some_and(|listing| listing.has_foreign_period)
    }

    /// The failure on show, if it is that of this request and not of an earlier operation.
    pub fn failure_of(&self, request_id: Option<&str>) -> Option<&Operation> {
        (self.failed_operation.as_ref()).filter(|it| Some(&*it.request_id) == request_id)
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
