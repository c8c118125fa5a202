//! Finds a `where` that tests an attribute for a wrong spelling, and so spares nothing.
//!
//! It knows no operator or function. It takes the smallest part of the expression that gives one
//! answer for any nonsense, and tries that on the words that the part mentions. If "cdb" gets an
//! answer of its own and the real value "p_cdb" gets that of nonsense, the spelling is wrong.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use crate::diagnostic::Diagnostic;
use crate::lang::{Expression, Fragment, Outcome, Scope, Subject, Type, Value, mention};
use crate::model::{ChargeType, Instance, Kind, Renewal, parse_region, well_known_regions};
use crate::text::nearest;

const ATTRIBUTES: [&str; 6] = [
    "charge_type",
    "product",
    "project",
    "region",
    "renewal",
    "type",
];

/// They differ in length and in every character, so that only a test takes them alike.
const NONSENSE: [&str; 2] = ["qzqzqzqzqzqzqzqzqzqzqz", "xjxjxjxjxjxjxjxjxjxjxjxjx"];

const DEFAULT_PROJECT: [&str; 2] = ["Default Project", "默认项目"];

/// Of more texts than this, only those that resemble a real value are tried.
const TEXTS_TRIED: usize = 200;

const LONGEST_WORD: usize = 100;

type Attributes = [(Rc<str>, Value)];

/// A part of a `where` that tests one attribute.
pub struct Test {
    scope: Rc<Scope>,
    attribute: &'static str,
    fragment: Fragment,
    /// The strings that it mentions, and whether each is written in the part itself.
    texts: BTreeMap<Rc<str>, bool>,
    /// For each real value met so far, the other spellings of it that the part mentions.
    respellings: RefCell<HashMap<Rc<str>, Rc<[String]>>>,
}

pub fn tests(expression: &Expression, scope: &Rc<Scope>) -> Outcome<Vec<Test>> {
    let mut tests = Vec::new();
    for attribute in ATTRIBUTES {
        let run = |part: &Fragment, text: &str| trial(scope, part, &[], attribute, text.into());
        for used in expression.uses("instance", attribute) {
            for fragment in used.outwards() {
                if run(&fragment, NONSENSE[0])? == run(&fragment, NONSENSE[1])? {
                    tests.push(Test {
                        scope: Rc::clone(scope),
                        attribute,
                        texts: scope.texts_in(&fragment)?,
                        fragment,
                        respellings: RefCell::default(),
                    });
                    break;
                }
            }
        }
    }
    Ok(tests)
}

/// Runs a part with one attribute replaced. Whatever needs one that is not given has no answer.
fn trial(
    scope: &Scope,
    part: &Fragment,
    others: &Attributes,
    attribute: &str,
    value: Value,
) -> Outcome<Option<Value>> {
    let value = &Value::object([others, &[(attribute.into(), value)]].concat());
    let name = "instance";
    scope.try_fragment(part, Subject { name, value })
}

impl Test {
    /// What can be told without an instance.
    pub fn check(&self) -> Outcome<Option<Diagnostic>> {
        let known = known_values(self.attribute);
        for value in &known {
            if let Some(wrong) = self.misspelling(value, None, &[])? {
                return Ok(Some(self.never(&wrong, Some(value))));
            }
        }
        if known.is_empty() || self.texts.len() > TEXTS_TRIED {
            return Ok(None);
        }
        let mut doubt = None;
        for (text, is_written) in &self.texts {
            // A blank variable is the usual way to say "none".
            if known.contains(&&**text) || (text.is_empty() && !is_written) {
                continue;
            }
            if let Some((meant, is_sure)) = self.stray(text, *is_written)? {
                let found = self.never(text, meant);
                if is_sure {
                    return Ok(Some(found));
                }
                doubt = Some(found.into_warning());
            }
        }
        Ok(doubt)
    }

    /// What only the instance can tell, such as how its product is spelt.
    pub fn check_for(&self, instance: &Instance, all: &Attributes) -> Outcome<Option<Diagnostic>> {
        let attribute = self.attribute;
        let Some((_, Value::String(value))) = all.iter().find(|it| *it.0 == *attribute) else {
            return Ok(None);
        };
        Ok(self.misspelling(value, Some(instance), all)?.map(|wrong| {
            let (right, wrong) = (mention(value), mention(&wrong));
            let message = format!("its {attribute} is spelt {right} here, not {wrong}");
            self.fragment.place().error(message)
        }))
    }

    /// Another spelling of `value` that the test looks for, while it overlooks `value`.
    fn misspelling(
        &self,
        value: &str,
        instance: Option<&Instance>,
        others: &Attributes,
    ) -> Outcome<Option<String>> {
        let cached = self.respellings.borrow().get(value).cloned();
        let respellings = cached.unwrap_or_else(|| {
            let found = self.respell(value, instance);
            (self.respellings.borrow_mut()).insert(value.into(), Rc::clone(&found));
            found
        });
        if respellings.is_empty() || self.singles_out(value, others)? {
            return Ok(None);
        }
        for other in respellings.iter() {
            if self.looks_for(other, value.into(), others)? {
                return Ok(Some(other.clone()));
            }
        }
        Ok(None)
    }

    fn respell(&self, value: &str, instance: Option<&Instance>) -> Rc<[String]> {
        let (known, lower) = (known_values(self.attribute), value.to_ascii_lowercase());
        // A pattern or a joined list holds its words among other characters.
        let is_gap = |c: char| !(c.is_alphanumeric() || matches!(c, '-' | '_'));
        let words = (self.texts.keys()).flat_map(|text| text.split(is_gap).chain([&**text]));
        let respelt = words
            .filter(|word| (1..=LONGEST_WORD).contains(&word.len()) && !known.contains(word))
            .filter_map(|word| {
                if stands_for(self.attribute, word, value, instance) {
                    return Some(word.to_owned());
                }
                // A part in another letter case, such as "AP-"; but "IT" is no part of "Digital".
                let start = lower
                    .find(&word.to_ascii_lowercase())
                    .filter(|at| !lower[..*at].ends_with(|c: char| c.is_ascii_alphanumeric()))?;
                Some([&value[..start], word, &value[start + word.len()..]].concat())
            });
        let distinct: BTreeSet<_> = respelt.filter(|other| other != value).collect();
        distinct.into_iter().collect()
    }

