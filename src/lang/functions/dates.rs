//! Functions on times, which are RFC 3339 text.

use std::sync::LazyLock;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use regex::Regex;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::{Call, Function, linear, quick};
use crate::lang::fault::{Fault, Outcome, Reach};
use crate::lang::{Value, mention};

pub const FUNCTIONS: &[Function] = &[
    quick("plantimestamp", 0..=0, |call| {
        let now = call.scope.started.strftime("%Y-%m-%dT%H:%M:%SZ");
        Ok(now.to_string().into())
    }),
    linear("timeadd", 2..=2, timeadd),
    linear("timecmp", 2..=2, timecmp),
    linear("formatdate", 2..=2, |call| {
        let time = call.read(1, Time::read)?;
        call.read(0, |format| Ok(time.format(&format.to_text()?)?.into()))
    }),
];

/// jiff reads many more forms than Terraform does.
static RFC_3339: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let clock = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-5][0-9]";
    let offset = r"Z|([+-])([01][0-9]|2[0-3]):([0-5][0-9])";
    Regex::new(&format!(
        r"^({clock})(?:(\.[0-9]{{1,9}})[0-9]*)?(?:{offset})$"
    ))
});

/// A time keeps the offset that it was written with.
struct Time {
    clock: DateTime,
    offset_minutes: i64,
}

impl Time {
    fn read(value: &Value) -> Outcome<Self> {
        Self::parse(&value.to_text()?)
            .ok_or_else(|| value.mismatch("a time such as \"2027-09-30T00:00:00+08:00\""))
    }

    fn parse(text: &str) -> Option<Self> {
        let parts = RFC_3339.as_ref().ok()?.captures(text)?;
        let part = |group, absent| parts.get(group).map_or(absent, |part| part.as_str());
        let number = |group| part(group, "0").parse::<i64>().ok();
        let sign = if part(3, "") == "-" { -1 } else { 1 };
        Some(Self {
            clock: [part(1, ""), part(2, "")].concat().parse().ok()?,
            offset_minutes: sign * (number(4)? * 60 + number(5)?),
        })
    }

    fn since_epoch(&self) -> SignedDuration {
        self.clock.duration_since(DateTime::ZERO) - SignedDuration::from_mins(self.offset_minutes)
    }

    fn format(&self, format: &str) -> Outcome<String> {
        let mut text = String::new();
        let mut rest = format;
        while let Some(first) = rest.chars().next() {
            let after = &rest[first.len_utf8()..];
            rest = if first.is_ascii_alphabetic() {
                let after = after.trim_start_matches(first);
                text.push_str(&self.field(&rest[..rest.len() - after.len()])?);
                after
            } else if first == '\'' {
                copy_quoted(after, &mut text)?
            } else {
                text.push(first);
                after
            };
        }
        Ok(text)
    }

    fn field(&self, letters: &str) -> Outcome<String> {
        let offset = |colon| {
            let sign = if self.offset_minutes < 0 { '-' } else { '+' };
            let minutes = self.offset_minutes.abs();
            format!("{sign}{:02}{colon}{:02}", minutes / 60, minutes % 60)
        };
        let directive = match letters {
            "Z" if self.offset_minutes == 0 => "Z",
            "ZZZ" if self.offset_minutes == 0 => "UTC",
            "Z" | "ZZZZZ" => return Ok(offset(":")),
            "ZZZ" | "ZZZZ" => return Ok(offset("")),
            "YY" => return Ok(format!("{:02}", self.clock.year() % 100)),
            "YYYY" => "%Y",
            "M" => "%-m",
            "MM" => "%m",
            "MMM" => "%b",
            "MMMM" => "%B",
            "D" => "%-d",
            "DD" => "%d",
            "EEE" => "%a",
            "EEEE" => "%A",
            "h" => "%-H",
            "hh" => "%H",
            "H" => "%-I",
            "HH" => "%I",
            "AA" => "%p",
            "aa" => "%P",
            "m" => "%-M",
            "mm" => "%M",
            "s" => "%-S",
            "ss" => "%S",
            _ => {
                let message = format!("{} is no part of a date", mention(letters));
                let hint = "a format looks like \"YYYY-MM-DD hh:mm\"; other letters go in 'quotes'";
                return Err(Fault::new(message).hint(hint));
            }
        };
        Ok(self.clock.strftime(directive).to_string())
    }
}

/// Copies what follows an opening quote, and returns what follows the closing one.
fn copy_quoted<'a>(mut rest: &'a str, text: &mut String) -> Outcome<&'a str> {
    if let Some(after) = rest.strip_prefix('\'') {
        text.push('\'');
        return Ok(after);
    }
    loop {
        let (literal, after) = rest
            .split_once('\'')
            .ok_or_else(|| Fault::unsupported("a quote in the format is never closed"))?;
        text.push_str(literal);
        let Some(after_pair) = after.strip_prefix('\'') else {
            return Ok(after);
        };
        text.push('\'');
        rest = after_pair;
    }
}

fn timecmp(call: &Call) -> Outcome<Value> {
    // Here alone, Terraform takes a few faulty times, such as one with an hour of one digit.
    let read = |value: &Value| match (Time::read(value), value) {
        (Err(fault), Value::String(text)) if text.contains(':') => {
            Err(fault.reaching(Reach::PastTry))
        }
        (time, _) => Ok(time?.since_epoch()),
    };
    Ok((call.read(0, read)?.cmp(&call.read(1, read)?) as i64).into())
}

fn timeadd(call: &Call) -> Outcome<Value> {
    let mut time = call.read(0, Time::read)?;
    let duration = call.read(1, |value| {
        duration(&value.to_text()?).ok_or_else(|| {
            value
                .mismatch("a duration such as \"24h\" or \"-1h30m\"")
                .hint("the largest unit is the hour, so 90 days are \"2160h\"")
        })
    })?;
    time.clock = (time.clock.checked_add(duration).ok())
        .filter(|clock| clock.year() >= 0)
        .ok_or_else(|| Fault::unsupported("the year would be outside 0 to 9999"))?;
    Ok(time.format("YYYY-MM-DD'T'hh:mm:ssZ")?.into())
}

fn duration(text: &str) -> Option<SignedDuration> {
    let mut rest = text.strip_prefix(['+', '-']).unwrap_or(text);
    if rest == "0" {
        return Some(SignedDuration::ZERO);
    }
    let is_numeral = |c: char| c.is_ascii_digit() || c == '.';
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let mut total = 0_i64;
    loop {
        let (number, after) = rest.split_at(rest.find(|c| !is_numeral(c))?);
        let (unit, after) = after.split_at(after.find(is_numeral).unwrap_or(after.len()));
        let nanoseconds: i64 = match unit {
            "ns" => 1,
            "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
            "ms" => 1_000_000,
            "s" => 1_000_000_000,
            "m" => 60_000_000_000,
            "h" => 3_600_000_000_000,
            _ => return None,
        };
        let part = (number.parse::<Decimal>().ok()?).checked_mul((sign * nanoseconds).into())?;
        total = total.checked_add(part.to_i64()?)?;
        if after.is_empty() {
            return Some(SignedDuration::from_nanos(total));
        }
        rest = after;
    }
}
