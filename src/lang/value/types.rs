//! Types, and Terraform's rules for finding one that several can share.

use std::rc::Rc;

use crate::lang::limits::ELEMENT_BYTES;

/// In the order in which they are preferred as a shared type.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    String,
    Number,
    Bool,
    List(Rc<Type>),
    Set(Rc<Type>),
    Tuple(Rc<Members<Type>>),
    Map(Rc<Type>),
    /// In the order of the names.
    Object(Rc<Members<(Rc<str>, Type)>>),
    /// The type of a bare `null`; as a constraint, whatever fits.
    Any,
}

/// The parts of a type, with its size, which sharing can make far larger than its memory.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Members<T> {
    pub items: Vec<T>,
    bytes: usize,
    depth: usize,
}

impl<T> Members<T> {
    fn new(items: Vec<T>, type_of: impl Fn(&T) -> &Type) -> Rc<Self> {
        let types = || items.iter().map(&type_of);
        let bytes = types()
            .map(Type::bytes)
            .fold(ELEMENT_BYTES, usize::saturating_add);
        let depth = types().map(Type::depth).max().unwrap_or(0) + 1;
        Rc::new(Self {
            items,
            bytes,
            depth,
        })
    }
}

impl Type {
    pub fn tuple(items: Vec<Self>) -> Self {
        Self::Tuple(Members::new(items, |item| item))
    }

    pub fn object(items: Vec<(Rc<str>, Self)>) -> Self {
        Self::Object(Members::new(items, |(_, item)| item))
    }

    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::List(element) | Self::Set(element) | Self::Map(element) => element.bytes(),
            Self::Tuple(members) => members.bytes,
            Self::Object(members) => members.bytes,
            _ => ELEMENT_BYTES,
        }
    }

    pub(super) fn depth(&self) -> usize {
        match self {
            Self::List(element) | Self::Set(element) | Self::Map(element) => element.depth() + 1,
            Self::Tuple(members) => members.depth,
            Self::Object(members) => members.depth,
            _ => 0,
        }
    }

    pub fn is_primitive(&self) -> bool {
        matches!(self, Self::String | Self::Number | Self::Bool)
    }

    /// For a message: `a string`, `a list`.
    pub fn describe(&self) -> &'static str {
        match self {
            Self::String => "a string",
            Self::Number => "a number",
            Self::Bool => "true or false",
            Self::List(_) | Self::Tuple(_) => "a list",
            Self::Set(_) => "a set",
            Self::Map(_) => "a map",
            Self::Object(_) => "an object",
            Self::Any => "any value",
        }
    }

    /// The types directly inside it.
    pub fn members(&self) -> Vec<Self> {
        match self {
            Self::List(element) | Self::Set(element) | Self::Map(element) => {
                vec![(**element).clone()]
            }
            Self::Tuple(members) => members.items.clone(),
            Self::Object(members) => members
                .items
                .iter()
                .map(|(_, member)| member.clone())
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The type that values of all these types convert to, if there is one.
    pub fn unify(mut types: Vec<Self>) -> Option<Self> {
        types.dedup();
        if types.len() <= 1 {
            return Some(types.pop().unwrap_or(Self::Any));
        }
        let all = |test: fn(&Self) -> bool| types.iter().all(|one| *one == Self::Any || test(one));
        let has_any = types.contains(&Self::Any);
        let inner = || Self::unify(types.iter().flat_map(Self::members).collect()).map(Rc::new);
        let unified = if all(|one| matches!(one, Self::List(_) | Self::Tuple(_))) {
            if has_any {
                Some(Self::Any)
            } else {
                Self::unify_tuples(&types).unwrap_or_else(|| inner().map(Self::List))
            }
        } else if all(|one| matches!(one, Self::Map(_) | Self::Object(_))) {
            if has_any {
                Some(Self::Any)
            } else {
                Self::unify_objects(&types).unwrap_or_else(|| inner().map(Self::Map))
            }
        } else if all(|one| matches!(one, Self::Set(_))) {
            if has_any {
                Some(Self::Any)
            } else {
                inner().map(Self::Set)
            }
        } else {
            return Self::most_general(types);
        };
        unified.filter(|unified| types.iter().all(|one| one.converts_to(unified)))
    }

    /// `None` unless all are tuples of one length.
    fn unify_tuples(types: &[Self]) -> Option<Option<Self>> {
        let rows: Vec<_> = types
            .iter()
            .map(|one| match one {
                Self::Tuple(members) => Some(&members.items),
                _ => None,
            })
            .collect::<Option<_>>()?;
        let length = rows.first()?.len();
        rows.iter().all(|row| row.len() == length).then(|| {
            let column = |at: usize| Self::unify(rows.iter().map(|row| row[at].clone()).collect());
            (0..length)
                .map(column)
                .collect::<Option<_>>()
                .map(Self::tuple)
        })
    }

    /// `None` unless all are objects with the same names.
    fn unify_objects(types: &[Self]) -> Option<Option<Self>> {
        let rows: Vec<_> = types
            .iter()
            .map(|one| match one {
                Self::Object(members) => Some(&members.items),
                _ => None,
            })
            .collect::<Option<_>>()?;
        let first = rows.first()?;
        let same_names = rows.iter().all(|row| {
            row.iter()
                .map(|item| &item.0)
                .eq(first.iter().map(|item| &item.0))
        });
        same_names.then(|| {
            let column = |(at, (name, _)): (usize, &(Rc<str>, Self))| {
                Some((
                    Rc::clone(name),
                    Self::unify(rows.iter().map(|row| row[at].1.clone()).collect())?,
                ))
            };
            first
                .iter()
                .enumerate()
                .map(column)
                .collect::<Option<_>>()
                .map(Self::object)
        })
    }

    /// The first of mixed kinds of types that all the others convert to.
    fn most_general(mut types: Vec<Self>) -> Option<Self> {
        types.sort();
        types.dedup();
        let has = |test: fn(&Self) -> bool| types.iter().any(test);
        if has(|one| matches!(one, Self::Tuple(_))) && has(|one| matches!(one, Self::Object(_))) {
            return None;
        }
        // Few are tried, or many different types would take quadratic time.
        let mut candidates = types.iter().take(8).chain(types.last());
        candidates
            .find(|wanted| types.iter().all(|one| one.converts_to(wanted)))
            .cloned()
    }

    /// Whether some value of this type can be converted to `wanted`.
    pub fn converts_to(&self, wanted: &Self) -> bool {
        match (self, wanted) {
            (Self::Any, _) | (_, Self::Any) => true,
            (Self::String, other) | (other, Self::String) => other.is_primitive(),
            (Self::List(from) | Self::Set(from), Self::List(to) | Self::Set(to))
            | (Self::Map(from), Self::Map(to)) => from.converts_to(to),
            (Self::Tuple(_), Self::List(to) | Self::Set(to)) | (Self::Object(_), Self::Map(to)) => {
                self.members().iter().all(|member| member.converts_to(to))
            }
            (Self::Tuple(from), Self::Tuple(to)) => {
                from.items.len() == to.items.len()
                    && from
                        .items
                        .iter()
                        .zip(&to.items)
                        .all(|(from, to)| from.converts_to(to))
            }
            (Self::Map(from), Self::Object(to)) => {
                to.items.iter().all(|(_, to)| from.converts_to(to))
            }
            (Self::Object(from), Self::Object(to)) => to.items.iter().all(|(name, to)| {
                let found = from.items.binary_search_by(|(other, _)| other.cmp(name));
                found.is_ok_and(|at| from.items[at].1.converts_to(to))
            }),
            _ => self == wanted,
        }
    }
}
