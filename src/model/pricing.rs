//! Prices that are asked for in bulk.

use rust_decimal::Decimal;

use super::{Instance, Product};

/// A twelfth of a year.
pub const SECONDS_A_MONTH: u32 = 730 * 3600;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Inquiry {
    Renewal,
    /// A term for what is still postpaid, and so cannot be quoted a renewal.
    Conversion {
        data_disks: bool,
    },
}

impl Inquiry {
    /// The most instances that one call prices.
    pub fn batch_size(self, product: Option<&Product>) -> usize {
        product.map_or(1, |product| match self {
            Self::Renewal => product.sizes.renewal_quote,
            Self::Conversion { .. } => product.sizes.conversion_quote,
        })
    }
}

/// Instances of one product and region, of which only the sum is needed.
#[derive(Debug, Clone)]
pub struct Batch<'a> {
    pub inquiry: Inquiry,
    pub months: u16,
    pub instances: Vec<&'a Instance>,
}

/// What some instances cost together, in the account's currency.
#[derive(Debug, Clone, Default)]
pub struct Sum<'a> {
    pub amount: Decimal,
    /// Those that the amount leaves out, and why.
    pub unpriced: Vec<(&'a Instance, String)>,
    /// Those whose price is not a quote for this very order, and what it is instead.
    pub estimated: Vec<(&'a Instance, String)>,
}

impl<'a> Sum<'a> {
    pub fn unknown(instances: &[&'a Instance], reason: &str) -> Self {
        let unpriced = instances.iter().map(|it| (*it, reason.to_owned()));
        Self {
            unpriced: unpriced.collect(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, other: Self) {
        self.amount = self.amount.saturating_add(other.amount);
        self.unpriced.extend(other.unpriced);
        self.estimated.extend(other.estimated);
    }
}

impl std::iter::Sum for Sum<'_> {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let mut whole = Self::default();
        parts.for_each(|part| whole.add(part));
        whole
    }
}

/// Both prices of a machine's model in its zone, without disks or network.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tariff {
    pub model: String,
    /// The lowest tier, which a machine that keeps running pays.
    pub hourly: Decimal,
    pub monthly: Decimal,
}
