//! Values as the attributes of blocks take them.

use rust_decimal::Decimal;

use super::reader::Reader;
use super::{Limits, Settings};
use crate::diagnostic::Diagnostic;
use crate::lang::{Block, Body, Fault, Value, mention, suggestion};
use crate::model::{ChargeType, Deadline, Kind, PURCHASE_MONTHS, Period, Renewal, parse_region};

/// The settings that a block for `kind` can have; without a kind, all of them.
pub fn names(kind: Option<Kind>) -> Vec<&'static str> {
    let mut names = vec!["renewal", "renewal_period", "paid_through"];
    if kind.is_none_or(|kind| kind != Kind::Subscription) {
        names.extend(["charge_type", "purchase_months"]);
    }
    if kind.is_none_or(|kind| kind == Kind::Machine) {
        names.extend(["convert_data_disks", "include_disks"]);
    }
    names
}

pub fn read(body: &Body, reader: &mut Reader) -> Settings {
    let settings = Settings {
        charge_type: reader.optional(body, "charge_type", charge_type),
        purchase_months: reader.optional(body, "purchase_months", purchase_months),
        convert_data_disks: reader.optional(body, "convert_data_disks", |value| {
            spreadsheet_form(value).to_bool()
        }),
        renewal: reader.optional(body, "renewal", |value| {
            choice(value, Renewal::parse, &Renewal::ALL.map(Renewal::name))
        }),
        renewal_period: reader.optional(body, "renewal_period", period),
        paid_through: reader.optional(body, "paid_through", deadline),
        include_disks: reader.optional(body, "include_disks", |value| {
            spreadsheet_form(value).to_bool()
        }),
    };
    if let Some(postpaid) = settings
        .charge_type
        .as_ref()
        .filter(|written| written.value == ChargeType::Postpaid)
    {
        let renewal = settings
            .renewal
            .as_ref()
            .map(|written| ("renewal", &written.place));
        let period = settings
            .renewal_period
            .as_ref()
            .map(|written| ("renewal_period", &written.place));
        let date = (settings.paid_through.as_ref()).map(|written| ("paid_through", &written.place));
        for (name, place) in renewal.into_iter().chain(period).chain(date) {
            reader.report(
                Diagnostic::error(format!(
                    "`{name}` cannot be set together with `charge_type = \"postpaid\"`"
                ))
                .at(place, "")
                .at(&postpaid.place, "a postpaid instance has no term to renew")
                .hint(format!("remove `{name}`, or make it null")),
            );
        }
    }
    settings
}

pub fn limits(blocks: &[Block], reader: &mut Reader) -> Limits {
    let Some(block) = blocks.first() else {
        return Limits::default();
    };
    reader.check_names(block, &["max_spend", "max_changes", "max_lapses"], &[]);
    let count = |value: &Value| {
        usize::try_from(value.to_whole()?).map_err(|_| value.mismatch("zero or more"))
    };
    let amount = |value: &Value| {
        let amount = value.to_number()?.decimal();
        if amount < Decimal::ZERO {
            Err(value.mismatch("zero or more"))
        } else {
            Ok(amount)
        }
    };
    Limits {
        max_spend: reader.optional(&block.body, "max_spend", amount),
        max_changes: reader.optional(&block.body, "max_changes", count),
        max_lapses: reader.optional(&block.body, "max_lapses", count),
    }
}

/// Text without the spaces around it, invisible ones included, which pasting leaves behind.
pub fn trimmed(value: &Value) -> Result<String, Fault> {
    let is_space = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
    Ok(value.to_text()?.trim_matches(is_space).to_owned())
}

/// A spreadsheet writes `TRUE`, and may leave spaces around a number.
fn spreadsheet_form(value: &Value) -> Value {
    match value {
        Value::String(text) => text.trim().to_ascii_lowercase().into(),
        other => other.clone(),
    }
}

pub fn choice<T>(value: &Value, parse: fn(&str) -> Option<T>, names: &[&str]) -> Result<T, Fault> {
    let text = value.to_text().unwrap_or_default();
    parse(&text).ok_or_else(|| {
        let quoted: Vec<_> = names.iter().map(|name| mention(name)).collect();
        let hint = suggestion(text.trim(), names.iter().copied());
        value.mismatch(&quoted.join(" or ")).hint(hint)
    })
}

/// A list of values, or one value that stands for a list of one.
pub fn each_of<T>(
    value: &Value,
    convert: impl Fn(&Value) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    match value {
        Value::Sequence(list) => (list.items.iter())
            .map(|item| convert(item).map_err(|fault| fault.about(item)))
            .collect(),
        single => Ok(vec![convert(single)?]),
    }
}

pub fn region(value: &Value) -> Result<String, Fault> {
    let region = trimmed(value)?;
    if let Some(code) = parse_region(&region) {
        return Ok(code);
    }
    Err(Fault::new(format!("{} is not a region", mention(&region)))
        .hint("give a code such as \"ap-singapore\", or the console's name for it".to_owned()))
}

pub fn kind(value: &Value) -> Result<Kind, Fault> {
    choice(value, Kind::parse, &Kind::ALL.map(Kind::name))
}

fn charge_type(value: &Value) -> Result<ChargeType, Fault> {
    choice(value, ChargeType::parse, &["prepaid", "postpaid"]).map_err(|fault| {
        let is_named = |it: &ChargeType| *value == it.name().into();
        match ChargeType::ALL.into_iter().find(is_named) {
            Some(other) => fault.hint(format!(
                "no instance can be made {other}; null leaves it alone"
            )),
            None => fault,
        }
    })
}

fn purchase_months(value: &Value) -> Result<u8, Fault> {
    let months = spreadsheet_form(value)
        .to_whole()
        .ok()
        .and_then(|months| u8::try_from(months).ok());
    months
        .filter(|months| PURCHASE_MONTHS.contains(months))
        .ok_or_else(|| {
            let terms = PURCHASE_MONTHS.map(|months| months.to_string()).join(", ");
            value
                .mismatch("a term that can be bought")
                .hint(format!("the terms are {terms} months"))
        })
}

fn period(value: &Value) -> Result<Period, Fault> {
    let period = value.to_text().ok().and_then(|text| Period::parse(&text));
    period
        .filter(|period| period.is_settable())
        .ok_or_else(|| value.mismatch("\"1m\" to \"11m\" or \"1y\" to \"5y\""))
}

fn deadline(value: &Value) -> Result<Deadline, Fault> {
    let text = trimmed(value)?;
    Deadline::parse(&text)
        .map_err(|cause| Fault::new(format!("{} is not a date: {cause}", mention(&text))))
}
