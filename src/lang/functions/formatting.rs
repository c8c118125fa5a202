//! `format` and `formatlist`.

use unicode_segmentation::UnicodeSegmentation;

use super::collections::check_lengths;
use super::{Call, Function, MANY, linear};
use crate::lang::budget::{check_size, collect_bounded};
use crate::lang::fault::{Fault, Outcome};
use crate::lang::{Type, Value, to_json};
use crate::text::count;

/// Terraform's own bound on a number's width and precision.
const WIDEST: usize = 1_000_000;

pub const FUNCTIONS: &[Function] = &[
    linear("format", 1..=MANY, |call| {
        format(call, &call.text(0)?, values(call)?)
    }),
    linear("formatlist", 1..=MANY, formatlist),
];

/// The arguments after the format. Given a bare null, Terraform leaves the result unknown.
fn values<'a>(call: &Call<'a>) -> Outcome<&'a [Value]> {
    let is_bare_null = |value: &Value| matches!(value, Value::Null(Type::Any));
    match call.arguments.iter().position(is_bare_null) {
        Some(position) => Err(call.blame(position, Fault::unsupported("cannot format null"))),
        None => Ok(&call.arguments[1..]),
    }
}

fn formatlist(call: &Call) -> Outcome<Value> {
    let (template, arguments) = (call.text(0)?, values(call)?);
    let mut lengths = arguments.iter().filter_map(|argument| match argument {
        Value::Sequence(list) => Some(list.items.len()),
        _ => None,
    });
    let length = lengths.next().unwrap_or(1);
    lengths.try_for_each(|other| check_lengths(length, other))?;
    let lines = (0..length).map(|position| {
        let row = arguments.iter().map(|argument| match argument {
            Value::Sequence(list) => list.items[position].clone(),
            single => single.clone(),
        });
        call.scope.budget.spend(arguments.len())?;
        format(call, &template, &row.collect::<Vec<_>>())
    });
    Ok(Value::list(Type::String, collect_bounded(lines)?))
}

fn format(call: &Call, mut template: &str, arguments: &[Value]) -> Outcome<Value> {
    call.scope.budget.spend_bytes(template.len())?;
    let mut text = String::new();
    let (mut next, mut used) = (0, 0);
    while let Some((before, after)) = template.split_once('%') {
        text.push_str(before);
        template = after;
        if eat(&mut template, '%') {
            text.push('%');
            continue;
        }
        let verb = Verb::read(&mut template).ok_or_else(|| {
            Fault::new(format!("`%{after:.6}` does not start with a verb"))
                .hint("the verbs are like `%s` and `%03d`; write `%%` for a per cent sign")
        })?;
        let position = verb.position.unwrap_or(next);
        let argument = arguments.get(position).ok_or_else(|| {
            let given = count(arguments.len(), "value");
            Fault::new(format!("the format needs more than {given}"))
        })?;
        next = position + 1;
        used = used.max(next);
        call.scope.budget.spend(4)?;
        call.scope.budget.spend_bytes(argument.bytes())?;
        text += &verb.write(argument).map_err(|it| call.blame(next, it))?;
        check_size(text.len())?;
    }
    if used < arguments.len() {
        let (used, given) = (count(used, "value"), arguments.len());
        return Err(Fault::new(format!("the format uses {used}, not {given}")));
    }
    Ok((text + template).into())
}

/// What follows a `%`, as in `-8.2[1]f`.
struct Verb<'a> {
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    position: Option<usize>,
    letter: char,
}

fn take<'a>(text: &mut &'a str, allowed: &str) -> &'a str {
    let length = text.find(|c| !allowed.contains(c)).unwrap_or(text.len());
    let (taken, rest) = text.split_at(length);
    *text = rest;
    taken
}

fn eat(text: &mut &str, prefix: char) -> bool {
    text.strip_prefix(prefix).map(|rest| *text = rest).is_some()
}

fn take_number(text: &mut &str) -> usize {
    match take(text, "0123456789") {
        "" => 0,
        digits => digits.parse().unwrap_or(usize::MAX),
    }
}

