//! What expressions can see, and what is remembered between them.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::budget::Budget;
use super::fault::{Fault, Outcome};
use super::quote::mention;
use super::sheets::Sheets;
use super::syntax::{Expression, Node};
use super::value::{Entries, Value};

/// For one expression.
const WARNINGS: usize = 20;

/// What `file()` calls.
type ReadFile = Box<dyn Fn(&str) -> Outcome<String>>;

/// Named values such as `var.size`, and files.
pub struct Scope {
    /// By root, then by member. `None` is declared, but has no value yet or failed to get one.
    pub(super) names: HashMap<&'static str, HashMap<String, Option<Value>>>,
    /// The names, such as `var.token`, whose values must not be shown.
    sensitive: HashSet<String>,
    /// What was doubtful in the last evaluation.
    pub(super) warnings: RefCell<Vec<Fault>>,
    pub(super) sheets: Sheets,
    read_file: ReadFile,
    files: RefCell<HashMap<Rc<str>, Outcome<Value>>>,
    /// The patterns compiled so far, since one is usually run on many strings.
    pub(super) patterns: RefCell<HashMap<String, Rc<regex::Regex>>>,
    /// Work done with values outside the evaluator counts against it too.
    pub budget: Budget,
    /// What `plantimestamp()` gives.
    pub(super) started: jiff::Timestamp,
}

impl Scope {
    pub fn new(read_file: impl Fn(&str) -> Outcome<String> + 'static) -> Self {
        let here = ["module", "root"].map(|member| (member.to_owned(), Some(".".into())));
        let (none, here) = (HashMap::new, HashMap::from(here));
        Self {
            names: [("var", none()), ("local", none()), ("path", here)].into(),
            sensitive: HashSet::new(),
            warnings: RefCell::default(),
            sheets: Sheets::default(),
            read_file: Box::new(read_file),
            files: RefCell::default(),
            patterns: RefCell::default(),
            budget: Budget::full(),
            started: jiff::Timestamp::now(),
        }
    }

    /// Makes `root.member` known. Once it has a value, that must not change.
    pub fn define(&mut self, root: &'static str, member: &str, value: Option<Value>) {
        let members = self.names.entry(root).or_default();
        members.insert(member.to_owned(), value);
    }

    pub fn mark_sensitive(&mut self, root: &str, member: &str) {
        self.sensitive.insert(format!("{root}.{member}"));
    }

    /// Whether its value could tell something about a sensitive one.
    pub fn is_sensitive(&self, expression: &Expression) -> bool {
        self.reveals(&expression.root)
    }

    pub(super) fn reveals(&self, node: &Node) -> bool {
        let name = |node: &Node| node.as_reference()?.name();
        !self.sensitive.is_empty()
            && node.has(|node| name(node).is_some_and(|name| self.sensitive.contains(&name)))
    }

    pub(super) fn warn(&self, doubt: Fault) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.len() < WARNINGS && warnings.iter().all(|it| it.0.message != doubt.0.message) {
            warnings.push(doubt);
        }
    }

    /// If a fallback will hide the fault, a column that is only spelt otherwise gets a warning.
    pub(super) fn missing_key(&self, entries: &Entries, key: &str, is_hidden: bool) -> Fault {
        let (cause, key) = (self.sheets.explain_missing(entries, key), mention(key));
        if let Some(cause) = cause.as_ref().filter(|_| is_hidden) {
            let message = format!("{key} is missing from every row: {cause}");
            self.warn(Fault::new(message));
        }
        Fault::new(format!("there is no key {key} here")).maybe_hint(cause)
    }

    /// Reads a file once, however often it is asked for.
    pub(super) fn file(&self, path: Rc<str>) -> Outcome<Value> {
        if let Some(known) = self.files.borrow().get(&path) {
            return known.clone();
        }
        self.budget.spend(200)?;
        let content = (self.read_file)(&path).map(Value::from);
        self.files.borrow_mut().insert(path, content.clone());
        let bytes = content.as_ref().map_or(0, Value::bytes);
        self.budget.spend_bytes(bytes).and(content)
    }

    /// The file that `content` was read from.
    pub(super) fn file_name(&self, content: &Rc<str>) -> Option<Rc<str>> {
        let files = self.files.borrow();
        let (name, _) = (files.iter())
            .find(|(_, read)| matches!(read, Ok(Value::String(it)) if Rc::ptr_eq(it, content)))?;
        Some(name.trim_start_matches("./").into())
    }

    /// Every path that `file()` was asked for.
    pub fn file_names(&self) -> Vec<String> {
        self.files.borrow().keys().map(Rc::to_string).collect()
    }
}
