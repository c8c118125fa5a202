//! Values as the attributes of blocks take them.

use rust_decimal::Decimal;

use super::reader::Reader;
use super::{Limits, Settings, Written};
use crate::diagnostic::Place;
use crate::lang::{Block, Body, Fault, Outcome, Value, mention, suggestion};
use crate::model::{ChargeType, Deadline, Kind, PURCHASE_MONTHS, Period, Renewal, parse_region};

pub fn read(body: &Body, reader: &mut Reader) -> Settings {
    let settings = Settings {
        charge_type: reader.optional(body, "charge_type", charge_type),
        purchase_months: reader.optional(body, "purchase_months", purchase_months),
        convert_data_disks: reader.optional(body, "convert_data_disks", flag),
        renewal: reader.optional(body, "renewal", renewal),
        renewal_period: reader.optional(body, "renewal_period", period),
        paid_through: reader.optional(body, "paid_through", deadline),
        include_disks: reader.optional(body, "include_disks", flag),
    };
    if let Some(postpaid) = &settings.charge_type
        && postpaid.value == ChargeType::Postpaid
    {
        for (name, place) in [
            ("renewal", place_of(&settings.renewal)),
            ("renewal_period", place_of(&settings.renewal_period)),
            ("paid_through", place_of(&settings.paid_through)),
        ] {
            let Some(place) = place else { continue };
            let message =
                format!("`{name}` cannot be set together with `charge_type = \"postpaid\"`");
            let error = place
                .error(message)
                .at(&postpaid.place, "a postpaid instance has no term to renew");
            reader.report(error.hint(format!("remove `{name}`, or make it null")));
        }
    }
    settings
}

fn place_of<T>(setting: &Option<Written<T>>) -> Option<&Place> {
    setting.as_ref().map(|written| &written.place)
}

pub fn limits(blocks: &[Block], reader: &mut Reader) -> Limits {
    let Some(block) = blocks.first() else {
        return Limits::default();
    };
    reader.check_names(block, &["max_spend", "max_changes", "max_lapses"], &[]);
    let amount = |value: &Value| match value.to_number()?.decimal() {
        amount if amount < Decimal::ZERO => Err(value.mismatch("zero or more")),
        amount => Ok(amount),
    };
    Limits {
        max_spend: reader.optional(&block.body, "max_spend", amount),
        max_changes: reader.optional(&block.body, "max_changes", Value::to_count),
        max_lapses: reader.optional(&block.body, "max_lapses", Value::to_count),
    }
}

/// Text without the spaces around it, invisible ones included, which pasting leaves behind.
pub fn trimmed(value: &Value) -> Outcome<String> {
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

pub fn choice<T>(value: &Value, parse: fn(&str) -> Option<T>, names: &[&str]) -> Outcome<T> {
    let text = value.to_text().unwrap_or_default();
    parse(&text).ok_or_else(|| {
        let quoted: Vec<_> = names.iter().map(|name| mention(name)).collect();
        let hint = suggestion(text.trim(), names.iter().copied());
        value.mismatch(&quoted.join(" or ")).maybe_hint(hint)
    })
}

/// A list of values, or one value that stands for a list of one.
pub fn each_of<T, C>(value: &Value, convert: fn(&Value) -> Outcome<T>) -> Outcome<C>
where
    C: FromIterator<T>,
{
    match value {
        Value::Sequence(list) => (list.items.iter())
            .map(|item| convert(item).map_err(|fault| fault.about(item)))
            .collect(),
        single => [convert(single)].into_iter().collect(),
    }
}

pub fn region(value: &Value) -> Outcome<String> {
    let region = trimmed(value)?;
    parse_region(&region).ok_or_else(|| {
        Fault::new(format!("{} is not a region", mention(&region)))
            .hint("give a code such as \"ap-singapore\", or the console's name for it")
    })
}

pub fn kind(value: &Value) -> Outcome<Kind> {
    choice(value, Kind::parse, &Kind::ALL.map(Kind::name))
}

fn flag(value: &Value) -> Outcome<bool> {
    spreadsheet_form(value).to_bool()
}

fn renewal(value: &Value) -> Outcome<Renewal> {
    choice(value, Renewal::parse, &Renewal::ALL.map(Renewal::name))
}

fn charge_type(value: &Value) -> Outcome<ChargeType> {
    choice(value, ChargeType::parse, &["prepaid", "postpaid"]).map_err(|fault| {
        let is_named = |it: &ChargeType| *value == it.name().into();
        let Some(other) = ChargeType::ALL.into_iter().find(is_named) else {
            return fault;
        };
        fault.hint(format!(
            "no instance can be made {other}; null leaves it alone"
        ))
    })
}

fn purchase_months(value: &Value) -> Outcome<u8> {
    let months = spreadsheet_form(value).to_whole().ok();
    let term = PURCHASE_MONTHS
        .into_iter()
        .find(|term| months == Some(i64::from(*term)));
    term.ok_or_else(|| {
        let terms = PURCHASE_MONTHS.map(|months| months.to_string()).join(", ");
        value
            .mismatch("a term that can be bought")
            .hint(format!("the terms are {terms} months"))
    })
}

fn period(value: &Value) -> Outcome<Period> {
    let period = value.to_text().ok().and_then(|text| Period::parse(&text));
    period
        .filter(|period| period.is_settable())
        .ok_or_else(|| value.mismatch("\"1m\" to \"11m\" or \"1y\" to \"5y\""))
}

fn deadline(value: &Value) -> Outcome<Deadline> {
    let text = trimmed(value)?;
    Deadline::parse(&text)
        .map_err(|cause| Fault::new(format!("{} is not a date: {cause}", mention(&text))))
}