    /// For a text that is no known value, yet is looked for: the value that it resembles, and
    /// whether it is surely a mistake.
    fn stray(&self, text: &str, is_written: bool) -> Outcome<Option<(Option<&str>, bool)>> {
        if !self.looks_for(text, Value::Null(Type::String), &[])? {
            return Ok(None);
        }
        let known = known_values(self.attribute);
        let (lower, near) = (text.to_lowercase(), nearest(text, known.iter().copied()));
        let (mut meant, mut finds_any) = (None, false);
        for value in known {
            let is_found = self.singles_out(value, &[])?;
            let overlaps = !lower.is_empty() && (value.contains(&lower) || lower.contains(value));
            if overlaps || near == Some(value) || stands_for(self.attribute, text, value, None) {
                if is_found {
                    return Ok(None);
                }
                meant = Some(value);
            }
            finds_any |= is_found;
        }
        Ok(match self.attribute {
            // There are more regions than the well-known ones.
            "region" => near.map(|near| (Some(near), false)),
            _ => Some((meant, meant.is_some() || (is_written && !finds_any))),
        })
    }

    /// Whether `text` gets an answer of its own, which no part around the test overrules, as
    /// `var.only == "all" || instance.type == var.only` does, or gives to `real` as well.
    fn looks_for(&self, text: &str, real: Value, others: &Attributes) -> Outcome<bool> {
        if !self.singles_out(text, others)? {
            return Ok(false);
        }
        for part in self.fragment.outwards() {
            let run = |value| trial(&self.scope, &part, &[], self.attribute, value);
            let answer = run(text.into())?;
            if answer.is_some()
                && (answer == run(NONSENSE[0].into())?
                    || (answer == run(real.clone())?
                        && (!real.is_null() || part.place().span == self.fragment.place().span)))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether `text` gets another answer than nonsense does.
    fn singles_out(&self, text: &str, others: &Attributes) -> Outcome<bool> {
        let run = |value| trial(&self.scope, &self.fragment, others, self.attribute, value);
        Ok(run(text.into())? != run(NONSENSE[0].into())?)
    }

    fn never(&self, text: &str, meant: Option<&str>) -> Diagnostic {
        let (attribute, text) = (self.attribute, mention(text));
        let (message, hint) = match meant.filter(|_| attribute == "region") {
            Some(meant) => (
                format!("no well-known region is spelt {text}"),
                format!("did you mean {}?", mention(meant)),
            ),
            None => (
                format!("`instance.{attribute}` is never {text}"),
                format!("its values are {}", known_values(attribute).join(", ")),
            ),
        };
        self.fragment.place().error(message).hint(hint)
    }
}

fn known_values(attribute: &str) -> Vec<&'static str> {
    match attribute {
        "type" => Kind::ALL.map(Kind::name).into(),
        "renewal" => Renewal::ALL.map(Renewal::name).into(),
        "charge_type" => ChargeType::ALL.map(ChargeType::name).into(),
        "region" => well_known_regions().collect(),
        _ => Vec::new(),
    }
}

/// Whether `word` is how a setting, the console or the API would give `value`.
fn stands_for(attribute: &str, word: &str, value: &str, instance: Option<&Instance>) -> bool {
    let is = |name: &str| name.trim().to_lowercase() == word.trim().to_lowercase();
    is(value)
        || match attribute {
            "type" => value.split('_').next().is_some_and(is),
            "renewal" => Renewal::parse(word).is_some_and(|it| it.name() == value),
            "charge_type" => ChargeType::parse(word).is_some_and(|it| it.name() == value),
            "region" => parse_region(word).is_some_and(|code| code == value),
            "product" => instance.is_some_and(|instance| instance.is_product(word)),
            _ => DEFAULT_PROJECT.contains(&value) && DEFAULT_PROJECT.into_iter().any(is),
        }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Source;
    use crate::lang::{Fault, parse_expression};

    /// Whether a condition on the project is refused for an instance of that project.
    fn is_refused(condition: &str, project: &str) -> bool {
        let expression = parse_expression(&Source::new("test", condition.to_owned())).unwrap();
        let scope = Rc::new(Scope::new(|_| Err(Fault::new("there are no files"))));
        let product = crate::products::named("cvm");
        let instance = Instance::new(String::new(), product, ChargeType::Prepaid);
        let attributes = [("project".into(), project.into())];
        let found = tests(&expression, &scope).unwrap()[0].check_for(&instance, &attributes);
        found.unwrap().is_some()
    }

    #[test]
    fn a_project_in_another_letter_case_or_language_is_refused() {
        for (condition, project) in [
            (r#"instance.project != "shop""#, "Shop"),
            (r#"startswith(instance.project, "prod")"#, "Production"),
            (
                r#"contains(["默认项目"], instance.project)"#,
                "Default Project",
            ),
        ] {
            assert!(is_refused(condition, project), "{condition}");
        }
        for (condition, project) in [
            (r#"instance.project != "shop""#, "Shop 2"),
            (r#"lower(instance.project) != "shop""#, "Shop"),
            (r#"strcontains(instance.project, "IT")"#, "Digital"),
        ] {
            assert!(!is_refused(condition, project), "{condition}");
        }
    }
}