impl<'a> Verb<'a> {
    fn read(text: &mut &'a str) -> Option<Self> {
        let flags = take(text, "0#-+ ");
        let width = take_number(text);
        let precision = eat(text, '.').then(|| take_number(text));
        let mut position = None;
        if !text.starts_with("[0") && eat(text, '[') {
            position = Some(take_number(text).checked_sub(1)?);
            *text = text.strip_prefix(']')?;
        }
        let letter = text.chars().next()?;
        *text = text.strip_prefix(|c| "vtbdoxXeEfgGsq".contains(c))?;
        Some(Self {
            flags,
            width,
            precision,
            position,
            letter,
        })
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn write(&self, value: &Value) -> Outcome<String> {
        if self.width.max(self.precision.unwrap_or(0)) > WIDEST {
            let message = format!("a width or precision can be at most {WIDEST}");
            return Err(Fault::unsupported(message));
        }
        let text = match (self.letter, value) {
            ('v', Value::String(text)) if !self.has('#') => text.to_string(),
            ('v', Value::Number(number)) if !self.has('#') => number.general(None),
            ('v', _) => to_json(value)?,
            ('t', _) => return Ok(value.to_bool()?.to_string()),
            ('s', _) => self.shortened(value)?,
            ('q', _) => to_json(&self.shortened(value)?.into())?,
            ('e' | 'E' | 'f' | 'g' | 'G', _) => return self.fraction(value),
            _ => return self.integer(value),
        };
        let fill = if self.has('0') { "0" } else { " " };
        let padding = fill.repeat(self.width.saturating_sub(text.graphemes(true).count()));
        Ok(if self.has('-') {
            text + &padding
        } else {
            padding + &text
        })
    }

    fn shortened(&self, value: &Value) -> Outcome<String> {
        let length = self.precision.filter(|length| *length > 0);
        let text = value.to_text()?;
        Ok(match length {
            Some(length) => text.graphemes(true).take(length).collect(),
            None => text.to_string(),
        })
    }

    fn integer(&self, value: &Value) -> Outcome<String> {
        let number = value.to_number()?.decimal().normalize();
        if !number.is_integer() {
            return Err(value.mismatch("a whole number"));
        }
        let size = number.mantissa().unsigned_abs();
        if size == 0 && self.precision == Some(0) {
            return Ok(String::new());
        }
        let (base, digits) = match self.letter {
            'b' => ("0b", format!("{size:b}")),
            'o' => ("0", format!("{size:o}")),
            'x' => ("0x", format!("{size:x}")),
            'X' => ("0X", format!("{size:X}")),
            _ => ("", size.to_string()),
        };
        let base = if self.has('#') { base } else { "" };
        let zeros = "0".repeat(self.precision.unwrap_or(0).saturating_sub(digits.len()));
        let prefix = [self.sign(number.is_sign_negative()), base].concat();
        let with_zeros = self.has('0') && !self.has('-') && self.precision.is_none();
        Ok(self.padded_number(&prefix, &(zeros + &digits), with_zeros))
    }

    fn fraction(&self, value: &Value) -> Outcome<String> {
        let number = value.to_number()?;
        let mut text = match self.letter {
            'e' | 'E' => number.scientific(self.precision.unwrap_or(6)),
            'f' => number.fixed(self.precision.unwrap_or(6)),
            _ => number.general(self.precision),
        };
        if self.letter.is_ascii_uppercase() {
            text.make_ascii_uppercase();
        }
        let sign = self.sign(text.starts_with('-'));
        Ok(self.padded_number(sign, text.trim_start_matches('-'), self.has('0')))
    }

    fn sign(&self, is_negative: bool) -> &'static str {
        let asked_for = ["+", " "].into_iter().find(|it| self.flags.contains(it));
        if is_negative {
            "-"
        } else {
            asked_for.unwrap_or_default()
        }
    }

    fn padded_number(&self, prefix: &str, digits: &str, with_zeros: bool) -> String {
        let missing = self.width.saturating_sub(prefix.len() + digits.len());
        if with_zeros {
            [prefix, &"0".repeat(missing), digits].concat()
        } else if self.has('-') {
            [prefix, digits, &" ".repeat(missing)].concat()
        } else {
            [&" ".repeat(missing), prefix, digits].concat()
        }
    }
}
