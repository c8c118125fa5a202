//! The functions, which give what Terraform's of the same names give.

mod call;
mod collections;
mod conversions;
mod dates;
mod formatting;
mod numbers;
mod patterns;
mod re2;
mod sets;
mod strings;

use std::ops::RangeInclusive;

use call::Call;
pub use patterns::Patterns;

use super::fault::{Fault, Outcome, suggestion};
use super::syntax::Node;
use super::{Scope, Value};
use crate::text::count;

const MANY: usize = usize::MAX;

pub struct Function {
    name: &'static str,
    arity: RangeInclusive<usize>,
    /// Whether its work grows with its arguments and result. The others count their own.
    is_linear: bool,
    run: fn(&Call) -> Outcome<Value>,
}

const fn linear(
    name: &'static str,
    arity: RangeInclusive<usize>,
    run: fn(&Call) -> Outcome<Value>,
) -> Function {
    Function {
        name,
        arity,
        is_linear: true,
        run,
    }
}

const fn quick(
    name: &'static str,
    arity: RangeInclusive<usize>,
    run: fn(&Call) -> Outcome<Value>,
) -> Function {
    Function {
        name,
        arity,
        is_linear: false,
        run,
    }
}

const TABLES: [&[Function]; 8] = [
    collections::FUNCTIONS,
    conversions::FUNCTIONS,
    dates::FUNCTIONS,
    formatting::FUNCTIONS,
    numbers::FUNCTIONS,
    patterns::FUNCTIONS,
    sets::FUNCTIONS,
    strings::FUNCTIONS,
];

/// Terraform has these, so `try` must not hide that renewctl does not.
const ONLY_IN_TERRAFORM: &str = "abspath base64decode base64encode base64gzip base64sha256 base64sha512 \
    basename bcrypt cidrhost cidrnetmask cidrsubnet cidrsubnets dirname ephemeralasnull filebase64 \
    filebase64sha256 filebase64sha512 fileexists filemd5 fileset filesha1 filesha256 filesha512 \
    indent issensitive log matchkeys md5 nonsensitive parseint pathexpand pow \
    rsadecrypt sensitive sha1 sha256 sha512 strrev templatefile templatestring textdecodebase64 \
    textencodebase64 timestamp title transpose type urlencode uuid uuidv5 yamldecode yamlencode";

fn all() -> impl Iterator<Item = &'static Function> {
    TABLES.into_iter().flatten()
}

/// `try` and `can` are not here: they take their arguments unevaluated.
pub fn find(name: &str) -> Outcome<&'static Function> {
    all().find(|function| function.name == name).ok_or_else(|| {
        if name.contains("::") || ONLY_IN_TERRAFORM.split(' ').any(|other| other == name) {
            Fault::unsupported(format!(
                "renewctl does not have Terraform's function `{name}`"
            ))
        } else {
            Fault::new(format!("there is no function named `{name}`"))
        }
    })
}

/// Checks a call's name, and its number of arguments if that is known.
pub fn check(name: &str, given: Option<usize>) -> Outcome<()> {
    let arity = match name {
        "try" => &(1..=MANY),
        "can" => &(1..=1),
        _ => {
            let names = || {
                all()
                    .map(|function| function.name)
                    .chain(["try", "can"])
                    .collect::<Vec<_>>()
            };
            let hint = || match name {
                "timestamp" => Some("`plantimestamp()` is the time of this run".to_owned()),
                _ => suggestion(name, names().into_iter()),
            };
            &find(name).map_err(|fault| fault.hint(hint()))?.arity
        }
    };
    given.map_or(Ok(()), |given| check_arity(name, arity, given))
}

fn check_arity(name: &str, arity: &RangeInclusive<usize>, given: usize) -> Outcome<()> {
    let wanted = match (*arity.start(), *arity.end()) {
        _ if arity.contains(&given) => return Ok(()),
        (least, MANY) => format!("at least {}", count(least, "argument")),
        (least, most) if least == most => count(least, "argument"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    Err(Fault::new(format!("`{name}` takes {wanted}, not {given}")))
}

impl Function {
    pub fn call(&self, arguments: &[Value], nodes: &[Node], scope: &Scope) -> Outcome<Value> {
        check_arity(self.name, &self.arity, arguments.len())?;
        if self.is_linear {
            let bytes = arguments
                .iter()
                .map(Value::bytes)
                .fold(0, usize::saturating_add);
            scope.budget.spend_bytes(bytes)?;
        }
        let call = Call {
            arguments,
            nodes,
            scope,
        };
        let result = (self.run)(&call).map_err(|fault| fault.within(self.name))?;
        if self.is_linear {
            scope.budget.spend_bytes(result.bytes())?;
        }
        Ok(result)
    }
}

/// Each function's name, with the least and the most arguments it takes.
#[cfg(test)]
pub fn signatures() -> impl Iterator<Item = (&'static str, usize, usize)> {
    all().map(|function| {
        (
            function.name,
            *function.arity.start(),
            *function.arity.end(),
        )
    })
}
