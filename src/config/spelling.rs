//! Finds a `where` that tests an attribute for a wrong spelling, and so spares nothing.
//!
//! It knows no operator or function. It takes the smallest part of the expression that gives one
//! answer for any nonsense, and tries that on the words that the part mentions. If "cdb" gets an
//! answer of its own and the real value "p_cdb" gets that of nonsense, the spelling is wrong.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use crate::diagnostic::Diagnostic;
use crate::lang::{Expression, Fault, Fragment, Scope, Subject, Type, Value, mention};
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
    attribute: &'static str,
    fragment: Fragment,
    /// The strings that it mentions, and whether each is written in the part itself.
    texts: BTreeMap<Rc<str>, bool>,
    /// For each real value met so far, the other spellings of it that the part mentions.
    respellings: RefCell<HashMap<Rc<str>, Rc<[String]>>>,
}

pub fn tests(expression: &Expression, scope: &Scope) -> Result<Vec<Test>, Fault> {
    let mut tests = Vec::new();
    for attribute in ATTRIBUTES {
        let trial = Trial::alone(scope, attribute);
        for used in expression.uses("instance", attribute) {
            for fragment in used.outwards() {
                if trial.run(&fragment, NONSENSE[0])? == trial.run(&fragment, NONSENSE[1])? {
                    tests.push(Test {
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

impl Test {
    /// What can be told without an instance.
    pub fn check(&self, scope: &Scope) -> Result<Option<Diagnostic>, Fault> {
        let trial = Trial::alone(scope, self.attribute);
        let known = known_values(self.attribute);
        for value in &known {
            if let Some(wrong) = self.misspelling(&trial, value, None)? {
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
            if let Some((meant, is_sure)) = self.stray(&trial, text, *is_written)? {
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
    pub fn check_for(
        &self,
        instance: &Instance,
        attributes: &Attributes,
        scope: &Scope,
    ) -> Result<Option<Diagnostic>, Fault> {
        let own = attributes
            .iter()
            .find(|(name, _)| **name == *self.attribute);
        let Some((_, Value::String(value))) = own else {
            return Ok(None);
        };
        let trial = Trial {
            others: attributes,
            ..Trial::alone(scope, self.attribute)
        };
        let wrong = self.misspelling(&trial, value, Some(instance))?;
        Ok(wrong.map(|wrong| {
            let (attribute, right, wrong) = (self.attribute, mention(value), mention(&wrong));
            Diagnostic::error(format!(
                "its {attribute} is spelt {right} here, not {wrong}"
            ))
            .at(self.fragment.place(), "")
        }))
    }

    /// Another spelling of `value` that the test looks for, while it overlooks `value`.
    fn misspelling(
        &self,
        trial: &Trial,
        value: &str,
        instance: Option<&Instance>,
    ) -> Result<Option<String>, Fault> {
        let cached = self.respellings.borrow().get(value).cloned();
        let respellings = cached.unwrap_or_else(|| {
            let found = self.respell(value, instance);
            (self.respellings.borrow_mut()).insert(value.into(), Rc::clone(&found));
            found
        });
        if respellings.is_empty() || trial.singles_out(&self.fragment, value)? {
            return Ok(None);
        }
        for other in respellings.iter() {
            if self.looks_for(trial, other, value.into())? {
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
    fn stray(
        &self,
        trial: &Trial,
        text: &str,
        is_written: bool,
    ) -> Result<Option<(Option<&'static str>, bool)>, Fault> {
        if !self.looks_for(trial, text, Value::Null(Type::String))? {
            return Ok(None);
        }
        let known = known_values(self.attribute);
        let (lower, near) = (text.to_lowercase(), nearest(text, known.iter().copied()));
        let (mut meant, mut finds_any) = (None, false);
        for value in known {
            let is_found = trial.singles_out(&self.fragment, value)?;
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
    fn looks_for(&self, trial: &Trial, text: &str, real: Value) -> Result<bool, Fault> {
        if !trial.singles_out(&self.fragment, text)? {
            return Ok(false);
        }
        let alone = Trial::alone(trial.scope, self.attribute);
        for part in self.fragment.outwards() {
            let answer = alone.run(&part, text)?;
            if answer.is_some()
                && (answer == alone.run(&part, NONSENSE[0])?
                    || (answer == alone.run(&part, real.clone())?
                        && (!real.is_null() || part.place().span == self.fragment.place().span)))
            {
                return Ok(false);
            }
        }
        Ok(true)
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
        Diagnostic::error(message)
            .at(self.fragment.place(), "")
            .hint(hint)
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

/// Runs fragments with one attribute replaced.
struct Trial<'a> {
    scope: &'a Scope,
    attribute: &'static str,
    others: &'a Attributes,
}

impl<'a> Trial<'a> {
    /// Whatever needs another attribute has no answer.
    fn alone(scope: &'a Scope, attribute: &'static str) -> Self {
        Self {
            scope,
            attribute,
            others: &[],
        }
    }

    fn run(&self, fragment: &Fragment, value: impl Into<Value>) -> Result<Option<Value>, Fault> {
        let replaced = [(self.attribute.into(), value.into())];
        let subject = Subject {
            name: "instance",
            value: &Value::object([self.others, &replaced].concat()),
        };
        self.scope.try_fragment(fragment, subject)
    }

    fn singles_out(&self, fragment: &Fragment, value: &str) -> Result<bool, Fault> {
        Ok(self.run(fragment, value)? != self.run(fragment, NONSENSE[0])?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Source;
    use crate::lang::parse_expression;

    /// Whether a condition on the project is refused for an instance of that project.
    fn is_refused(condition: &str, project: &str) -> bool {
        let expression = parse_expression(&Source::new("test", condition.to_owned())).unwrap();
        let scope = Scope::new(|_| Err(Fault::new("there are no files")));
        let instance = Instance::new(
            String::new(),
            crate::products::named("cvm"),
            ChargeType::Prepaid,
        );
        let attributes = [("project".into(), project.into())];
        let found =
            tests(&expression, &scope).unwrap()[0].check_for(&instance, &attributes, &scope);
        found.unwrap().is_some()
    }

    #[test]
    fn a_project_in_another_letter_case_or_language_is_refused() {
        assert!(is_refused(r#"instance.project != "shop""#, "Shop"));
        assert!(is_refused(
            r#"startswith(instance.project, "prod")"#,
            "Production"
        ));
        assert!(is_refused(
            r#"contains(["默认项目"], instance.project)"#,
            "Default Project"
        ));
        assert!(!is_refused(r#"instance.project != "shop""#, "Shop 2"));
        assert!(!is_refused(r#"lower(instance.project) != "shop""#, "Shop"));
        assert!(!is_refused(
            r#"strcontains(instance.project, "IT")"#,
            "Digital"
        ));
    }
}
