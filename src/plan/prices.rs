//! The answers that the planner is given.

use std::collections::{BTreeMap, HashMap};

use crate::model::{Money, Quote};

/// Plan once without prices to learn which are needed, and again with them: a refused quote
/// changes what else is planned for its instance.
#[derive(Default)]
pub struct Prices {
    /// By account id and instance id.
    pub quotes: HashMap<(String, String), Quotes>,
    /// By account id; or why it could not be read.
    pub balances: HashMap<String, Result<Money, String>>,
    /// By account id: why nothing may be bought for it.
    pub objections: HashMap<String, String>,
}

/// For one instance.
#[derive(Debug, Clone, Default)]
pub struct Quotes {
    pub conversion: Option<Quote>,
    /// By months.
    pub renewals: BTreeMap<u8, Quote>,
}
