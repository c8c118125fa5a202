//! Exact amounts of money.

use std::collections::BTreeMap;
use std::fmt;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::text::inert;

/// An amount with at least two decimals, never rounded. JSON holds it as a string.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Money {
    pub amount: Decimal,
    pub currency: String,
}

impl Money {
    pub fn new(amount: Decimal, currency: &str) -> Self {
        let mut amount = amount.normalize();
        if amount.scale() < 2 {
            amount.rescale(2);
        }
        Self {
            amount,
            currency: currency.to_owned(),
        }
    }

    /// The sum of the `amounts` in `currency`. Those in any other currency are left out.
    pub fn total<'a>(amounts: impl IntoIterator<Item = &'a Money>, currency: &str) -> Self {
        let alike = amounts.into_iter().filter(|it| it.currency == currency);
        let sum = alike.fold(Decimal::ZERO, |sum, money| sum.saturating_add(money.amount));
        Self::new(sum, currency)
    }
}

/// One for each currency.
pub fn totals<'a>(amounts: impl IntoIterator<Item = &'a Money>) -> Vec<Money> {
    let mut currencies: BTreeMap<&str, Vec<&Money>> = BTreeMap::new();
    for amount in amounts {
        currencies.entry(&amount.currency).or_default().push(amount);
    }
    let total = |(currency, all)| Money::total(all, currency);
    currencies.into_iter().map(total).collect()
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} {}", self.amount, inert(&self.currency)))
    }
}

/// The vendor's answer when asked for a price.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Quote {
    Price(Money),
    /// It would not sell this for this instance, for the reason given.
    Refused(String),
    /// It said no, for a reason that is not the instance's.
    Failed(String),
    /// No price could be had, which says nothing of whether it would sell.
    Unknown(String),
}

impl Quote {
    pub fn price(&self) -> Option<&Money> {
        match self {
            Self::Price(price) => Some(price),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn money(amount: &str, currency: &str) -> Money {
        Money::new(amount.parse().unwrap(), currency)
    }

    #[test]
    fn amounts_keep_every_digit_and_show_cents() {
        assert_eq!(money("600", "USD").to_string(), "600.00 USD");
        assert_eq!(money("0.03250", "USD").to_string(), "0.0325 USD");
        let json = serde_json::to_string(&money("1.2", "CNY")).unwrap();
        assert_eq!(json, r#"{"amount":"1.20","currency":"CNY"}"#);
    }

    #[test]
    fn currencies_are_never_added_up() {
        let amounts = [money("0.1", "USD"), money("7", "CNY"), money("0.2", "USD")];
        assert_eq!(Money::total(&amounts, "USD"), money("0.30", "USD"));
    }
}
