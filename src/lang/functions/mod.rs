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

use super::fault::{Fault, Outcome, suggestion};
use super::syntax::{self, Node};
use super::{Scope, Value};
use crate::text::count;

const MANY: usize = usize::MAX;

type Arity = RangeInclusive<usize>;
type Run = fn(&Call) -> Outcome<Value>;

pub struct Function {
    pub name: &'static str,
    pub arity: Arity,
    is_linear: bool,
    run: Run,
}

/// One whose work grows with its arguments and result, and is counted by their size.
const fn linear(name: &'static str, arity: Arity, run: Run) -> Function {
    let mut function = quick(name, arity, run);
    function.is_linear = true;
    function
}

/// One that counts its own work.
const fn quick(name: &'static str, arity: Arity, run: Run) -> Function {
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

pub fn all() -> impl Iterator<Item = &'static Function> {
    TABLES.into_iter().flatten()
}

/// `try` and `can` are not here: they take their arguments unevaluated.
pub fn find(name: &str) -> Outcome<&'static Function> {
    all().find(|function| function.name == name).ok_or_else(|| {
        if name.contains("::") || ONLY_IN_TERRAFORM.split(' ').any(|other| other == name) {
            let message = format!("renewctl does not have Terraform's function `{name}`");
            Fault::unsupported(message)
        } else {
            Fault::new(format!("there is no function named `{name}`"))
        }
    })
}

/// Checks a call's name, and its number of arguments if that is known.
pub fn check(call: &syntax::Call) -> Outcome<()> {
    let name = &*call.name;
    let hint = || {
        let names: Vec<_> = all().map(|it| it.name).chain(["try", "can"]).collect();
        match name {
            "timestamp" => Some("`plantimestamp()` is the time of this run".to_owned()),
            _ => suggestion(name, names.into_iter()),
        }
    };
    let arity = match name {
        "try" => &(1..=MANY),
        "can" => &(1..=1),
        _ => &find(name).map_err(|fault| fault.maybe_hint(hint()))?.arity,
    };
    if call.expands_last {
        return Ok(());
    }
    check_arity(name, arity, call.arguments.len())
}

fn check_arity(name: &str, arity: &Arity, given: usize) -> Outcome<()> {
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
        let call = Call {
            arguments,
            nodes,
            scope,
        };
        if self.is_linear {
            call.pay_for_arguments()?;
        }
        let result = (self.run)(&call).map_err(|fault| fault.within(self.name))?;
        if self.is_linear {
            scope.budget.spend_bytes(result.bytes())?;
        }
        Ok(result)
    }
}
