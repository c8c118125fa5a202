//! Decimal numbers of 28 digits.

use std::fmt;

use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};

use crate::lang::fault::{Fault, Outcome};
use crate::lang::mention;

#[derive(Debug, Clone, Copy)]
pub struct Number {
    value: Decimal,
    /// It comes from a division that did not come out even.
    rounded: bool,
    /// Zero has a sign too, which shows when Terraform writes it.
    is_negative: bool,
}

impl From<Decimal> for Number {
    fn from(value: Decimal) -> Self {
        Self {
            value: value.normalize(),
            rounded: false,
            is_negative: value < Decimal::ZERO,
        }
    }
}

fn out_of_range() -> Fault {
    Fault::unsupported("this number does not fit in 28 decimal digits")
}

/// The number that has these digits, of which the last `decimals` follow its point.
fn exactly(digits: &str, decimals: usize, exponent: &str) -> Option<Decimal> {
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Some(Decimal::ZERO);
    }
    let zeros = i64::try_from(digits.len() - significant.len()).ok()?;
    let power = i64::from(exponent.parse::<i32>().ok()?) + zeros - i64::try_from(decimals).ok()?;
    let factor = 10_i128.checked_pow(u32::try_from(power.max(0)).ok()?)?;
    let scaled = significant.parse::<i128>().ok()?.checked_mul(factor)?;
    Decimal::try_from_i128_with_scale(scaled, u32::try_from((-power).max(0)).ok()?).ok()
}

impl Number {
    /// Reads a number exactly, or not at all.
    pub fn parse(text: &str) -> Outcome<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned
            .split_once(['e', 'E', 'p', 'P'])
            .unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole, fraction].concat();
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        if matches!(unsigned, "inf" | "Inf") {
            return Err(out_of_range());
        }
        if !is_digits(&digits) || !is_digits(exponent.strip_prefix(['-', '+']).unwrap_or(exponent))
        {
            return Err(Fault::new(format!("{} is not a number", mention(text))));
        }
        if unsigned.contains(['p', 'P']) {
            return Err(Fault::unsupported("binary exponents are not supported"));
        }
        let size = exactly(&digits, fraction.len(), exponent).ok_or_else(out_of_range)?;
        Ok(Self::from(size).signed(text.starts_with('-')))
    }

    pub fn decimal(self) -> Decimal {
        self.value
    }

    /// The number as an integer, if it is one.
    pub fn whole(self) -> Option<i64> {
        self.value.is_integer().then(|| self.value.to_i64())?
    }

    pub fn negated(self) -> Self {
        self.signed(!self.is_negative)
    }

    /// The same size, with this sign.
    pub fn signed(self, is_negative: bool) -> Self {
        let size = self.value.abs();
        Self {
            value: if is_negative { -size } else { size }.normalize(),
            is_negative,
            ..self
        }
    }

    pub fn plus(self, other: Self) -> Outcome<Self> {
        let sum = self.result(other, self.value.checked_add(other.value))?;
        Ok(sum.signed(sum.is_negative || (self.is_negative && other.is_negative)))
    }

    pub fn times(self, other: Self) -> Outcome<Self> {
        let may_be_zero = self.value.is_zero() || other.value.is_zero();
        let product = self.value.checked_mul(other.value);
        let product = self.result(other, product.filter(|it| may_be_zero || !it.is_zero()))?;
        Ok(product.signed(self.is_negative != other.is_negative))
    }

    pub fn divided_by(self, other: Self) -> Outcome<Self> {
        let is_zero = self.value.is_zero();
        let quotient = match other.value.is_zero() {
            true if is_zero => return Err(Fault::new("division of zero by zero")),
            // Terraform's answer is infinity.
            true => return Err(Fault::unsupported("division by zero")),
            false => self.value.checked_div(other.value),
        };
        let quotient = self.result(other, quotient.filter(|it| is_zero || !it.is_zero()))?;
        let is_full = quotient.value.scale() >= 27
            || (quotient.value.scale() > 0 && significant_digits(quotient.value) >= 27);
        Ok(Self {
            rounded: quotient.rounded || is_full,
            ..quotient.signed(self.is_negative != other.is_negative)
        })
    }

    pub fn remainder(self, other: Self) -> Outcome<Self> {
        if self.value.is_zero() || other.value.is_zero() {
            return Ok(self);
        }
        self.result(other, self.value.checked_rem(other.value))
    }

    /// Drops the error of an earlier rounding where that leaves a short number: `1 / 3 * 3` is 1.
    fn result(self, other: Self, value: Option<Decimal>) -> Outcome<Self> {
        let rounded = self.rounded || other.rounded;
        let value = value.ok_or_else(out_of_range)?.normalize();
        let near = rounded.then(|| value.round_dp(24).round_sf(23)).flatten();
        Ok(match near.map(|near| near.normalize()) {
            Some(short) if short.scale() <= 12 && significant_digits(short) <= 14 => short.into(),
            _ => Self {
                rounded,
                ..value.into()
            },
        })
    }

    /// Terraform keeps 512 bits of a number, so what looks halfway is a little over or under.
    fn rounding(self) -> RoundingStrategy {
        let mut rest = self.value.mantissa().unsigned_abs();
        let mut divisor = 5_u128.pow(self.value.scale());
        if rest.is_multiple_of(divisor) {
            return RoundingStrategy::MidpointNearestEven;
        }
        // Long division, from the quotient's first bit up to the first that is not kept.
        while divisor <= rest {
            divisor *= 2;
        }
        while rest < divisor {
            rest *= 2;
        }
        for _ in 0..512 {
            rest = rest % divisor * 2;
        }
        if rest < divisor {
            RoundingStrategy::MidpointTowardZero
        } else {
            RoundingStrategy::MidpointAwayFromZero
        }
    }

    /// Its digits, rounded to at most `limit`, and the power of ten of the first.
    fn digits(self, limit: Option<usize>) -> (String, i64) {
        let limit = limit
            .and_then(|limit| u32::try_from(limit).ok())
            .filter(|limit| *limit < significant_digits(self.value));
        let rounded =
            limit.and_then(|limit| self.value.round_sf_with_strategy(limit, self.rounding()));
        let value = rounded.unwrap_or(self.value);
        let digits = value.mantissa().unsigned_abs().to_string();
        let power = i64::from(significant_digits(value)) - 1 - i64::from(value.scale());
        (digits.trim_end_matches('0').to_owned(), power)
    }

    fn sign(self) -> &'static str {
        if self.is_negative { "-" } else { "" }
    }

    /// As `%e` writes it, with `decimals` digits after the point.
    pub fn scientific(self, decimals: usize) -> String {
        let (digits, power) = self.digits(Some(decimals + 1));
        let digits = digits.clone() + &"0".repeat((decimals + 1).saturating_sub(digits.len()));
        let sign = self.sign();
        let point = if decimals == 0 { "" } else { "." };
        format!("{sign}{}{point}{}e{power:+03}", &digits[..1], &digits[1..])
    }

    /// As `%g` writes it: the shorter of the plain and the scientific form.
    pub fn general(self, precision: Option<usize>) -> String {
        let precision = precision.map(|precision| precision.max(1));
        let (digits, power) = self.digits(precision);
        let widest = precision.map_or(6, |precision| i64::try_from(precision).unwrap_or(i64::MAX));
        if power < -4 || power >= widest {
            return self.scientific(digits.len().saturating_sub(1));
        }
        let decimals = i64::try_from(digits.len()).unwrap_or_default() - 1 - power;
        self.fixed(usize::try_from(decimals).unwrap_or_default())
    }

    /// As `%f` writes it.
    pub fn fixed(self, decimals: usize) -> String {
        let kept = u32::try_from(decimals).unwrap_or(u32::MAX).min(28);
        let size = self.value.abs();
        let rounded = size
            .round_dp_with_strategy(kept, self.rounding())
            .to_string();
        let (whole, fraction) = rounded.split_once('.').unwrap_or((&rounded, ""));
        let point = if decimals == 0 { "" } else { "." };
        let zeros = "0".repeat(decimals.saturating_sub(fraction.len()));
        format!("{}{whole}{point}{fraction}{zeros}", self.sign())
    }
}

fn significant_digits(value: Decimal) -> u32 {
    let digits = value.mantissa().unsigned_abs();
    digits.checked_ilog10().unwrap_or(0) + 1
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.sign(), self.value.abs())
    }
}
